"""An algorithm's ask and tell, compiled apart, for evaluations that happen on the host."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxmoea.core import Algorithm, Population, Problem, State
from jaxmoea.run.grouping import bare
from jaxmoea.run.job import Job
from jaxmoea.run.lanes import KeyData, Lanes, as_key
from jaxmoea.run.program import Program

Solutions = Float[Array, "rows n_var"]


def _evaluated(problem: Problem, told: tuple) -> Population:
    x, f, violation = told
    return Population.of(x, f, violation, problem.maximize)


def _sample(algorithm: Algorithm, problem: Problem, key: Array, initial: Any) -> Solutions:
    return algorithm._sample(as_key(key), problem, initial)


def _begin(
    algorithm: Algorithm, problem: Problem, key: Array, planned: Array, told: tuple
) -> State:
    return algorithm._begin(as_key(key), problem, _evaluated(problem, told), planned)


def _ask(algorithm: Algorithm, problem: Problem, state: State) -> tuple[Solutions, State]:
    return algorithm.ask(state, problem)


def _tell(algorithm: Algorithm, problem: Problem, state: State, told: tuple) -> State:
    return algorithm.tell(state, problem, _evaluated(problem, told))


class Stepper:
    """The four moves of a run. `told` is (x, f, violation), with f in the user's signs."""

    def __init__(self, job: Job, device: Any) -> None:
        self.job, self.device = job, device
        self._fixed = (job.algorithm, bare(job.problem))
        self._programs: dict[Callable, Program] = {}

    def sample(self, key: KeyData) -> Solutions:
        return self._call(_sample, key, self.job.initial)

    def begin(self, key: KeyData, told: tuple) -> State:
        return self._call(_begin, key, np.int32(self.job.generations), told)

    def ask(self, state: State) -> tuple[Solutions, State]:
        return self._call(_ask, state)

    def tell(self, state: State, told: tuple) -> State:
        return self._call(_tell, state, told)

    def _call(self, function: Callable, *arguments: Any) -> Any:
        if function not in self._programs:
            self._programs[function] = Program(function, (*self._fixed, *arguments), self.device)
        return self._programs[function].on_trees(*self._fixed, *arguments)


class HostLanes(Lanes):
    """Runs whose problem is plain Python. It is called directly, so its exceptions stay its own."""

    def __init__(self, job: Job, keys: Sequence[KeyData], device: Any, saved: bool) -> None:
        self.jobs, self.device, self._stepper = [job], device, Stepper(job, device)
        states = []
        for key in keys:
            x = self._stepper.sample(key)
            # Evaluations may be dear, and a run that is about to be restored needs only a shape.
            blank = (x, np.zeros((len(x), job.problem.n_obj), x.dtype), np.zeros(len(x), x.dtype))
            states.append(self._stepper.begin(key, blank if saved else self._evaluate(x)))
        self.states = [jax.tree.leaves(state) for state in states]
        self.structure = jax.tree.structure(states[0])

    def prepare(self) -> None:
        pass

    def advance(self, generations: int) -> None:
        job = self.jobs[0]
        for lane in range(len(self.states)):
            state = self._state(lane)
            for _ in range(generations * job.algorithm._turns(job.problem)):
                x, state = self._stepper.ask(state)
                state = self._stepper.tell(state, self._evaluate(x))
            self.states[lane] = jax.tree.leaves(state)

    def _evaluate(self, x: Solutions) -> tuple:
        return x, *self.jobs[0].problem._model(x, None)
