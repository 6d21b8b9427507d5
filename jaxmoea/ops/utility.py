"""Spending children on the subproblems that still improve (Zhang, Liu and Li, CEC 2009)."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxmoea.ops.arrays import take
from jaxmoea.ops.random import below

CONTESTANTS = 10  # in each tournament
_WORTHWHILE = 1e-3  # a relative gain above this restores the full utility

Standing = tuple[Float[Array, " size"], Float[Array, " size"]]  # penalty, scalarised value


def axis_subproblems(weights: Float[np.ndarray, "size n_obj"]) -> Int[np.ndarray, " axes"]:
    """The subproblems nearest to the axes, each once."""
    return np.unique(weights.argmax(axis=0)).astype(np.int32)


def active_subproblems(
    u: Float[Array, "count contestants"], utility: Float[Array, " size"], axes: np.ndarray
) -> Int[Array, " count"]:
    """The `axes`, then winners of tournaments on utility. A winner leaves the draw.

    Axes that would take every place get no privilege: nothing else would ever be searched.
    """
    axes = axes if len(axes) < len(u) else axes[:0]
    others = np.setdiff1d(np.arange(len(utility)), axes).astype(np.int32)
    left = len(others) - np.arange(len(u) - len(axes), dtype=np.int32)

    def play(queue: Array, turn: tuple) -> tuple:
        slots, last = turn
        slot = slots[take(utility, take(queue, slots)).argmax()]
        return queue.at[slot].set(queue[last]), queue[slot]

    slots = below(u[len(axes) :], jnp.asarray(left)[:, None])
    winners: Array = jax.lax.scan(play, jnp.asarray(others), (slots, left - 1))[1]
    return jnp.concatenate([axes, winners])


def updated_utility(
    utility: Float[Array, " size"], before: Standing, now: Standing
) -> Float[Array, " size"]:
    """1 after a worthwhile relative gain; otherwise up to 5% less than it was.

    A smaller penalty is always worthwhile. A loss counts as no gain, so utilities stay positive.
    """
    gain = jnp.where(before[1] > now[1], 1 - now[1] / before[1], 0)
    gain = jnp.where(now[0] == before[0], gain, now[0] < before[0])
    return jnp.where(gain > _WORTHWHILE, 1, (0.95 + 0.05 * gain / _WORTHWHILE) * utility)
