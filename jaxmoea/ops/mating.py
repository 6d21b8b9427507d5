"""Choosing parents. Every function turns uniform numbers into row numbers."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int, Real

from jaxmoea.ops.arrays import matmul, take
from jaxmoea.ops.groups import Groups
from jaxmoea.ops.order import precedes, rows_where
from jaxmoea.ops.random import below, distinct


def random_members(u: Float[Array, "*shape"], among: Bool[Array, " rows"]) -> Int[Array, "*shape"]:
    """Rows of `among`, with replacement; any row if it is empty."""
    return take(rows_where(among), below(u, jnp.where(among.any(), among.sum(), len(among))))


def duel(
    u: Float[Array, "2 *shape"], rows: int, wins: Callable[[Array, Array], Array]
) -> Int[Array, "*shape"]:
    """Winners of binary tournaments, drawn with replacement. `wins(a, b)` gets flat row numbers.

    A tie goes to the second contestant, which is as good as a coin, since both are random.
    """
    a, b = below(u.reshape(2, -1), rows)
    return jnp.where(wins(a, b), a, b).reshape(u.shape[1:])


def tournament(u: Float[Array, "2 *shape"], *keys: Real[Array, " rows"]) -> Int[Array, "*shape"]:
    """Winners of binary tournaments in which the smaller keys win, the first key deciding first."""

    def wins(a: Array, b: Array) -> Array:
        return precedes([take(key, a) for key in keys], [take(key, b) for key in keys])

    return duel(u, len(keys[0]), wins)


def from_regions(
    u: Float[Array, "k count"],
    groups: Groups,
    regions: Int[ArrayLike, "size count"],
    local: Bool[Array, " count"],
    *,
    width: int | None = None,
    but: Int[Array, " count"] | None = None,
) -> Int[Array, "k count"]:
    """k different rows for each column of `regions`, from the members of those regions.

    They come from all rows instead where `local` is False or the regions hold too few.

    Args:
        width: use only this many regions, and the further ones only while they hold too few.
        but: a row to leave out. It must be a member of the column's first region.
    """
    needed = len(u) + (but is not None)
    ends = running_total(take(groups.size, jnp.asarray(regions)))
    pool = ends[-1]
    if width is not None:
        pool = jnp.maximum(ends[width - 1], jnp.where(ends >= needed, ends, pool[None]).min(axis=0))
    local &= pool >= needed

    own = None if but is None else jnp.where(local, take(groups.place, but), but)
    picks = distinct(u, jnp.where(local, pool, len(groups.rows)), own)

    def member(pick: Array) -> Array:
        passed = ends <= pick[None]
        slot = jnp.minimum(passed.sum(axis=0), len(ends) - 1)
        region = jnp.take_along_axis(jnp.asarray(regions), slot[None], axis=0, mode="clip")[0]
        place = pick - jnp.where(passed, ends, 0).max(axis=0)
        return jnp.where(local, take(groups.rows, take(groups.start, region) + place), pick)

    return jnp.stack([member(pick) for pick in picks])


def running_total(counts: Int[Array, "size count"]) -> Int[Array, "size count"]:
    """Cumulative sums down the columns. For short ones a triangular product is the fastest."""
    if len(counts) > 32:
        return jnp.cumsum(counts, axis=0)
    triangle = np.tri(len(counts), dtype=np.float32)
    return matmul(triangle, counts.astype("float32")).astype("int32")


def own_or_other_group(
    u: Float[Array, "k rows"], group: Int[Array, " rows"], groups: Groups, own: Bool[Array, " rows"]
) -> Int[Array, "k rows"]:
    """Mates for every row: of its own group where `own` holds, else from outside that group.

    A row that is alone mates outside. One whose group is everyone mates inside.
    """
    start, size, rows = take(groups.start, group), take(groups.size, group), len(group)
    own = (own & (size > 1)) | (size == rows)

    def mate(draw: Array) -> Array:
        outside = below(draw, rows - size)
        slot = jnp.where(own, start + below(draw, size), outside + (outside >= start) * size)
        return take(groups.rows, slot)

    return jax.vmap(mate)(u)


def from_neighbourhood(
    u: Float[Array, "k rows"],
    near: Int[ArrayLike, "size count"],
    subproblem: Int[Array, " rows"],
    local: Bool[Array, " rows"],
) -> Int[Array, "k rows"]:
    """k different neighbours of each subproblem where `local` holds, and else any k."""
    near = jnp.asarray(near)
    picks = distinct(u, jnp.where(local, len(near), near.shape[1]))
    return jnp.where(local[None], near[jnp.minimum(picks, len(near) - 1), subproblem[None]], picks)
