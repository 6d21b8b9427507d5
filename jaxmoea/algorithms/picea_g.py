"""PICEA-g: solutions and goals that evolve against each other."""

from typing import ClassVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Key

from jaxmoea.algorithms.base import Genetic, Solutions
from jaxmoea.core import Population, Problem, State
from jaxmoea.core.settings import count, real
from jaxmoea.ops.coverage import Points, cover, covering, earnings, points_around
from jaxmoea.ops.dominance import dominance, shortlist
from jaxmoea.ops.mating import tournament
from jaxmoea.ops.order import fill, position, smallest
from jaxmoea.ops.pairs import any_related
from jaxmoea.ops.random import uniform


class PICEAg(Genetic):
    """Wang, Purshouse and Fleming, IEEE TEVC 17(4), 2013.

    A solution earns a share of every goal that it meets. A goal survives by being met by few,
    but not by none. Non-dominated solutions go first. The result is the population, with no
    archive, and `state.memory` holds the goals, a column each.

    Args:
        goals: their number; by default 100 for each objective.
        margin: new goals are drawn from the pool's best values to beyond its worst, by this share
            of the range. The paper takes the box from estimates that the user supplies.
    """

    name: ClassVar[str] = "picea-g"

    goals: int | None = count(None)
    margin: float = real(0.2)

    def start(self, key: Key[Array, ""], state: State, problem: Problem) -> State:
        return state.replace(memory=self._new_goals(key, problem, state.population))

    def breed(self, key: Key[Array, ""], state: State, problem: Problem) -> tuple[Solutions, State]:
        """Random pairs; between feasible rows the tournament is a coin."""
        mate_key, vary_key = jax.random.split(key)
        u = uniform(mate_key, 2, *self.mating_shape(problem))
        parents = tournament(u, state.population.penalty)
        return self.vary_groups(vary_key, problem, state.population.x, parents), state

    def survive(
        self, key: Key[Array, ""], state: State, problem: Problem, children: Population
    ) -> State:
        goal_key, tie_key = jax.random.split(key)
        pool, size = state.population.join(children), self.size_for(problem)
        sure, open_ = shortlist(pool, size)
        players = pool.mask(sure | open_)
        goals = jnp.hstack([state.memory, self._new_goals(goal_key, problem, players)])
        luck = uniform(tie_key, len(pool) + goals.shape[1])
        table = cover(pool.cost, goals)
        met = covering(table, players.valid)

        place = position(-earnings(table, 1 / jnp.maximum(met, 1).astype(float)), luck[: len(pool)])
        best = pool.feasible & ~any_related(dominance(pool.cost), pool.feasible)
        keep = fill(sure, open_, jnp.where(best, place, place + len(pool)), size)

        # A goal's fitness falls as more meet it. One that none meets is as poor as if all did.
        crowd = jnp.where(met > 0, met, len(pool)).ravel()[: goals.shape[1]]
        fittest = smallest(crowd + luck[len(pool) :] / 2, goals.shape[1] // 2)
        return state.replace(population=pool[keep], memory=goals[:, fittest])

    def _new_goals(self, key: Key[Array, ""], problem: Problem, rows: Population) -> Points:
        u = uniform(key, problem.n_obj, self.goals or 100 * problem.n_obj)
        return points_around(u, rows, self.margin)
