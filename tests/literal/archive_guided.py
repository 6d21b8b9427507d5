"""The working population of MaOEA/D-DRA (Algorithm 1, step 3) and of EAG-MOEA/D."""

import numpy as np

from tests.literal.common import nearest, scalarize


def update_working(pool, weights, bred_by, neighbors, kind):
    size = len(weights)
    working, z = list(range(size)), pool.f[:size][pool.valid[:size]].min(axis=0)

    def value(row, k):
        return pool.violation[row], scalarize(kind, pool.f[row] - z, weights[k])

    for child, subproblem in enumerate(bred_by, size):
        if pool.valid[child]:
            for k in nearest(weights, subproblem, neighbors):
                if value(child, k) <= value(working[k], k):
                    working[k] = child
            z = np.minimum(z, pool.f[child])
    return working
