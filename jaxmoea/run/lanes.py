"""A lane is what one call of a compiled program advances: a single run, or many under vmap."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, UInt32

from jaxmoea.core import Algorithm, Population, Problem, State
from jaxmoea.core.models import Model
from jaxmoea.results.tracker import Tracker
from jaxmoea.run.grouping import bare, model_for
from jaxmoea.run.job import Job
from jaxmoea.run.program import Program, put

KeyData = UInt32[np.ndarray, " 2"]


def as_key(data: UInt32[Array, " 2"]) -> Array:
    return jax.random.wrap_key_data(data, impl="threefry2x32")


def _start(
    model: Model, algorithm: Algorithm, problem: Problem, key: Array, planned: Array, initial: Any
) -> State:
    return algorithm.init(as_key(key), problem.replace(_model=model), planned, initial)


def _advance(
    steps: Array, model: Model, algorithm: Algorithm, problem: Problem, state: State
) -> State:
    problem = problem.replace(_model=model)
    return jax.lax.fori_loop(0, steps, lambda _, state: algorithm.step(state, problem), state)


def _start_all(model: Model, *runs: Any) -> State:
    return jax.vmap(functools.partial(_start, model))(*runs)


def _advance_all(steps: Array, model: Model, *runs: Any) -> State:
    return jax.vmap(functools.partial(_advance, steps, model))(*runs)


def _measure(track: Tracker, population: Population) -> Array:
    return track(population)


def _measure_all(track: Tracker, populations: Population) -> Array:
    return jax.lax.map(track, populations, batch_size=min(len(populations), 16))


def stack(trees: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


class Lanes:
    """The runs of one job, made one after another. That keeps a CPU's caches warm.

    `states` holds every lane's leaves. Snapshots of them have a row a run, whatever the lanes.
    """

    def __init__(
        self, job: Job, group: Sequence[Problem], keys: Sequence[KeyData], device: Any
    ) -> None:
        fixed = (model_for([job.problem], group), job.algorithm, bare(job.problem))
        starts = [(key, np.int32(job.generations), job.initial) for key in keys]
        self.jobs = [job]
        self._compile(_start, _advance, fixed, starts, device)

    def _compile(self, start: Any, advance: Any, fixed: tuple, starts: list, device: Any) -> None:
        self.device, self._fixed = device, put(fixed, device)
        begin = Program(start, (*fixed, *starts[0]), device)
        if self.jobs[0].generations:
            self._step = Program(advance, (np.int32(0), *fixed, begin.shapes), device)
        self.states = [begin(*self._fixed, *put(arguments, device)) for arguments in starts]
        self.structure = begin.output

    def _state(self, lane: int) -> State:
        return jax.tree.unflatten(self.structure, self.states[lane])

    def prepare(self) -> None:
        """Wait for the compiler, so that timing `advance` measures the work alone."""
        self._step.ready()

    def advance(self, generations: int) -> None:
        step, count = self._step, jax.device_put(np.int32(generations), self.device)
        # Waiting for each lane keeps one core to a thread, and bounds the memory.
        self.states = [jax.block_until_ready(step(count, *self._fixed, *s)) for s in self.states]

    def measure(self) -> np.ndarray:
        """The tracked indicator of every run."""
        populations = [self._state(lane).population for lane in range(len(self.states))]
        program = Program(_measure, (self.jobs[0].track, populations[0]), self.device)
        track = put(self.jobs[0].track, self.device)
        return np.array([program(*track, *jax.tree.leaves(rows))[0] for rows in populations])

    def snapshot(self) -> list[np.ndarray]:
        return [np.stack(leaves) for leaves in zip(*jax.device_get(self.states), strict=True)]

    def restore(self, leaves: Sequence[np.ndarray]) -> None:
        self.states = [put(list(run), self.device) for run in zip(*leaves, strict=True)]


class VectorLane(Lanes):
    """The runs of several jobs as one batched program, which is what an accelerator wants."""

    def __init__(
        self, jobs: Sequence[Job], group: Sequence[Problem], keys: Sequence[KeyData], device: Any
    ) -> None:
        runs = [(job, key) for job in jobs for key in keys]
        model = model_for([job.problem for job, _ in runs], group)
        fixed = stack([(job.algorithm, bare(job.problem)) for job, _ in runs])
        start = stack([(key, np.int32(job.generations), job.initial) for job, key in runs])
        self.jobs, self._seeds = list(jobs), len(keys)
        self._compile(_start_all, _advance_all, (model, *fixed), [start], device)

    def measure(self) -> np.ndarray:
        population, values = self._state(0).population, []
        for i, job in enumerate(self.jobs):
            arguments = (job.track, population[i * self._seeds : (i + 1) * self._seeds])
            program = Program(_measure_all, arguments, self.device)
            values.append(program.on_trees(*arguments))
        return np.concatenate(values)

    def snapshot(self) -> list[np.ndarray]:
        return jax.device_get(self.states[0])

    def restore(self, leaves: Sequence[np.ndarray]) -> None:
        self.states = [put(list(leaves), self.device)]
