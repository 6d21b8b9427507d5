import numpy as np

from tests.literal.common import angle
from tests.literal.feasibility import shortlist
from tests.literal.msops import scores


def targets(pool, size):
    """The rows that stay as targets, and their directions."""
    rows = [i for i in range(len(pool.f)) if pool.violation[i] == 0]
    rays = pool.f - pool.f[rows].min(axis=0)
    angles = {(i, j): round(angle(rays[i], rays[j]), 12) for i in rows for j in rows}
    while len(rows) > size:
        rows.remove(min(rows, key=lambda i: (sorted(angles[i, j] for j in rows if j != i), -i)))
    return rows, rays[rows]


def fitness(pool, size):
    """The logarithm of the fitness of each row that competes."""
    sure, open_ = shortlist(pool, size)
    span = np.ptp(pool.f[pool.valid], axis=0)
    rays = targets(pool, size)[1] / span
    table = {i: scores((pool.f[i] - pool.ideal) / span, rays) for i in sure + open_}
    value = {i: min(table[i] - np.min([table[k] for k in table if k != i], axis=0)) for i in open_}
    for column in pool.f.T:
        value[min(np.flatnonzero(pool.violation == 0), key=lambda i: column[i])] = -np.inf
    return {i: value[i] for i in open_}


def select(pool, size):
    sure, value = shortlist(pool, size)[0], fitness(pool, size)
    return (sure + sorted(value, key=value.get))[:size]


def archive(pool):
    rows = np.flatnonzero(pool.violation == 0)
    return [i for i in rows if not any((pool.f[k] < pool.f[i]).all() for k in rows)]


def mate(pool, member, archived, u):
    """A row's only variable is its number."""
    at = pool.f if u[2] < 0.5 else np.arange(len(pool.f))[:, None]
    a, b = (archived[int(draw * len(archived))] for draw in u[:2])
    return a if np.linalg.norm(at[a] - at[member]) < np.linalg.norm(at[b] - at[member]) else b
