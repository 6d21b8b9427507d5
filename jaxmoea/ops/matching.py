"""Stable matching by deferred acceptance (Gale and Shapley, 1962)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxmoea.ops.arrays import materialize, take
from jaxmoea.ops.order import argmin, precedes, rows_where

_NARROWING = 3  # the list of proposers is cut by this factor whenever the rest fit
_FEWEST = 12  # a list this short is not worth cutting


def stable_matching(
    penalty: Float[Array, " rows"],
    value: Float[Array, "count rows"],
    distance: Float[Array, "count rows"],
) -> Int[Array, " count"]:
    """A different row for each of `count` proposers: the best that any stable matching gives it.

    A proposer prefers the smaller penalty, then the smaller value, and a row the smaller
    distance. Both break ties by index, so the order of proposals does not matter: all the free
    ones propose at once, and skip the rows that would refuse them.
    """
    count, rows = value.shape
    value, distance = materialize(value), materialize(distance)
    penalty = jnp.minimum(penalty, jnp.finfo(penalty.dtype).max)  # inf marks a refusal

    def propose(carry: tuple) -> tuple:
        free, held, partner, turn = carry  # `count` stands for nobody
        welcome = precedes((take(distance, free), free[:, None]), (held[None], partner[None]))
        choice = argmin(jnp.where(welcome, penalty[None], jnp.inf).T, take(value, free).T)
        choice = materialize(jnp.where(free < count, choice, rows))
        offer = distance.at[free, choice].get(mode="clip")
        nearest = held.at[choice].min(offer, mode="drop")
        suitor = jnp.where(offer == take(nearest, choice), free, count)
        new = jnp.where(nearest < held, count, partner).at[choice].min(suitor, mode="drop")
        won = (free < count) & (take(new, choice) == free)
        return jnp.where(won, take(partner, choice), free), nearest, new, turn + 1

    free = jnp.arange(count, dtype="int32")
    rest: tuple = (
        jnp.full(rows, jnp.inf, value.dtype),
        jnp.full(rows, count, "int32"),
        jnp.int32(0),
    )
    while len(free):
        fewer = len(free) // _NARROWING if len(free) > _FEWEST else 0

        def unfinished(carry: tuple, fewer: int = fewer) -> Array:
            return ((carry[0] < count).sum() > fewer) & (carry[3] // rows < count)

        free, *others = jax.lax.while_loop(unfinished, propose, (free, *rest))
        free, rest = free[rows_where(free < count, fewer)], tuple(others)
    return jnp.zeros(count, "int32").at[rest[1]].set(jnp.arange(rows, dtype="int32"), mode="drop")
