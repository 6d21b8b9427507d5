"""NSGA-II's survival."""

import numpy as np

from tests.literal.common import front_cut


def crowding(f, front):
    distance = dict.fromkeys(front, 0.0)
    for values in f.T:
        line = sorted(front, key=lambda i, values=values: (values[i], i))
        span = values[line[-1]] - values[line[0]]
        for before, row, after in zip(line, line[1:], line[2:], strict=False):
            distance[row] += (values[after] - values[before]) / span if span > 0 else 0
        distance[line[0]] = distance[line[-1]] = np.inf
    return distance


def select(pool, size):
    _, sure, critical = front_cut(pool, size)
    distance = crowding(pool.f, critical)
    return sure + sorted(critical, key=lambda i: (-distance[i], i))[: size - len(sure)]
