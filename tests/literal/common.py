"""Textbook pieces in plain loops. Nothing here shares code with the package."""

import numpy as np


def dominates(a, b):
    pairs = list(zip(a.tolist(), b.tolist(), strict=True))
    return all(p <= q for p, q in pairs) and any(p < q for p, q in pairs)


def beats(pool, i, j):
    """Deb's constrained dominance."""
    if pool.violation[i] == 0 and pool.violation[j] == 0:
        return dominates(pool.f[i], pool.f[j])
    return pool.violation[i] < pool.violation[j]


def sort_fronts(rows, better):
    left, fronts = list(rows), []
    while left:
        fronts.append([j for j in left if not any(better(i, j) for i in left)])
        left = [j for j in left if j not in fronts[-1]]
    return fronts


def front_cut(pool, size):
    """The fronts up to the one that reaches `size`: (all of them, sure rows, critical front)."""
    fronts, sure = sort_fronts(range(len(pool.f)), lambda i, j: beats(pool, i, j)), []
    for count, front in enumerate(fronts, 1):
        if len(sure) + len(front) >= size:
            return fronts[:count], sure, front
        sure = sure + front
    raise AssertionError("the pool is smaller than the population")


def d1_d2(y, w):
    w = w / np.linalg.norm(w)
    return y @ w, np.linalg.norm(y - (y @ w) * w)


def angle(a, b):
    a, b = (v / np.linalg.norm(v) if v.any() else np.ones(len(v)) / len(v) ** 0.5 for v in (a, b))
    return 2 * np.arcsin(np.linalg.norm(a - b) / 2)


def region_of(y, weights):
    return int(np.argmax(weights @ y / np.linalg.norm(weights, axis=1)))


def nearest(points, i, size):
    distance = np.linalg.norm(points - points[i], axis=1) ** 2
    return sorted(range(len(points)), key=lambda j: (round(distance[j], 12), j))[:size]


def scalarize(kind, y, w, theta=5.0):
    if kind == "ws":
        return y @ w
    if kind == "pbi":
        along, across = d1_d2(y, w)
        return abs(along) + theta * across
    w = np.maximum(w, 1e-6)
    return max(abs(y) / w) if kind == "tchebycheff-quotient" else max(abs(y) * w)


def extreme(y, axis):
    """The row of `y` that minimises the achievement function of one axis."""
    weights = np.where(np.arange(y.shape[1]) == axis, 1, 1e6)
    return int(np.argmin([max(row * weights) for row in y]))


def intercepts(corners):
    """None if the plane is degenerate."""
    if np.linalg.matrix_rank(corners) < len(corners):
        return None
    with np.errstate(divide="ignore"):
        cuts = 1 / np.linalg.solve(corners, np.ones(len(corners)))
    return cuts if np.all(np.isfinite(cuts) & (cuts > 0)) else None


class Normalizer:
    """The robust normalisation of NSGA-III."""

    def __init__(self, n_obj):
        self.ideal, self.worst = np.full(n_obj, np.inf), np.full(n_obj, -np.inf)
        self.corners = np.empty((0, n_obj))

    def __call__(self, f, violation):
        feasible, valid = f[violation == 0], np.isfinite(violation)
        for row in feasible:
            self.ideal, self.worst = np.minimum(self.ideal, row), np.maximum(self.worst, row)
        z = self.ideal if np.isfinite(self.ideal).all() else f[valid].min(axis=0)
        span = np.zeros(len(z))
        if len(feasible):
            first = np.array([a for a in feasible if not any(dominates(b, a) for b in feasible)])
            candidates = np.vstack([self.corners, first])
            y = np.where(candidates - z < 1e-3, 0, candidates - z)
            self.corners = candidates[[extreme(y, axis) for axis in range(len(z))]]
            cuts = intercepts(self.corners - z)
            degenerate = cuts is None or (cuts <= 1e-6).any()
            span = first.max(axis=0) - z if degenerate else np.minimum(cuts, self.worst - z)
        span = np.where(span > 1e-6, span, f[valid].max(axis=0) - z)
        return np.where(valid[:, None], (f - z) / np.where(span > 0, span, 1), 0)
