import itertools

import numpy as np

from tests.literal.common import dominates
from tests.literal.feasibility import shortlist


def score(y, j):
    return max(y * np.where(np.arange(len(y)) == j, 1, 1e6))


def classify(pool, rows):
    """Each class as positions in `rows`, its target first."""
    n_obj, y = pool.f.shape[1], pool.f[rows] - pool.f[rows].min(axis=0)
    shares = [len(range(j, len(rows), n_obj)) for j in range(n_obj)]
    classes, free = [[] for _ in shares], range(len(rows))
    while free:
        short = [j for j in range(n_obj) if len(classes[j]) < shares[j]]
        for i in free:
            classes[min(short, key=lambda j: score(y[i], j))].append(i)
        free = []
        for j, members in enumerate(classes):
            members.sort(key=lambda i: (pool.violation[rows[i]], score(y[i], j), i))
            free, classes[j] = free + members[shares[j] :], members[: shares[j]]
    return classes


def targets(pool, rows):
    return [rows[members[0]] for members in classify(pool, rows)]


def reduce(pool, size):
    """The first stage, on feasible rows. Child i is bred by the class of member i."""
    y, chosen = pool.f - pool.f[:size].min(axis=0), []
    for j, members in enumerate(classify(pool, range(size))):
        both = members + [size + i for i in members]
        chosen += sorted(both, key=lambda i: (score(y[i], j), i))[: len(members)]
    return chosen


def diversify(pool, size, heads):
    """The second stage's survivors, and which of its three cases applied."""
    (sure, open_), f = shortlist(pool, size), pool.f
    room = size - len(sure)
    inside = [i for i in open_ if (f[i] <= f[heads].max(axis=0)).all()]
    best = [i for i in inside if not any(dominates(f[k], f[i]) for k in inside)]
    if len(inside) <= room:
        anchors = [(a + b) / 2 for a, b in itertools.combinations_with_replacement(f[heads], 2)]
        rest = [i for i in open_ if i not in inside]
        rest.sort(key=lambda i: min(np.linalg.norm(f[i] - anchor) for anchor in anchors))
        return (sure + inside + rest)[:size], 1
    if len(best) <= room:
        rest = [i for i in inside if i not in best]
        rest.sort(key=lambda i: -min(np.linalg.norm(f[i] - f[k]) for k in best))
        return (sure + best + rest)[:size], 2
    y = f / np.ptp(f, axis=0)
    while len(best) > room:
        nearest = {i: min((np.linalg.norm(y[i] - y[k]), k) for k in best if k != i) for i in best}
        for i in sorted(nearest, key=lambda i: nearest[i][0]):
            if len(best) > room and nearest[i][1] in best:
                best.remove(i)
    return sure + best, 3
