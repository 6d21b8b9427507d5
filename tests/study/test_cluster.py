"""A real scheduler and two worker processes, all on 127.0.0.1."""

import contextlib
import functools
import json
import socket
import subprocess
import sys
import time

import pytest

import jaxmoea as jm
from jaxmoea.study import cluster, read_study
from jaxmoea.study.ledger import StoredLedger
from tests.study.common import assert_same, environment, study_file

distributed = pytest.importorskip("distributed")

STUDY = """
seeds = 4
generations = 12
problems = ["model.py:problem"]
algorithms = [{name = "rvea", pop_size = 6, alpha = [1, 2]}]
"""
HURRY = """
from jaxmoea.run import batch, program
program._CPU_OPTIONS["xla_backend_optimization_level"] = batch._STRETCH = 0
"""
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path_factory):
    """The scheduler's address, and the workers. They run where the user's file is not."""
    home, env = tmp_path_factory.mktemp("workers"), environment(tmp_path_factory)
    with contextlib.ExitStack() as stack:

        def launch(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
            process = subprocess.Popen(command, cwd=home, env=env, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        note = home / "scheduler.json"
        scheduler = launch("scheduler", "--port", "0", "--scheduler-file", note)
        while not (note.exists() and note.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(note.read_text())["address"]
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", home]
        yield address, [launch("worker", address, *options) for _ in range(2)]


def test_losing_a_worker_gives_the_local_result(dask, tmp_path, monkeypatch, quick):
    address, workers = dask
    study = read_study(study_file(tmp_path, STUDY))
    monkeypatch.setattr(cluster, "LEG_SECONDS", 0)
    pause, pauses = StoredLedger.pause, []

    def kill_midway(*given):
        pause(*given)
        pauses.append(given)
        if len(pauses) == 6:
            workers[0].kill()

    monkeypatch.setattr(StoredLedger, "pause", kill_midway)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        client.run(functools.partial(exec, HURRY, {}))
        runs = study.run(tmp_path / "out", scheduler=address)
        assert workers[0].wait() != 0 and len(client.nthreads()) == 1
        assert_same(runs, study.run())
        assert_same(jm.load(tmp_path / "out"), runs)

        problem = jm.Problem.from_numpy(lambda x: 1 / 0, [0, 0], 1, n_obj=2)
        with pytest.raises(ZeroDivisionError):
            jm.sweep(problem, jm.RVEA(pop_size=6), seeds=1, generations=1, scheduler=client)
        assert client.status == "running"


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(jm.InputError, match="No Dask scheduler answers"):
            jm.sweep("dtlz2", "rvea", scheduler=f"tcp://127.0.0.1:{taken.getsockname()[1]}")
    with pytest.raises(jm.InputError, match="scheduler must be an address"):
        jm.sweep("dtlz2", "rvea", scheduler=8786)
