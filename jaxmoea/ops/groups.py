"""Rows that are sorted into groups, such as the regions around reference directions."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, Real

from jaxmoea.ops.arrays import take
from jaxmoea.ops.order import invert, position
from jaxmoea.ops.pairs import WORD

Labels = Int[Array, " rows"]


def group_sizes(group: Labels, count: int, among: Bool[Array, " rows"]) -> Int[Array, " count"]:
    """How many rows of `among` each group has."""
    return jax.ops.segment_sum(among.astype("int32"), group, count)


def group_argmin(group: Labels, count: int, *keys: Real[Array, " rows"]) -> Int[Array, " count"]:
    """Each group's row with the smallest keys; the number of rows if it is empty.

    A row whose group is `count` takes no part.
    """
    rows = len(group)
    for key in keys:
        # A scatter is never computed twice, so its values can be held against their minimum.
        stored = jnp.zeros(rows, float).at[jnp.arange(rows)].set(key.astype(float))
        lowest = jax.ops.segment_min(stored, group, count)
        group = jnp.where(stored <= take(lowest, group), group, count)
    return jnp.minimum(jax.ops.segment_min(jnp.arange(rows, dtype="int32"), group, count), rows)


def level_in_group(group: Labels, *keys: Real[Array, " rows"]) -> Int[Array, " rows"]:
    """Where each row stands in its own group when that is sorted by the keys, 0 for the best.

    Groups are labelled 0 to `rows`.
    """
    place = position(group, *keys)
    return place - take(jax.ops.segment_min(place, group, len(group) + 1), group)


class Groups(NamedTuple):
    """Group g is `rows[start[g] : start[g] + size[g]]`, and row i is its group's `place[i]`-th."""

    rows: Int[Array, " rows"]
    start: Int[Array, " count"]
    size: Int[Array, " count"]
    place: Int[Array, " rows"]

    @classmethod
    def of(cls, group: Labels, count: int) -> "Groups":
        """A stable counting sort. A row's place is the number of bits below its own."""
        word, bit = np.divmod(np.arange(len(group), dtype=np.int32), WORD)
        own = np.uint32(1) << bit.astype(np.uint32)
        words = int(word[-1]) + 1
        members = jnp.zeros(words * count, "uint32").at[word * count + group].add(own)
        in_word = jax.lax.population_count(members).astype("int32").reshape(words, count)
        so_far = jnp.cumsum(in_word, axis=0)
        in_own_word = take(members, word * count + group) & (own - np.uint32(1))
        place = take((so_far - in_word).ravel(), word * count + group)
        place += jax.lax.population_count(in_own_word).astype("int32")
        start = jnp.cumsum(so_far[-1]) - so_far[-1]
        return cls(invert(take(start, group) + place), start, so_far[-1], place)
