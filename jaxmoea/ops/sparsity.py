"""MOEA/D-AWA's sparsity: the product of a row's distances to its k nearest neighbours."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxmoea.ops.arrays import columns
from jaxmoea.ops.density import insert_sorted, k_nearest
from jaxmoea.ops.order import argmin
from jaxmoea.ops.pairs import squared_distance


def _log_sparsity(nearest: Float[Array, "k ..."]) -> Array:
    """As a logarithm, since the product itself underflows. A missing neighbour counts as 1."""
    return jnp.where(nearest < jnp.inf, jnp.log(nearest), 0).sum(axis=0)


def thin(
    y: Float[Array, "rows n_obj"], among: Bool[Array, " rows"], count: ArrayLike, k: int
) -> Bool[Array, " rows"]:
    """`among`, less its least sparse row, again and again, until at most `count` are left.

    A deletion only makes the others sparser. So an old value is a lower bound, and is refreshed
    only when its row comes up for deletion.
    """
    at, index = columns(y), jnp.arange(len(y))

    def turn(carry: tuple) -> tuple:
        left, sparsity, fresh = carry
        row = argmin(jnp.where(left, sparsity, jnp.inf))
        own = index == row
        distances = jnp.where(left & ~own, squared_distance(at, y[row]), jnp.inf)
        value = _log_sparsity(-jax.lax.top_k(-distances, k)[0])
        return left & ~(own & fresh), jnp.where(own, value, sparsity), (fresh | own) & ~fresh[row]

    start = (among, jnp.full(len(y), -jnp.inf, y.dtype), jnp.zeros(len(y), bool))
    return jax.lax.while_loop(lambda carry: carry[0].sum() > count, turn, start)[0]


def sparsest_first(
    y: Float[Array, "rows n_obj"],
    chosen: Bool[Array, " rows"],
    open_: Bool[Array, " rows"],
    count: int,
    k: int,
) -> Int[Array, " count"]:
    """`count` rows of `open_`, each the sparsest against `chosen` and those before it."""
    at = columns(y)

    def add(nearest: Array, _: None) -> tuple[Array, Array]:
        row = argmin(~open_, -_log_sparsity(nearest))
        return insert_sorted(nearest, squared_distance(at, y[row])), row

    return jax.lax.scan(add, k_nearest(y, chosen, k), length=count)[1]
