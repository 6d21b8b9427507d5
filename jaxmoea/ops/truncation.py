"""SPEA2's truncation (Zitzler, Laumanns and Thiele, 2001), without a table of distances."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxmoea.ops.arrays import columns, lowest, materialize, take
from jaxmoea.ops.groups import level_in_group
from jaxmoea.ops.order import argmin, least, precedes, rows_where
from jaxmoea.ops.pairs import Distance, least_over_others, squared_distance

Copies = Int[Array, " rows"]  # how many are left of each distinct row; 0 at its later clones
From = Callable[[Array], Float[Array, " rows"]]  # a row's distances to all; inf to itself

_FAR = 1e37  # beyond any distance, yet not the inf that marks a deleted row
_ROUNDING = 1 - 1e-5  # keeps a lower bound one when another loop rounds differently


def spread_out(
    points: Float[Array, "rows n_obj"], among: Bool[Array, " rows"], count: int
) -> tuple[Int[Array, " count"], Bool[Array, " count"]]:
    """The rows of `among` left once the most crowded are gone, and which are not padding."""
    left = truncate(points, among, count)
    rows = rows_where(left, count)
    return rows, left[rows]


def truncate(
    points: Float[Array, "rows n_obj"],
    among: Bool[Array, " rows"],
    count: int,
    distance: Distance = squared_distance,
) -> Bool[Array, " rows"]:
    """Delete the most crowded row of `among`, again and again, until `count` are left.

    The most crowded row is the one whose ascending list of distances to the others is
    lexicographically smallest; of equals, the last.
    """
    at, index = columns(points), jnp.arange(len(among), dtype="int32")

    def if_clone(other: tuple, own: tuple) -> Array:
        same = functools.reduce(jnp.logical_and, map(jnp.equal, other[0], own[0]))
        return jnp.where(same, other[1], own[1])

    def apart(other: tuple, own: tuple) -> Array:
        return jnp.where(other[1] == own[1], _FAR, distance(other[0], own[0]))

    def from_row(row: Array) -> Array:
        return jnp.where(index == row, jnp.inf, distance(at, at[:, row]))

    original = jnp.minimum(least_over_others(if_clone, (at, index), among), index)
    copies = jax.ops.segment_sum(among.astype("int32"), original, len(among))
    # Clones go first. If they all must go, no order among them is needed.
    copies = jnp.where((copies > 0).sum() >= count, jnp.minimum(copies, 1), copies)
    nearest = _ROUNDING * least_over_others(apart, (at, index), copies > 0)
    copies = _delete_one_by_one(from_row, copies, nearest, count)
    return among & (level_in_group(jnp.where(among, original, len(among))) < take(copies, original))


def _delete_one_by_one(from_row: From, copies: Copies, nearest: Array, count: int) -> Copies:
    """The most copied rows go first, and of those the one with the nearest neighbour.

    That distance only grows. So `nearest` holds lower bounds, and only the least is refreshed.
    """
    index = jnp.arange(len(copies), dtype="int32")

    def unsettled(carry: tuple) -> tuple:
        """Deletes rows until one is a clone or ties, and settles that one with care."""
        copies, nearest, excess = carry
        most = copies.max()

        def turn(carry: tuple) -> tuple:
            key, left, excess, _ = carry
            row = argmin(key)
            own = index == row
            fresh = lowest(materialize(jnp.where(left & ~own, from_row(row), _FAR)))
            second = lowest(jnp.where(own, jnp.inf, key))
            goes = (fresh < second) & (most == 1)
            key = jnp.where(own, jnp.where(goes, jnp.inf, fresh), key)
            return key, left & ~(own & goes), excess - goes, goes | (fresh > second)

        start = (jnp.where(copies == most, nearest, jnp.inf), copies > 0, excess, True)
        key, left, excess, _ = jax.lax.while_loop(lambda c: c[3] & (c[2] > 0), turn, start)
        nearest, copies = jnp.where(copies == most, key, nearest), jnp.where(left, copies, 0)
        value, row = least(key)
        rivals = (key <= value) & (index > row) & (excess > 0)
        loser, goes = _most_crowded(from_row, copies, row, rivals), (excess > 0).astype("int32")
        return copies.at[loser].add(-goes), nearest, excess - goes

    start = (copies, nearest, copies.sum(dtype="int32") - count)
    return jax.lax.while_loop(lambda carry: carry[2] > 0, unsettled, start)[0]


def _most_crowded(from_row: From, copies: Copies, row: Array, rivals: Array) -> Int[Array, ""]:
    """Settles a tie on the nearest distance, by comparing two lists at a time, value by value."""

    def next_entry(row: Array, after: Array) -> tuple[Array, Array]:
        """The least distance beyond `after`, and minus the number of rows at it."""
        distances = from_row(row)
        distances = materialize(jnp.where((copies > 0) & (distances > after), distances, jnp.inf))
        value = distances.min()
        return value, -jnp.where((distances <= value) & (value < jnp.inf), copies, 0).sum()

    def compare(carry: tuple) -> tuple:
        holder, rivals, after = carry
        rival = argmin(~rivals)
        entries = jax.vmap(next_entry, (0, None))(jnp.stack([holder, rival]), after)
        held, offered = zip(*entries, strict=True)
        holds = precedes(held, offered)
        settled = holds | precedes(offered, held) | ~(held[0] < jnp.inf)
        holder = jnp.where(settled & ~holds, rival, holder)
        return holder, rivals.at[rival].set(~settled), jnp.where(settled, -1, held[0])

    start = (row, rivals, -jnp.ones((), float))
    return jax.lax.while_loop(lambda carry: carry[1].any(), compare, start)[0]
