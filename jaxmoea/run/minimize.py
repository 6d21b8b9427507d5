"""One run."""

import warnings
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxmoea.core import Algorithm, InputError, Problem, State
from jaxmoea.core.checks import is_traced, whole
from jaxmoea.results import Result
from jaxmoea.run.batch import default_device
from jaxmoea.run.job import Job
from jaxmoea.run.lanes import as_key
from jaxmoea.run.program import is_tracing
from jaxmoea.run.schedule import execute, plan

MAX_SEED = 2**32 - 1


def minimize(
    problem: Problem | str,
    algorithm: Algorithm | str | None = None,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | Array = 0,
    initial: ArrayLike | Sequence[Sequence[float]] | None = None,
    track: str | None = None,
    track_every: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Run `algorithm` on `problem`. It also works inside `jax.jit` and `jax.vmap`.

    Args:
        problem, algorithm: objects or names. Left out, the algorithm is a measured default.
        generations: steps after the initial population. The default budget is 500 of them.
        evaluations: the budget instead, with the initial population. It is never exceeded.
        seed: an integer, traced or not, or a JAX key.
        initial: solutions to start from, a row each, as many or as few as you have.
        track: an indicator, such as "igd" or "hv", to record in `result.history`.
        track_every: generations between two records. By default there are about 50 records.
        progress: show a bar. By default one appears on long work, in a terminal or a notebook.
    """
    job = Job.of(
        problem,
        algorithm,
        generations=generations,
        evaluations=evaluations,
        initial=initial,
        track=track,
        track_every=track_every,
    )
    key = key_data(seed)
    if is_tracing((job.problem, job.algorithm, job.initial, key)):
        return _traced(job, as_key(key))

    devices = [default_device()]
    number = int(key[0]) << 32 | int(key[1])
    ((_, future),) = execute(plan([(job, [number])], devices), devices, progress)
    result = future.result()[0][0]
    if not (result.violation <= 0).any():
        warnings.warn(f"The run found nothing: {result._why_empty()}", stacklevel=2)
    return jax.device_put(result)


def key_data(seed: Any) -> Any:
    """The two words of the threefry key that `seed` stands for."""
    dtype, shape = getattr(seed, "dtype", None), getattr(seed, "shape", ())
    if dtype is not None and jnp.issubdtype(dtype, jax.dtypes.prng_key) and not shape:
        return jax.random.key_data(seed)[-2:]
    if dtype == np.uint32 and shape == (2,):  # jax.random.PRNGKey
        return seed
    if shape or (is_traced(seed) and not jnp.issubdtype(seed.dtype, jnp.integer)):
        raise InputError(
            f"seed must be one integer or one key, not an array of {dtype} with shape {shape}. "
            "For many seeds use jm.sweep or jax.vmap."
        )
    if is_traced(seed):
        return jnp.stack([jnp.zeros((), "uint32"), seed.astype("uint32")])
    return np.array([0, whole("seed", seed, 0, MAX_SEED)], np.uint32)


def _traced(job: Job, key: Array) -> Result:
    """The whole run as part of the caller's program."""
    problem, algorithm, values = job.problem, job.algorithm, None

    def advance(state: State, steps: Any) -> tuple[State, Any]:
        state = jax.lax.fori_loop(0, steps, lambda _, state: algorithm.step(state, problem), state)
        return state, job.track and job.track(state.population)

    state = algorithm.init(key, problem, job.generations, job.initial)
    if job.track is None:
        state, _ = advance(state, job.generations)
    else:
        state, values = jax.lax.scan(advance, state, np.diff(job.marks, prepend=0))
    population = state.population.replace(ignore_constraints=False)
    names = problem.var_names, problem.obj_names
    return Result(population, state.evaluations, *names, job.history(values))
