"""Archive-guided search (Cai, Li, Fan and Zhang, 2015): who breeds, and whom children replace."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxmoea.core import Population
from jaxmoea.ops.arrays import materialize
from jaxmoea.ops.order import least, precedes


def shares(successes: Int[Array, "window count"], epsilon: ArrayLike) -> Float[Array, " count"]:
    """Each subproblem's weight in the draw: its share of recent successes, plus `epsilon`."""
    won = successes.sum(axis=0)
    return jnp.where(won.any(), won / jnp.maximum(won.sum(), 1) + epsilon, 1)


def replace_in_turn(
    current: Population,
    children: Population,
    offered: Bool[Array, "children count"],
    ideal: Float[Array, " n_obj"],
    score: Callable[[Population, Array, bool], Array],
) -> Population:
    """Each child in turn replaces those it is offered to and equals or beats, then updates `ideal`.

    While the ideal point stands still, a subproblem ends with the best child offered to it, the
    last of equals. So the loop takes a turn for each move of the ideal point, not for each child.

    Args:
        score: (rows, ideal, table) to scalarised values: of row k on subproblem k, or with
            `table` of every row on every subproblem.
    """
    index = jnp.arange(len(children), dtype="int32")
    cost = jnp.where(children.valid[:, None], children.cost, jnp.inf)

    def stretch(carry: tuple) -> tuple:
        current, ideal, first = carry
        moves = (index >= first) & (cost < ideal[None]).any(axis=1)
        last = jnp.where(moves, index, len(index) - 1).min()
        origin = jnp.where(jnp.isfinite(ideal), ideal, cost[last])  # nothing was valid so far
        now = offered & ((first <= index) & (index <= last) & children.valid)[:, None]
        # Upside down, so that the last of equals wins.
        penalty = materialize(jnp.where(now, children.penalty[:, None], jnp.inf)[::-1])
        *best, from_end = least(penalty, materialize(score(children[::-1], origin, True)))
        stays = precedes((current.penalty, score(current, origin, False)), best)
        current = current.where(stays | (best[0] == jnp.inf), children[len(index) - 1 - from_end])
        return current, jnp.minimum(ideal, cost[last]), last + 1

    start = (current, ideal, jnp.int32(0))
    return jax.lax.while_loop(lambda carry: carry[2] < len(index), stretch, start)[0]
