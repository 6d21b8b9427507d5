"""Picking and ordering rows. Every order is total: ties go to the lowest index.

Rows are always picked by index. `value == min(value)` is not safe, because XLA may compute
`value` twice and round differently.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Real

from jaxmoea.ops.pairs import sum_over_others

# Up to this many rows, counting over all pairs is quicker than XLA's sort on a CPU.
_COUNTING_LIMIT = 1024


def precedes(a: Any, b: Any) -> Bool[Array, "..."]:
    """Whether the keys `a` come strictly before the keys `b`, the first key deciding first."""
    before = a[-1] < b[-1]
    for p, q in zip(a[-2::-1], b[-2::-1], strict=True):
        before = (p < q) | ((p == q) & before)
    return before


def least(*keys: Real[Array, "rows ..."]) -> tuple[Array, ...]:
    """The smallest keys along the first axis, compared in turn, followed by their row."""
    keys = tuple(jnp.broadcast_arrays(*keys))
    last = tuple(
        np.array(_largest(t), t) for t in (*(key.dtype for key in keys), np.dtype("int32"))
    )

    def first_of(a: tuple, b: tuple) -> tuple:
        wins = precedes(a, b)
        return tuple(jax.lax.select(wins, p, q) for p, q in zip(a, b, strict=True))

    def in_blocks(entries: tuple) -> tuple:
        rows = len(entries[0])
        size = next((size for size in (8, 7, 6, 5, 10, 9, 11, 12, 13) if rows % size == 0), 8)
        padding = [(0, -rows % size, 0)] + [(0, 0, 0)] * (keys[0].ndim - 1)
        return tuple(
            jax.lax.pad(entry, end, padding).reshape(size, -1, *entry.shape[1:])
            for entry, end in zip(entries, last, strict=False)
        )

    def along(axis: int, like: Array) -> Array:
        return jax.lax.broadcasted_iota("int32", like.shape, axis)

    # A CPU vectorises a short reduction across its outputs, and a long one not at all.
    short, entries = 8 if keys[0].ndim > 1 else 32, (*keys, along(0, keys[0]))
    if len(keys[0]) > short:
        # Blocks are numbered here, not rows: XLA would store a whole table of row numbers.
        blocks = in_blocks(keys)
        *best, block = jax.lax.reduce((*blocks, along(0, blocks[0])), last, first_of, (0,))
        entries = (*best, jnp.minimum(block, len(blocks[0])) * len(block) + along(0, block))
    while len(entries[0]) > short:
        entries = jax.lax.reduce(in_blocks(entries), last, first_of, (0,))
    *smallest, row = jax.lax.reduce(entries, last, first_of, (0,))
    return (*smallest, jnp.minimum(row, len(keys[0]) - 1))  # in range even if all keys are NaN


def argmin(*keys: Real[Array, "rows ..."]) -> Int[Array, "..."]:
    """The row, along the first axis, with the smallest keys."""
    return least(*keys)[-1]


def _largest(dtype: Any) -> Any:
    if dtype == np.bool_:
        return True
    return np.inf if jnp.issubdtype(dtype, jnp.floating) else jnp.iinfo(dtype).max


def smallest(key: Real[Array, " rows"], count: int) -> Int[Array, " count"]:
    """The `count` rows with the smallest key, in ascending order."""
    return jax.lax.top_k(-key.astype(float), count)[1]


def position(*keys: Real[Array, " rows"]) -> Int[Array, " rows"]:
    """Where each row stands when all are sorted by the keys, the first key deciding first."""
    entries = (*map(_as_integer, keys), jnp.arange(len(keys[0]), dtype="int32"))
    if len(keys[0]) > _COUNTING_LIMIT:
        return invert(jax.lax.sort(entries, num_keys=len(entries))[-1])

    def ahead(other: tuple, own: tuple) -> Array:
        """`precedes` as a subtraction with borrow, which takes two instructions a key."""
        before = other[-1] < own[-1]
        for p, q in zip(other[-2::-1], own[-2::-1], strict=True):
            before = p - before.astype(p.dtype) < q
        return before

    return sum_over_others(ahead, entries, jnp.ones(len(keys[0]), bool))


def _as_integer(key: Real[Array, " rows"]) -> Int[Array, " rows"]:
    """Integers in the same order as `key`."""
    if not jnp.issubdtype(key.dtype, jnp.floating):
        return key.astype("int32")
    size = jax.lax.bitcast_convert_type(abs(key), f"int{8 * key.dtype.itemsize}")
    return jnp.where(key < 0, -size, size)


def invert(permutation: Int[Array, " rows"]) -> Int[Array, " rows"]:
    """Turns positions into the rows in order, and back."""
    index = jnp.arange(len(permutation), dtype="int32")
    return jnp.zeros_like(index).at[permutation].set(index, unique_indices=True)


def rows_where(mask: Bool[Array, " rows"], count: int | None = None) -> Int[Array, " count"]:
    """The rows where `mask` holds, in order, then the others; the first `count` of them."""
    ahead = jnp.cumsum(mask, dtype="int32")
    behind = ahead[-1] + jnp.arange(len(mask), dtype="int32") - ahead
    return invert(jnp.where(mask, ahead - 1, behind))[:count]


def fill(
    sure: Bool[Array, " rows"], open_: Bool[Array, " rows"], key: Float[Array, " rows"], count: int
) -> Int[Array, " count"]:
    """`count` rows: all the `sure` ones, then those of `open_` with the smallest key."""
    limit = jnp.finfo(jnp.result_type(float)).max
    key = jnp.clip(jnp.nan_to_num(key.astype(float), nan=limit), -limit, limit)
    return smallest(jnp.where(sure, -jnp.inf, jnp.where(open_, key, jnp.inf)), count)
