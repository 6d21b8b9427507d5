"""MOEA/D: one solution for each weight vector, updated child by child."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Key

from jaxmoea.algorithms.base import Decomposed, Solutions, check_neighbors
from jaxmoea.core import Population, Problem, State, SteadyState
from jaxmoea.core.settings import choice, count, flag, real
from jaxmoea.ops.mating import from_neighbourhood
from jaxmoea.ops.niching import neighbours
from jaxmoea.ops.normalize import divide, highest
from jaxmoea.ops.order import precedes
from jaxmoea.ops.random import some_of, uniform
from jaxmoea.ops.scalarize import SCALARIZATIONS, coefficients, scalarize


class Turn(NamedTuple):
    """What chance decides for one child."""

    subproblem: Int[Array, ""]
    local: Bool[Array, ""]
    parents: Int[Array, " n_parents"]
    variation: Float[Array, " draws"]
    replacement: Float[Array, " replacements"]


class MOEAD(SteadyState, Decomposed):
    """Zhang and Li, IEEE TEVC 11(6), 2007. Steady-state.

    Each subproblem in turn breeds a child within its neighbourhood, and the child replaces the
    neighbours that it equals or beats. A smaller violation beats any value. The result is the
    population: the paper's unbounded archive is not kept.

    Args:
        scalarization: "pbi", "ws", "tchebycheff" (the product form) or "tchebycheff-quotient".
        theta: PBI's penalty.
        neighbors: T.
        delta: the chance that the neighbourhood, not everyone, mates and is replaced.
        replacements: n_r, the most members that one child replaces. By default there is no limit.
        normalize: divide by the range from the ideal point to the population's worst.
    """

    name: ClassVar[str] = "moead"

    scalarization: str = choice("pbi", "tchebycheff", *SCALARIZATIONS)
    theta: float = real(5.0)
    neighbors: int = count(20)
    delta: float = real(1.0, high=1)
    replacements: int | None = count(None)
    normalize: bool = flag(False)

    def check(self, problem: Problem) -> None:
        super().check(problem)
        check_neighbors(self.neighbors, 2)

    def plan(self, key: Key[Array, ""], state: State, problem: Problem) -> Turn:
        mate_key, vary_key, replace_key = jax.random.split(key, 3)
        size, near = self.size_for(problem), neighbours(self.weights_for(problem), self.neighbors)
        own, u = jnp.arange(size, dtype="int32"), uniform(mate_key, 3, size)
        local = u[0] < self.delta
        mates = from_neighbourhood(u[1:], near, own, local)
        # Two parents are both drawn. Differential evolution adds the subproblem's own as its base.
        parents = jnp.concatenate([own[None], mates])[-self.crossover.n_parents :]
        variation = uniform(vary_key, size, self._draws(problem))
        replacement = uniform(replace_key, size, min(self.replacements or 1, size))
        return Turn(own, local, parents.T, variation, replacement)

    def breed(self, turn: Turn, state: State, problem: Problem) -> tuple[Solutions, State]:
        u, parents = turn.variation[:, None], turn.parents[:, None]
        return self._vary(u, problem, state.population.x, parents), state

    def survive(self, turn: Turn, state: State, problem: Problem, child: Population) -> State:
        rows, size = state.population, self.size_for(problem)
        kind = "tchebycheff-product" if self.scalarization == "tchebycheff" else self.scalarization
        w = coefficients(kind, self.weights_for(problem))
        theirs, its = state.translate(rows), state.translate(child)
        if self.normalize:
            span = highest(theirs, rows.valid)
            theirs, its = divide(theirs, span), divide(its, span)
        held = (rows.penalty, scalarize(kind, theirs.T, w, self.theta))
        offered = (child.penalty, scalarize(kind, its.T, w, self.theta))

        is_near = np.zeros((size, size), bool)
        is_near[np.arange(size)[None], neighbours(self.weights_for(problem), self.neighbors)] = True
        beaten = (jnp.asarray(is_near)[turn.subproblem] | ~turn.local) & ~precedes(held, offered)
        if self.replacements is None:
            return state.replace(population=rows.where(~beaten, child))
        return state.replace(population=rows.put(some_of(turn.replacement, beaten), child))
