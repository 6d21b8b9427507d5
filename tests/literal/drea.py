"""DrEA's Algorithm 2, with Definition 1 and Eqs. 7 to 9."""

import numpy as np

from tests.literal.common import Normalizer, d1_d2, front_cut, region_of, sort_fronts


def select(pool, weights, luck, progress, normalize):
    size = len(weights)
    normalizer = Normalizer(pool.f.shape[1])
    # The run began with the parents, which were all that the ideal point then knew.
    normalizer(pool.f[:size], pool.violation[:size])
    y = normalizer(pool.f, pool.violation) if normalize else pool.f - pool.ideal
    _, sure, critical = front_cut(pool, size)
    enough = (pool.violation == 0).sum() >= size
    survivors, candidates = ([], sure + critical) if enough else (sure, critical)

    regions = [[] for _ in weights]
    for row in sorted(candidates):
        regions[region_of(y[row], weights)].append(row)
    quota = [0] * size
    order = sorted(range(size), key=lambda k: (len(regions[k]), luck[k]))
    while sum(quota) < size - len(survivors):
        for k in order:
            if quota[k] < len(regions[k]) and sum(quota) < size - len(survivors):
                quota[k] += 1

    beta = np.pi * (1 - 1 / (1 + np.exp(-3 * progress))) / 1.5
    for members, w, places in zip(regions, weights, quota, strict=True):
        if places:
            survivors = survivors + _ranked(members, y, w, beta, places)[:places]
    return survivors


def _ranked(members, y, w, beta, places):
    def d_dominates(a, b):
        return d1_d2(y[a], w)[0] + d1_d2(y[a] - y[b], w)[1] / np.tan(beta) < d1_d2(y[b], w)[0]

    d2 = {p: d1_d2(y[p], w)[1] for p in members}
    radius = (max(d2.values()) - min(d2.values())) / places

    def sharing(p, q):
        distance = d1_d2(y[p] - y[q], w)[1]
        return 1 / (1 + distance) if distance < radius else 0

    crowding = {
        p: sum(sharing(p, q) for q in members if q != p) / max(d2[p], 1e-12) for p in members
    }
    crowding[min(members, key=d2.get)] = -np.inf
    return [
        p
        for front in sort_fronts(members, d_dominates)
        for p in sorted(front, key=lambda p: (crowding[p], d2[p]))
    ]
