"""Stable matching by deferred acceptance (Gale and Shapley, 1962)."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxmoea.ops.arrays import materialize, take
from jaxmoea.ops.order import argmin, least, precedes, rows_where

_NARROWING = 6  # the list of proposers is cut by this factor whenever the rest fit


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
    index = jnp.arange(rows, dtype="int32")

    def propose(carry: tuple) -> tuple:
        free, held, partner, turn = carry  # `count` stands for nobody
        offer = take(distance, free)
        welcome = precedes((offer, free[:, None]), (held[None], partner[None]))
        choice = argmin(jnp.where(welcome, penalty[None], jnp.inf).T, take(value, free).T)
        asked = (jnp.where(free < count, choice, rows)[:, None] == index[None]) & welcome
        nearest, slot = least(jnp.where(asked, offer, jnp.inf), free[:, None])[::2]
        taken = nearest < jnp.inf
        won = take(taken, choice) & (take(slot, choice) == jnp.arange(len(free)))
        held, new = jnp.where(taken, nearest, held), jnp.where(taken, take(free, slot), partner)
        return jnp.where(won, take(partner, choice), free), held, new, turn + 1

    free = jnp.arange(count, dtype="int32")
    rest = (jnp.full(rows, jnp.inf, value.dtype), jnp.full(rows, count, "int32"), jnp.int32(0))
    while len(free):
        fewer = len(free) // _NARROWING if len(free) > 2 * _NARROWING else 0

        def unfinished(carry: tuple, fewer: int = fewer) -> Array:
            return ((carry[0] < count).sum() > fewer) & (carry[3] // rows < count)

        free, *others = jax.lax.while_loop(unfinished, propose, (free, *rest))
        free, rest = free[rows_where(free < count, fewer)], tuple(others)
    return jnp.zeros(count, "int32").at[rest[1]].set(index, mode="drop")
