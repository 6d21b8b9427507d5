import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxmoea as jm
from jaxmoea.run.job import Job
from jaxmoea.run.program import precision
from jaxmoea.study.identity import Fingerprint, job_record, same_job
from jaxmoea.study.source import digest


def scaled(weights):
    inner = jax.jit(lambda x: x * weights)
    return jm.Problem(lambda x: jax.nn.relu(inner(x))[:2], np.zeros(len(weights)), 1)


def test_a_jax_function_is_known_by_what_it_computes():
    weights = np.ones(500, np.float32)
    record = Fingerprint(scaled(weights)).record()
    assert Fingerprint(scaled(weights.copy()).replace(name="other")).is_exactly(record)
    nudged = weights.copy()
    nudged[1] = np.nextafter(nudged[1], 2)
    for old in (record, record | {"versions": {"jax": "0.1"}}):
        mark = Fingerprint(scaled(nudged))
        assert not mark.is_exactly(old) and not mark.is_after_upgrade(old)
    with precision(True):
        assert not Fingerprint(scaled(weights)).is_exactly(record)


def test_after_an_upgrade_the_values_decide():
    record = Fingerprint(jm.get_problem("wfg4", 2, n_var=6, k=2)).record() | {"program": "old"}
    assert Fingerprint(jm.get_problem("wfg4", 2, n_var=6, k=2)).is_after_upgrade(record)
    assert not Fingerprint(jm.get_problem("wfg4", 2, n_var=6, k=4)).is_after_upgrade(record)


LIMITS = {"stress": 3.0}


def helper(x):
    return x * LIMITS["stress"]


@dataclasses.dataclass
class Simulator:
    mesh: int

    def __call__(self, x):
        return [helper(value) for value in x]


def test_python_code_is_known_by_its_source_and_what_it_refers_to(monkeypatch):
    before = digest(Simulator(3))
    assert digest(Simulator(3)) == before != digest(Simulator(4))
    monkeypatch.setitem(LIMITS, "stress", 4.0)
    assert digest(Simulator(3)) != before
    assert digest(functools.partial(helper, 1)) != digest(functools.partial(helper, 2))
    first, second = (lambda x: x + 1), (lambda x: x + 2)
    assert all(digest(first, text) != digest(second, text) for text in (False, True))
    typed = [eval(f"lambda x: jnp.sin(x) + {n}", {"jnp": jnp}) for n in (1, 1, 2)]
    assert digest(typed[0]) == digest(typed[1]) != digest(typed[2])


def test_a_pymoo_problem_is_the_same_after_use():
    problems = pytest.importorskip("pymoo.problems")
    problem = jm.Problem.from_pymoo(problems.get_problem("zdt1"))
    record = Fingerprint(problem).record()
    problem._model(np.zeros((1, 30)), None), problem.pareto_front()
    assert Fingerprint(problem).is_exactly(record)
    sharp, flat = (problems.get_problem("dtlz4", alpha=alpha) for alpha in (100, 10))
    record = Fingerprint(jm.Problem.from_pymoo(sharp)).record()
    assert not Fingerprint(jm.Problem.from_pymoo(flat)).is_exactly(record)


def test_jobs_agree_in_what_decides_their_runs():
    problem = jm.get_problem("zdt1", n_var=2)

    def record(algorithm="rvea", problem=problem, **options):
        return job_record(Job.of(problem, algorithm, **{"generations": 9} | options), "p")

    plain, tracked = record(), record(track="hv")
    assert same_job(plain, record(jm.RVEA(pop_size=100), generations=None, evaluations=1050))
    assert not same_job(plain, record(initial=[[0, 0]]))
    assert not same_job(record(initial=[[0, 1]]), record(initial=[[0, 0]]))
    assert not same_job(tracked, record(track="hv", track_every=3))
    moved = problem.replace(reference_point=(2.0, 2.0))
    assert not same_job(tracked, record(problem=moved, track="hv"))
    del plain["algorithm"]["alpha"]  # as if a later release had added the setting
    assert same_job(plain, record()) and not same_job(plain, record(jm.RVEA(alpha=1)))
