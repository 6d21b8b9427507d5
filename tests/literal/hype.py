from fractions import Fraction

import numpy as np

from tests.literal.common import front_cut


def fitness(covers, k):
    """Of each row of `covers`, when k of them are to go. In fractions, so that ties are exact."""
    counts, value, chance = covers.sum(axis=0), [0] * len(covers), Fraction(1)
    for c in range(1, k + 1):
        if c > 1:
            chance *= Fraction(k - (c - 1), len(covers) - (c - 1))
        for i, n in enumerate(covers[:, counts == c].sum(axis=1)):
            value[i] += int(n) * chance / c
    return value


def select(pool, size, u, luck, reference=None):
    """The survivors, and the mating fitness of the feasible ones."""
    _, sure, left = front_cut(pool, size)
    f = pool.f[[i for i in sure + left if pool.valid[i]]]
    corner = f.max(axis=0) + 0.2 * np.ptp(f, axis=0) if reference is None else reference
    samples = f.min(axis=0) + u.T * (corner - f.min(axis=0))
    covers = (pool.f[:, None] <= samples[None]).all(axis=2)
    while (k := len(sure) + len(left) - size) > 0:
        left.remove(min(zip(fitness(covers[left], k), luck[left], left, strict=True))[2])
    feasible = [i for i in sure + left if pool.violation[i] == 0]
    return sure + left, dict(zip(feasible, fitness(covers[feasible], len(feasible)), strict=True))
