"""How crowded a row is."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxmoea.ops.arrays import columns, in_chunks, materialize, take, when
from jaxmoea.ops.dominance import Cut
from jaxmoea.ops.order import argmin, fill, invert, least, position
from jaxmoea.ops.pairs import Distance, least_over_others, squared_distance


def crowding_distance(
    y: Float[Array, "rows n_obj"], front: Int[Array, " rows"]
) -> Float[Array, " rows"]:
    """NSGA-II's crowding distance, within each front. Fronts are labelled 0 to `rows`."""

    def one_objective(values: Array) -> Array:
        place = position(front, values)
        order = invert(place)
        line, label = take(values, order), take(front, order)
        edge = label[1:] != label[:-1]
        end = jnp.pad(edge, (1, 0), constant_values=True) | jnp.pad(
            edge, (0, 1), constant_values=True
        )
        low = jax.ops.segment_min(values, front, len(y) + 1)
        span = take(jax.ops.segment_max(values, front, len(y) + 1) - low, label)
        gap = jnp.where(span > 0, (jnp.roll(line, -1) - jnp.roll(line, 1)) / span, 0)
        return take(jnp.where(end, jnp.inf, gap), place)

    return jax.vmap(one_objective)(columns(y)).sum(axis=0)


def insert_sorted(
    ascending: Float[Array, "k rows"], values: Float[Array, " rows"]
) -> Float[Array, "k rows"]:
    """Each column's k smallest, once its entry of `values` has joined them."""
    above = jnp.pad(ascending[:-1], ((1, 0), (0, 0)), constant_values=-jnp.inf)
    pushed = jnp.where(above > values[None], above, values[None])
    return jnp.where(ascending < pushed, ascending, pushed)


def k_nearest(
    points: Float[Array, "rows n_obj"],
    among: Bool[Array, " rows"],
    k: int,
    distance: Distance = squared_distance,
) -> Float[Array, "k rows"]:
    """Each row's k least distances to the other rows of `among`, ascending, padded with inf."""
    at, index = columns(points), jnp.arange(len(points), dtype="int32")

    def of(own: Int[Array, " part"]) -> Float[Array, "k part"]:
        others = materialize(jnp.where(among, index, -1))[:, None]
        table = distance(at[:, :, None], columns(take(points, own))[:, None])
        table = jnp.where((others >= 0) & (others != own[None]), table, jnp.inf)
        return jax.lax.platform_dependent(
            table,
            cpu=functools.partial(smallest_by_peeling if k <= 32 else smallest_by_top_k, k=k),
            default=functools.partial(smallest_by_top_k, k=k),
        )

    return in_chunks(of, index, len(points))


def smallest_by_peeling(table: Float[Array, "others rows"], k: int) -> Float[Array, "k rows"]:
    """k vectorised passes over the table: on a CPU several times as fast as top_k."""
    own = jnp.arange(table.shape[1])

    def peel(table: Array, _: None) -> tuple[Array, Array]:
        value, row = least(table)
        return table.at[row, own].set(jnp.inf), value

    return jax.lax.scan(peel, table, length=k)[1]


def smallest_by_top_k(table: Float[Array, "others rows"], k: int) -> Float[Array, "k rows"]:
    """No loop, which is what an accelerator needs."""
    padded = jnp.pad(table, ((0, max(k - len(table), 0)), (0, 0)), constant_values=jnp.inf)
    return -jax.lax.top_k(-padded.T, k)[0].T


def farthest_first(
    points: Float[Array, "rows n_obj"],
    chosen: Bool[Array, " rows"],
    open_: Bool[Array, " rows"],
    count: int,
) -> Bool[Array, " rows"]:
    """`chosen`, grown to `count` by the open row farthest from it, again and again."""
    chosen |= open_ & ((chosen | open_).sum() <= count)  # if all fit, their order is of no account
    at = columns(points)
    room = when(
        chosen.sum() < count,
        lambda _: least_over_others(squared_distance, at, chosen),
        jnp.zeros(len(points), at.dtype),
    )

    def admit(_: Array, room: Array) -> Array:
        row = argmin(-room)
        to_row = squared_distance(at, jax.lax.dynamic_slice_in_dim(at, row, 1, axis=1))
        return jnp.where(jnp.arange(len(room)) == row, -1, jnp.minimum(room, to_row))

    room = jax.lax.fori_loop(chosen.sum(), count, admit, jnp.where(open_ & ~chosen, room, -1))
    return chosen | (open_ & (room < 0))


def crowded_selection(
    y: Float[Array, "rows n_obj"], cut: Cut, count: int
) -> tuple[Int[Array, " count"], Float[Array, " rows"]]:
    """NSGA-II's survivors, and every row's crowding distance."""
    # Infeasible rows have no front. Those that tie for the last places form one.
    front = jnp.where(cut.critical, len(y) - 1, cut.rank)
    distance = crowding_distance(y, front)
    return fill(cut.sure, cut.critical, -distance, count), distance
