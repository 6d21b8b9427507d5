"""Archive-guided search (Cai, Li, Fan and Zhang, 2015): who breeds, and whom children replace."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxmoea.core import Population
from jaxmoea.ops.arrays import materialize, take
from jaxmoea.ops.groups import group_argmin
from jaxmoea.ops.order import precedes


def shares(successes: Int[Array, "window count"], epsilon: ArrayLike) -> Float[Array, " count"]:
    """Each subproblem's weight in the draw: its share of recent successes, plus `epsilon`."""
    won = successes.sum(axis=0)
    return jnp.where(won.any(), won / jnp.maximum(won.sum(), 1) + epsilon, 1)


def replace_in_turn(
    current: Population,
    children: Population,
    offered: Int[Array, "children width"],
    ideal: Float[Array, " n_obj"],
    score: Callable[[Population, Array, Array], Array],
) -> Population:
    """Each child in turn replaces those it is offered to and equals or beats, then updates `ideal`.

    While the ideal point stands still, a subproblem ends with the best child offered to it, the
    last of equals. So the loop takes a turn for each move of the ideal point, not for each child.

    Args:
        offered: each child's subproblems.
        score: (rows, ideal, subproblems) to each row's values on its own subproblems.
    """
    index = jnp.arange(len(children), dtype="int32")
    size, width = len(current), offered.shape[1]
    cost = jnp.where(children.valid[:, None], children.cost, jnp.inf)

    def stretch(carry: tuple) -> tuple:
        current, ideal, first = carry
        moves = (index >= first) & (cost < ideal[None]).any(axis=1)
        last = jnp.where(moves, index, len(index) - 1).min()
        origin = jnp.where(jnp.isfinite(ideal), ideal, cost[last])  # nothing was valid so far
        now = (first <= index) & (index <= last) & children.valid
        # Upside down, so that the last of equals wins.
        to = jnp.where(now[:, None], offered, size)[::-1].ravel()
        value = materialize(score(children, origin, offered))[::-1].ravel()
        penalty = jnp.repeat(children.penalty[::-1], width)
        offer = group_argmin(materialize(to), size, penalty, value)
        held = (current.penalty, score(current, origin, jnp.arange(size)[:, None])[:, 0])
        stays = (offer == len(to)) | precedes(held, (take(penalty, offer), take(value, offer)))
        current = current.where(stays, children[::-1][offer // width])
        return current, jnp.minimum(ideal, cost[last]), last + 1

    start = (current, ideal, jnp.int32(0))
    return jax.lax.while_loop(lambda carry: carry[2] < len(index), stretch, start)[0]
