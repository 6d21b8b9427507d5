import numpy as np

from tests.literal.common import scalarize
from tests.literal.feasibility import shortlist


def unit(v):
    return v / np.linalg.norm(v) if v.any() else np.ones(len(v)) / len(v) ** 0.5


def scores(y, targets, q=100):
    """A row's min-max scores, then its VADS scores. A zero stands as 1e-30."""
    targets = [unit(v) for v in targets]
    min_max = [max(scalarize("tchebycheff-quotient", y, v), 1e-30) for v in targets]
    length = np.log(max(np.linalg.norm(y), 1e-30))
    vads = [length - q * np.log(max(unit(y) @ v, 1e-30)) for v in targets]
    return np.concatenate([np.log(min_max), vads])


def select(pool, targets):
    """The survivors, the best first."""
    sure, open_ = shortlist(pool, len(targets))
    rows = sorted(sure + open_)
    table = np.array([scores(pool.f[i] - pool.ideal, targets) for i in rows])
    ranks = np.argsort(np.argsort(table, axis=0, kind="stable"), axis=0)
    order = sorted((pool.violation[i], sorted(own), i) for i, own in zip(rows, ranks, strict=True))
    return [i for *_, i in order[: len(targets)]]
