"""MOEA/D-AWA's archive and its adjustment of the weights."""

import numpy as np

from tests.literal.common import dominates, scalarize


def sparsity(point, others):
    return np.prod(sorted(np.linalg.norm(point - other) for other in others)[: len(point)])


def thin(f, rows, count):
    """The positions in `rows` that are left."""
    left = list(range(len(rows)))
    while len(left) > count:
        left.remove(
            min(left, key=lambda i: sparsity(f[rows[i]], f[[rows[j] for j in left if j != i]]))
        )
    return left


def archive(pool, rows, capacity):
    rows = [i for i in rows if pool.violation[i] == 0]
    rows = [i for i in rows if not any(dominates(pool.f[j], pool.f[i]) for j in rows)]
    return [rows[i] for i in thin(pool.f, rows, capacity)]


def adjust(pool, members, archived, weights, z, moves):
    def best_for(w):
        return min(
            members + archived,
            key=lambda i: (pool.violation[i], scalarize("tchebycheff-product", pool.f[i] - z, w)),
        )

    members, weights = [best_for(w) for w in weights], weights.copy()
    kept = thin(pool.f, members, len(members) - moves)
    for place in sorted(set(range(len(members))) - set(kept)):
        present = pool.f[[members[i] for i in kept]]
        members[place] = max(archived, key=lambda i, present=present: sparsity(pool.f[i], present))
        y = pool.f[members[place]] - z
        weights[place] = 1 / np.maximum(y / y.sum(), 1e-6)
        weights[place] /= weights[place].sum()
        kept.append(place)
    return members, weights
