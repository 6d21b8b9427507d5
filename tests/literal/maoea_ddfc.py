"""MaOEA-DDFC's Algorithms 2 to 6."""

import numpy as np

from tests.literal.common import beats, extreme, front_cut, intercepts


def favourable_convergence(y, floor):
    """Eqs. 1 and 2, with the weights written out."""
    weights = (y == 0).astype(float) if (y == 0).any() else (1 / y) / (1 / y).sum()
    return max(np.maximum(weights, floor) * y)


def tournament(pool, a, b, ideal, floor, by_convergence):
    """On a tie the second wins, which is a coin because both were drawn at random."""
    if beats(pool, a, b) or beats(pool, b, a):
        return a if beats(pool, a, b) else b
    first, second = (favourable_convergence(pool.f[i] - ideal, floor) for i in (a, b))
    return a if by_convergence and first < second else b


def project(f):
    y = f - f.min(axis=0)
    cuts = intercepts(y[[extreme(y, axis) for axis in range(y.shape[1])]])
    span = y.max(axis=0) if cuts is None else cuts
    y = y / np.where(span > 0, span, 1)
    return [row / row.sum() if row.any() else np.full(len(row), 1 / len(row)) for row in y]


def select(pool, size, luck, neighbors, candidates, floor):
    _, survivors, critical = front_cut(pool, size)
    if not pool.valid[critical[0]]:
        return survivors
    rows = sorted(survivors + critical)
    point = dict(zip(rows, project(pool.f[rows]), strict=True))

    def density(u):
        others = survivors or [v for v in critical if v != u]
        near = sorted(max(np.linalg.norm(point[u] - point[v]), 1e-12) for v in others)
        return sum(1 / distance for distance in near[:neighbors])

    while len(survivors) < size:
        few = sorted(critical, key=density)[:candidates]
        appeal = [
            1 / max(favourable_convergence(pool.f[u] - pool.ideal, floor), 1e-12) for u in few
        ]
        winner = few[
            np.searchsorted(np.cumsum(appeal), luck[len(survivors)] * sum(appeal), "right")
        ]
        survivors.append(winner)
        critical.remove(winner)
    return survivors
