"""Small array tools that make XLA emit fast, accurate code.

Kernels that compare many rows with many others put the objectives first, shape (n_obj, rows), and
unroll over them. The long axis is then the contiguous one, which is what a CPU vectorises.
"""

import functools
from collections.abc import Iterable

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float


def materialize(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """`x`, computed once and stored, where XLA would recompute it inside every consumer.

    The CPU compiler drops an optimization barrier before it fuses, but it never repeats a
    division. So divide by ones that the barrier hides from the simplifier.
    """
    return x / jax.lax.optimization_barrier(jnp.ones(x.shape, x.dtype))


def columns(rows: Float[Array, "rows n_obj"]) -> Float[Array, "n_obj rows"]:
    """The stored transpose."""
    return materialize(rows.T)


def matmul(a: ArrayLike, b: ArrayLike) -> Array:
    """A matrix product in full precision, which is not the default on a GPU or TPU."""
    return jnp.matmul(a, b, precision=jax.lax.Precision.HIGHEST)


def total(terms: Iterable[Array]) -> Array:
    """The sum of a few arrays, unrolled."""
    return functools.reduce(jnp.add, terms)


def greatest(terms: Iterable[Array]) -> Array:
    """The elementwise maximum of a few arrays, unrolled. NaN gets no care, which is faster."""
    return functools.reduce(lambda a, b: jnp.where(a > b, a, b), terms)


def power(base: Array, exponent: ArrayLike) -> Array:
    """`base ** exponent` for a base of at least 0. A CPU vectorises this form, but not `**`."""
    return jnp.exp(exponent * jnp.log(base))


def unit(rows: Float[Array, "rows n_obj"]) -> Float[Array, "rows n_obj"]:
    """Each row at length 1. A zero row points along the diagonal."""
    size = abs(rows).max(axis=1, keepdims=True)
    rows = jnp.where(size > 0, rows / size, 1)
    return rows / jnp.sqrt((rows**2).sum(axis=1, keepdims=True))


def take(values: ArrayLike, index: Array, axis: int = 0) -> Array:
    """`values` at indices that are known to be in range, which saves the checks."""
    return jnp.take(jnp.asarray(values), index, axis=axis, mode="clip")
