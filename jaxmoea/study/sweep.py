"""Many runs: every problem with every algorithm and every seed."""

import collections
import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

import jax
import numpy as np

from jaxmoea.results import Reference, Result, Sweep
from jaxmoea.run.grid import label_algorithms, label_problems, seed_list
from jaxmoea.run.job import Job
from jaxmoea.run.memory import check_results_fit
from jaxmoea.run.schedule import execute, plan, workers


def sweep(
    problems: Any,
    algorithms: Any,
    *,
    seeds: int | Iterable[int] = 10,
    generations: int | None = None,
    evaluations: int | None = None,
    initial: Any = None,
    track: str | None = None,
    track_every: int | None = None,
    batch_size: int | None = None,
    devices: Sequence[Any] | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Run every algorithm on every problem with every seed, on all devices or cores.

    Args:
        problems, algorithms: one, a list, or a dict from your own labels; objects or names. An
            algorithm with a list as a setting, such as `MOEADLD(theta=[1, 5])`, gives a column
            for each value.
        seeds: how many, counting from 0, or the seeds themselves.
        generations, evaluations, initial, track, track_every, progress: as in `minimize`.
        batch_size: how many runs one vmapped program holds. By default an accelerator takes as
            many as fit, and each core of a CPU takes one at a time, which is fastest there.
        devices: JAX devices to use instead of all local ones.
    """
    rows, columns, seeds = label_problems(problems), label_algorithms(algorithms), seed_list(seeds)
    options: dict[str, Any] = {"generations": generations, "evaluations": evaluations}
    options |= {"initial": initial, "track": track, "track_every": track_every}
    cell_of = {
        Job.of(problem, algorithm, **options): (i, j)
        for i, problem in enumerate(rows.values())
        for j, algorithm in enumerate(columns.values())
    }
    work, threads = [(job, seeds) for job in cell_of], workers(devices)
    check_results_fit(work)

    order, parts = {seed: i for i, seed in enumerate(seeds)}, collections.defaultdict(dict)
    with contextlib.closing(execute(plan(work, threads, batch_size), threads, progress)) as ended:
        for batch, future in ended:
            for job, result in zip(batch.jobs, future.result(), strict=True):
                parts[cell_of[job]][order[batch.seeds[0]]] = result
    cells = {cell: join([part[i] for i in sorted(part)]) for cell, part in sorted(parts.items())}
    references = [Reference.of(problem) for problem in rows.values()]
    return Sweep(list(rows), list(columns), seeds, cells, references)


def join(results: Sequence[Result]) -> Result:
    """Batches of one job as one."""
    first = results[0]
    runs = [(r.population, r.evaluations, r.history and r.history.values) for r in results]
    population, spent, values = jax.tree.map(lambda *parts: np.concatenate(parts), *runs)
    history = first.history and first.history.replace(values=values)
    return first.replace(population=population, evaluations=spent, history=history)
