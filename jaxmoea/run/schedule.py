"""Cuts work into batches, and runs them on every device or core. This is the one place that
chooses between a CPU's way (one run at a time on each core) and an accelerator's (vmap)."""

import collections
import math
import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from typing import Any

import jax

from jaxmoea.core import InputError, Problem
from jaxmoea.core.checks import MAX_SEEDS, whole
from jaxmoea.results import Result
from jaxmoea.run.batch import Batch, Snapshot, Watcher
from jaxmoea.run.grouping import on_host, shape_of
from jaxmoea.run.job import Job
from jaxmoea.run.memory import check_fits, device_bytes, run_bytes
from jaxmoea.run.program import chosen_device
from jaxmoea.run.progress import ProgressBar

Work = Sequence[tuple[Job, Sequence[int]]]  # each job with the seeds that are still to run

_CPU_BATCH = 16  # runs that share their bookkeeping on the host
_LARGEST_GROUP = 12  # problems in one program; each adds to its compile time
_SHARE = 0.5  # of a device's memory that batches may fill


def workers(devices: Sequence[Any] | None = None) -> list[Any]:
    """A device for each thread. One call hardly uses a second core, so each core gets a thread."""
    if devices is None:
        devices = [chosen] if (chosen := chosen_device()) else jax.local_devices()
    elif not (isinstance(devices, list | tuple) and devices) or not all(
        isinstance(device, jax.Device) for device in devices
    ):
        raise InputError(f"devices must be a list such as jax.devices()[:2], not {devices!r}.")
    if devices[0].platform != "cpu":
        return list(devices)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return [devices[i % len(devices)] for i in range(max(cores or 1, len(devices)))]


def plan(work: Work, devices: Sequence[Any], batch_size: int | None = None) -> list[Batch]:
    """Batches that cover `work`, for the threads of `workers()`.

    Which problems share a program depends on the jobs alone, not on the seeds that are left.
    """
    if batch_size is not None:
        batch_size = whole("batch_size", batch_size, 1, MAX_SEEDS)
    programs = collections.defaultdict(list)
    for job, seeds in work:
        job.problem._model.check()
        check_fits(job, devices[0], min(batch_size or 1, max(len(seeds), 1)))
        settings = (
            jax.tree.structure(job.algorithm),
            jax.numpy.shape(job.initial is None or job.initial),
        )
        programs[shape_of(job.problem), settings].append((job, tuple(seeds)))

    batches: list[Batch] = []
    for alike in programs.values():
        problems = list({id(job.problem): job.problem for job, _ in alike}.values())
        for start in range(0, len(problems), _LARGEST_GROUP):
            group = tuple(problems[start : start + _LARGEST_GROUP])
            own = [(job, seeds) for job, seeds in alike if seeds and _among(job.problem, group)]
            in_turn = on_host(group[0]) or (batch_size is None and devices[0].platform == "cpu")
            batches += (
                _in_turn(own, group, devices)
                if in_turn
                else _vectorized(own, group, devices, batch_size)
            )
    return batches


def _among(problem: Problem, group: Sequence[Problem]) -> bool:
    return any(problem is member for member in group)


def _room(job: Job, devices: Sequence[Any]) -> int:
    """How many runs each thread may hold at once."""
    sharing = len(devices) if devices[0].platform == "cpu" else 1
    return max(int(_SHARE * device_bytes(devices[0]) / sharing / run_bytes(job)), 1)


def _cut(items: Sequence, most: int, multiple: int = 1) -> list[tuple]:
    """`items` in even parts of at most `most`, and if possible a multiple of `multiple` parts."""
    parts = min(math.ceil(len(items) / most / multiple) * multiple, len(items))
    return [
        tuple(items[i * len(items) // parts : (i + 1) * len(items) // parts]) for i in range(parts)
    ]


def _in_turn(work: Work, group: tuple[Problem, ...], devices: Sequence[Any]) -> Iterator[Batch]:
    for job, seeds in work:
        host = on_host(job.problem)
        most = 1 if host else min(_CPU_BATCH, _room(job, devices))
        parts = _cut(seeds, most, len(devices))
        # A steady-state turn is too little work for one run, so there a batch shares each turn.
        width = max(map(len, parts)) if job.algorithm._brood(job.problem) == 1 else 1
        for part in parts:
            yield Batch(
                (job,), part, (job.problem,) if host else group, width if width > 1 else None
            )


def _vectorized(
    work: Work, group: tuple[Problem, ...], devices: Sequence[Any], batch_size: int | None
) -> Iterator[Batch]:
    together = collections.defaultdict(list)
    for job, seeds in work:
        together[seeds, job.generations, job.marks].append(job)
    for (seeds, _, _), jobs in together.items():
        most = batch_size or _room(jobs[0], devices)
        for some in _cut(jobs, most):
            parts = _cut(seeds, most // len(some), len(set(devices)))
            yield from (Batch(some, part, group, max(map(len, parts))) for part in parts)


class _Stopped(Exception):
    """Ends a thread's batch once nobody waits for it."""


def execute(
    batches: Sequence[Batch],
    devices: Sequence[Any],
    progress: bool | None = None,
    run: Callable[[Batch, Any, Watcher], list[Result]] = Batch.run,
) -> Iterator[tuple[Batch, "Future[list[Result]]"]]:
    """Each batch with its finished future, as they end. Closing the iterator stops the rest."""
    stop, free = threading.Event(), queue.SimpleQueue[Any]()
    needs = max((run_bytes(job) for batch in batches for job in batch.jobs), default=1)
    shared = devices[0].platform == "cpu"
    threads = (
        min(len(devices), max(device_bytes(devices[0]) // needs, 1)) if shared else len(devices)
    )
    for device in devices[:threads]:
        free.put(device)
    bar = ProgressBar(sum(batch.runs * batch.generations for batch in batches), progress)

    def work(batch: Batch) -> list[Result]:
        device, counted = free.get(), 0

        def watch(generation: int, snapshot: Callable[[], Snapshot]) -> None:
            nonlocal counted
            bar.add(batch.runs * (generation - counted))
            counted = generation
            if stop.is_set():
                raise _Stopped

        try:
            return run(batch, device, watch)
        finally:
            free.put(device)

    # Users' Python code runs in their own thread: it may not be safe in any other.
    here = [batch for batch in batches if len(batches) == 1 or on_host(batch.jobs[0].problem)]
    mine, pool = set(here), ThreadPoolExecutor(threads, "jaxmoea")
    try:
        futures = {pool.submit(work, batch): batch for batch in batches if batch not in mine}
        yield from ((futures.pop(future), future) for future in as_completed(list(futures)))
        for batch in here:
            future: Future[list[Result]] = Future()
            try:
                future.set_result(work(batch))
            except Exception as error:
                future.set_exception(error)
            yield batch, future
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
        bar.close()
