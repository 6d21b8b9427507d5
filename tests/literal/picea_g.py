from fractions import Fraction

import numpy as np

from tests.literal.common import dominates
from tests.literal.feasibility import shortlist


def select(pool, size, old_goals, u, luck):
    """The surviving rows, and the surviving goals."""
    sure, open_ = shortlist(pool, size)
    f = pool.f[sure + open_]
    goals = np.vstack([old_goals, f.min(axis=0) + 1.2 * np.ptp(f, axis=0) * u.T])
    meets = (pool.f[:, None] <= goals[None]).all(axis=2)
    met = meets[sure + open_].sum(axis=0).tolist()

    def standing(i):
        beaten = pool.violation[i] > 0 or any(dominates(pool.f[k], pool.f[i]) for k in open_)
        return beaten, -sum(Fraction(1, met[g]) for g in np.flatnonzero(meets[i])), luck[i]

    def goal_standing(g):
        fitness = 1 / (1 + (met[g] - 1) / (2 * size - 1)) if met[g] else 0.5
        return -fitness, luck[len(pool.f) + g]

    fittest = sorted(range(len(goals)), key=goal_standing)[: len(old_goals)]
    return (sure + sorted(open_, key=standing))[:size], goals[fittest]


def archive(pool, size):
    rows = np.flatnonzero(pool.violation == pool.violation.min())
    rows = [i for i in rows if not any(dominates(pool.f[k], pool.f[i]) for k in rows)]
    distance = np.linalg.norm(pool.f[:, None] - pool.f[None], axis=2)
    while len(rows) > size:
        rows.remove(min(rows, key=lambda i: (sorted(distance[i, rows]), -i)))
    return rows
