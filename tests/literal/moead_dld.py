"""MOEA/DLD's Algorithms 2 to 4, as printed."""

import numpy as np

from tests.literal.common import dominates, region_of, scalarize


def select(pool, weights, luck, theta, normalize):
    y = pool.f - pool.ideal
    if normalize:
        y = y / (pool.f[pool.valid].max(axis=0) - pool.ideal)

    def compare(a, b, w):
        if dominates(pool.f[a], pool.f[b]):
            return True
        if dominates(pool.f[b], pool.f[a]):
            return False
        return scalarize("pbi", y[a], w, theta) < scalarize("pbi", y[b], w, theta)

    def constrained_compare(a, b, w):
        first, second = pool.violation[a], pool.violation[b]
        if first == 0:
            return second > 0 or compare(a, b, w)
        return second > 0 and first <= second and compare(a, b, w)

    regions = [[] for _ in weights]
    for row in np.flatnonzero(pool.valid):
        members, w = regions[k := region_of(y[row], weights)], weights[k]
        beaten = [i for i, member in enumerate(members) if constrained_compare(row, member, w)]
        members.insert(beaten[0] if beaten else len(members), row)

    survivors = []
    for depth in range(len(y)):
        level = [members[depth] for members in regions if len(members) > depth]
        survivors += sorted(level, key=lambda row: luck[row])[: len(weights) - len(survivors)]
    return survivors
