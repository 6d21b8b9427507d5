"""SPEA2's survival with shift-based density estimation (Li, Yang and Liu, 2014)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxmoea.core import Population
from jaxmoea.ops.arrays import columns, greatest, materialize, take, total, when
from jaxmoea.ops.density import k_smallest
from jaxmoea.ops.dominance import dominance, dominates, non_dominated
from jaxmoea.ops.groups import level_in_group
from jaxmoea.ops.order import argmin, least, position, precedes, rows_where
from jaxmoea.ops.pairs import count_related, sum_over_others

Table = Float[Array, "rows others"]  # [p, q]: the squared distance from p to q; inf to itself
_FAR = 1e37  # beyond any distance, yet not the inf that marks a deleted row


def shifted_distances(y: Float[Array, "rows n_obj"]) -> Table:
    """From p to q, only the objectives in which q is worse count."""
    at = columns(y)
    table = total(greatest([values[None] - values[:, None], jnp.zeros(())]) ** 2 for values in at)
    return jnp.where(jnp.eye(len(y), dtype=bool), jnp.inf, table)


def spea2_position(pool: Population, y: Float[Array, "rows n_obj"]) -> Int[Array, " rows"]:
    """Each row's place by penalty and then SPEA2's fitness, 0 for the best.

    The fitness is a whole number plus a density below 1, so the two are compared in turn: their
    sum would lose the density's digits.
    """
    strength = count_related(dominance(-pool.cost), pool.feasible)
    raw = sum_over_others(
        lambda other, own: jnp.where(dominates(other[0], own[0]), other[1], 0),
        (pool.cost.T, strength),
        pool.feasible,
    )
    kth = k_smallest(shifted_distances(-y), pool.valid, int(len(pool) ** 0.5))[-1]
    return position(pool.penalty, jnp.where(pool.feasible, raw, 0), -kth)


def sde_selection(
    pool: Population,
    y: Float[Array, "rows n_obj"],
    count: int,
    place: Int[Array, " rows"] | None = None,
) -> Int[Array, " count"]:
    """Truncate the non-dominated rows if they are too many; else take the fittest.

    `place` is `spea2_position`, for a caller who has it anyway. Of equals, the earlier row stays.
    """
    best = non_dominated(pool)

    def fittest(_: Array) -> Array:
        return (spea2_position(pool, y) if place is None else place) < count

    keep = when(best.sum() > count, lambda best: truncate(shifted_distances(y), best, count), best)
    keep = when(best.sum() < count, fittest, keep)
    return rows_where(keep, count)


def truncate(table: Table, among: Bool[Array, " rows"], count: int) -> Bool[Array, " rows"]:
    """Delete the most crowded row of `among`, again and again, until `count` are left.

    The most crowded row is the one whose ascending list of distances to the others is
    lexicographically smallest; of equals, the last. Rows at distance 0 count as clones.
    """
    index = jnp.arange(len(among), dtype="int32")
    table = materialize(jnp.minimum(table, _FAR))
    near, row = least(jnp.where(among[:, None], table, jnp.inf))
    original = _original(jnp.where(near <= 0, jnp.minimum(row, index), index))
    copies = jax.ops.segment_sum(among.astype("int32"), original, len(among))
    # Clones go first. If they all must go, no order among them is needed.
    copies = jnp.where((copies > 0).sum() >= count, jnp.minimum(copies, 1), copies)
    copies = _delete_one_by_one(table, copies, count)
    return among & (level_in_group(jnp.where(among, original, len(among))) < take(copies, original))


def _original(earlier: Int[Array, " rows"]) -> Int[Array, " rows"]:
    """The end of each chain of earlier clones. Chains arise where tiny distances underflow."""
    return jax.lax.while_loop(
        lambda to: (take(to, to) != to).any(), lambda to: take(to, to), earlier
    )


def _delete_one_by_one(table: Table, copies: Int[Array, " rows"], count: int) -> Array:
    """How many copies of each distinct row are left.

    A row's distance to its nearest neighbour only grows, so it is refreshed only when the row
    comes up for deletion. The inner loop is the common case, without clones or ties, and lean.
    """
    index = jnp.arange(len(copies), dtype="int32")

    def nearest_to(row: Array, left: Array) -> Array:
        return least(jnp.where(left, table[row], jnp.inf))[0]

    def quick(carry: tuple) -> tuple:
        nearest, excess, _ = carry
        value, row = least(nearest)
        others = jnp.where(index == row, jnp.inf, nearest)
        fresh, tied = nearest_to(row, others < jnp.inf), least(others)[0] <= value
        goes = (fresh <= value) & ~tied
        nearest = jnp.where(index == row, jnp.where(goes, jnp.inf, fresh), nearest)
        return nearest, excess - goes, goes | (fresh > value)

    def careful(carry: tuple) -> tuple:
        copies, nearest, excess = carry
        nearest, excess, _ = jax.lax.while_loop(
            lambda c: c[2] & (c[1] > 0), quick, (nearest, excess, copies.max() == 1)
        )
        copies = jnp.where(nearest < jnp.inf, copies, 0)
        row = argmin(-copies, nearest)
        fresh = nearest_to(row, copies > 0)
        goes = (fresh <= nearest[row]) & (excess > 0)
        rivals = goes & (nearest == fresh) & (copies == copies[row]) & (index > row)
        copies = copies.at[_most_crowded(table, copies, row, rivals)].add(-goes.astype("int32"))
        return copies, jnp.where(copies > 0, nearest.at[row].set(fresh), jnp.inf), excess - goes

    nearest = jnp.where(copies[None] > 0, table, jnp.inf).min(axis=1)
    start = (copies, jnp.where(copies > 0, nearest, jnp.inf), copies.sum(dtype="int32") - count)
    return jax.lax.while_loop(lambda carry: carry[2] > 0, careful, start)[0]


def _most_crowded(table: Table, copies: Array, row: Array, rivals: Array) -> Int[Array, ""]:
    """Settles a tie on the nearest distance, by comparing two lists at a time, value by value."""

    def next_entry(row: Array, after: Array) -> tuple[Array, Array]:
        distances = jnp.where((copies > 0) & (table[row] > after), table[row], jnp.inf)
        value = distances.min()
        return value, -jnp.where((distances <= value) & (value < jnp.inf), copies, 0).sum()

    def compare(carry: tuple) -> tuple:
        holder, rivals, after = carry
        rival = jnp.argmax(rivals).astype("int32")
        held, offered = next_entry(holder, after), next_entry(rival, after)
        holds = precedes(held, offered)
        settled = holds | precedes(offered, held) | ~(held[0] < jnp.inf)
        holder = jnp.where(settled & ~holds, rival, holder)
        return holder, rivals.at[rival].set(~settled), jnp.where(settled, -1, held[0])

    start = (row, rivals, -jnp.ones((), table.dtype))
    return jax.lax.while_loop(lambda carry: carry[1].any(), compare, start)[0]
