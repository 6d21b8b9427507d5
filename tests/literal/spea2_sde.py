"""SPEA2's fitness and truncation, on shifted distances."""

import numpy as np

from tests.literal.common import dominates


def distances(f, p, others):
    return sorted(np.linalg.norm(np.maximum(f[q], f[p]) - f[p]) for q in others if q != p)


def fitness(pool):
    """By violation first. An infeasible row neither dominates nor is dominated."""
    f, k = pool.f, int(np.sqrt(len(pool.f)))
    feasible, valid = np.flatnonzero(pool.violation == 0), np.flatnonzero(pool.valid)
    strength = {q: sum(dominates(f[q], f[p]) for p in feasible) for q in feasible}
    values = []
    for p in range(len(f)):
        raw = sum(strength[q] for q in feasible if dominates(f[q], f[p])) if p in feasible else 0
        values.append((pool.violation[p], raw + 1 / (2 + distances(f, p, valid)[k - 1])))
    return values


def select(pool, size):
    values = fitness(pool)
    best = [p for p, (violation, value) in enumerate(values) if violation == 0 and value < 1]
    if len(best) <= size:
        return sorted(range(len(values)), key=values.__getitem__)[:size]
    while len(best) > size:
        best.remove(min(best, key=lambda p: (distances(pool.f, p, best), -p)))
    return best
