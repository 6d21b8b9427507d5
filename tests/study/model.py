"""A user's file, with problems that are quick to compile."""

import jax.numpy as jnp

import jaxmoea as jm


def bowls(x, shift):
    return jnp.array([(x**2).sum(), ((x - shift) ** 2).sum()])


def front(n_points):
    t = jnp.linspace(0, 1, 20)
    return jnp.stack([2 * t**2, 2 * (1 - t) ** 2], axis=1)


problem = jm.Problem(bowls, [-2, -2], 2, data=1.0, name="bowls", front=front)
