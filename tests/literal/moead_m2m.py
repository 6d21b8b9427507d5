import numpy as np

from tests.literal.common import beats, region_of, sort_fronts
from tests.literal.feasibility import shortlist


def crowding(f, front):
    distance = dict.fromkeys(front, 0.0)
    for values in f.T:
        line = sorted(front, key=lambda i: values[i])
        span = values[line[-1]] - values[line[0]]
        for before, i, after in zip(line, line[1:], line[2:], strict=False):
            distance[i] += (values[after] - values[before]) / span if span else 0
        distance[line[0]] = distance[line[-1]] = np.inf
    return distance


def select(pool, weights, shares, luck):
    """A list of rows for each region."""
    sure, open_ = shortlist(pool, sum(shares))
    rows, regions = sorted(sure + open_), []
    for k, share in enumerate(shares):
        members, kept = [i for i in rows if region_of(pool.f[i] - pool.ideal, weights) == k], []
        for front in sort_fronts(members, lambda i, j: beats(pool, i, j)):
            distance = crowding(pool.f, front)
            kept += sorted(front, key=lambda i: -distance[i])[: share - len(kept)]
        draws = luck[sum(shares[:k]) :][len(kept) : share]
        regions.append(kept + [rows[int(u * len(rows))] for u in draws])
    return regions


def step(side, size, progress):
    return (2 * side - 1) * (1 - (1 - size) ** -((1 - progress) ** 0.7))


def repair(value, parent, low, high, u):
    bound = low if value < low else high if value > high else None
    return value if bound is None else bound + u * ((bound + parent) / 2 - bound)
