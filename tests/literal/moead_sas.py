"""MOEA/D-SAS's Algorithms 1 to 3."""

import numpy as np

from tests.literal.common import angle, d1_d2, nearest, region_of, scalarize
from tests.literal.nsga3 import niching


def select(pool, weights, luck, length, kind, closest, selection):
    """The survivors, and the number of fronts that they came from."""
    size, y = len(weights), np.where(pool.valid[:, None], pool.f - pool.ideal, 0)
    region = [region_of(row, weights) for row in y]
    limit = sorted(pool.violation)[size - 1]
    survivors = [i for i in range(len(y)) if pool.violation[i] < limit]
    left = [i for i in range(len(y)) if pool.violation[i] == limit]

    def closest_to(j):
        if closest == "angle":
            return sorted(left, key=lambda i: angle(y[i], weights[j]))[:length]
        line = []
        for k in nearest(weights, j, size):
            bucket = [i for i in left if region[i] == k]
            if y.shape[1] > 3:
                bucket.sort(key=lambda i, k=k: angle(y[i], weights[k]))
            line += bucket
        return line[:length]

    fronts = []
    while len(set(survivors).union(*fronts)) < size:
        lists = [
            sorted(closest_to(j), key=lambda i, w=w: (scalarize(kind, y[i], w, 10.0), i))
            for j, w in enumerate(weights)
        ]
        fronts += [{each[k] for each in lists if k < len(each)} for k in range(length)]
        left = [i for i in left if i not in set().union(*fronts)]

    count = 0
    while len(set(survivors) | fronts[count]) < size:
        survivors, count = sorted(set(survivors) | fronts[count]), count + 1
    rest = sorted(fronts[count] - set(survivors))
    if selection == "niche-count":
        across = [d1_d2(row, weights[k])[1] for row, k in zip(y, region, strict=True)]
        return niching(survivors, rest, region, across, size, luck), count + 1
    while len(survivors) < size:
        if selection == "random":
            best = min(rest, key=lambda i: luck[i])
        else:
            best = max(rest, key=lambda i: min((angle(y[i], y[p]) for p in survivors), default=0))
        survivors.append(best)
        rest.remove(best)
    return survivors, count + 1
