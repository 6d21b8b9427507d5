"""ZDT1-4 and ZDT6 (Zitzler, Deb, Thiele 2000). ZDT5 is binary, and left out."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxmoea.problems.recipe import Box, Fixed
from jaxmoea.problems.sampling import Curve, concave_curve, convex_curve
from jaxmoea.problems.shapes import Vector, root, versine

# Each piece ends at a local minimum of f2, and the next starts where f2 falls below that again.
_ZDT3_PIECES = (
    (0.0, 0.0830015349),
    (0.1822287281, 0.2577623634),
    (0.4093136749, 0.4538821041),
    (0.6183967945, 0.6525117038),
    (0.8233317984, 0.8518328654),
)
_ZDT6_LEAST_F1 = 0.2807753189


def _distance(x: Vector) -> Array:
    return 1 + 9 * x[1:].mean()


def zdt1(x: Vector) -> Vector:
    g = _distance(x)
    return jnp.stack([x[0], g - root(x[0] * g)])


def zdt2(x: Vector) -> Vector:
    g = _distance(x)
    return jnp.stack([x[0], g - x[0] ** 2 / g])


def zdt3(x: Vector) -> Vector:
    g = _distance(x)
    return jnp.stack([x[0], g - root(x[0] * g) - x[0] * jnp.sin(10 * np.pi * x[0])])


def zdt4(x: Vector) -> Vector:
    g = 1 + (x[1:] ** 2 + 10 * versine(4 * np.pi * x[1:])).sum()
    return jnp.stack([x[0], g - root(x[0] * g)])


def zdt6(x: Vector) -> Vector:
    f1 = 1 - jnp.exp(-4 * x[0]) * jnp.sin(6 * np.pi * x[0]) ** 6
    g = 1 + 9 * root(root(x[1:].mean()))
    return jnp.stack([f1, g - f1**2 / g])


def _zdt3_curve(f1: np.ndarray) -> np.ndarray:
    return convex_curve(f1) - f1 * np.sin(10 * np.pi * f1)


PROBLEMS = {
    "zdt1": Fixed(zdt1, Curve(convex_curve)),
    "zdt2": Fixed(zdt2, Curve(concave_curve)),
    "zdt3": Fixed(zdt3, Curve(_zdt3_curve, _ZDT3_PIECES)),
    "zdt4": Fixed(zdt4, Curve(convex_curve), Box(-5, 5), n_var=10),
    "zdt6": Fixed(zdt6, Curve(concave_curve, ((_ZDT6_LEAST_F1, 1.0),)), n_var=10),
}
