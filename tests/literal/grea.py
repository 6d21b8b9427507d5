import numpy as np

from tests.literal.common import beats, dominates, front_cut


def grid(pool, rows, divisions):
    """Each row's cell, and its GCPD."""
    low, span = pool.f[rows].min(axis=0), np.ptp(pool.f[rows], axis=0)
    origin, width = low - span / (2 * divisions), span * (1 + 1 / divisions) / divisions
    at = (pool.f - origin) / np.where(span > 0, width, np.inf)
    return np.floor(at).astype(int), np.linalg.norm(at - np.floor(at), axis=1)


def closeness(a, b):
    return max(len(a) - abs(a - b).sum(), 0)


def mate(pool, size, divisions, pairs):
    rows = [i for i in range(size) if pool.valid[i]]
    cell, _ = grid(pool, rows, divisions)

    def ahead(a, b):
        same = pool.violation[a] == pool.violation[b]
        return beats(pool, a, b) or (same and dominates(cell[a], cell[b]))

    def gcd(a):
        return sum(closeness(cell[a], cell[b]) for b in rows if b != a)

    return [a if ahead(a, b) or (not ahead(b, a) and gcd(a) < gcd(b)) else b for a, b in pairs]


def select(pool, size, divisions):
    _, chosen, left = front_cut(pool, size)
    if not pool.valid[left[0]]:
        return chosen
    (cell, gcpd), n_obj = grid(pool, left, divisions), pool.f.shape[1]
    gr, gcd = cell.sum(axis=1), np.zeros(len(cell), int)
    while len(chosen) < size:
        q = min(left, key=lambda p: (gr[p], gcd[p], gcpd[p]))
        chosen, left = [*chosen, q], [p for p in left if p != q]
        others = []
        for p in left:
            gcd[p] += closeness(cell[p], cell[q])
            if (cell[p] == cell[q]).all():
                gr[p] += n_obj + 2
            elif dominates(cell[q], cell[p]):
                gr[p] += n_obj
            else:
                others.append(p)
        for r in others:
            sources = [p for p in others if p == r or dominates(cell[p], cell[r])]
            gr[r] += max(closeness(cell[p], cell[q]) for p in sources)
    return chosen
