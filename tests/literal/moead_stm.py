import numpy as np

from tests.literal.common import d1_d2, scalarize


def value(pool, i, w):
    return scalarize("tchebycheff-quotient", pool.f[i] - pool.ideal, w) if pool.valid[i] else 0


def select(pool, weights):
    """Each subproblem's partner, by one proposal at a time."""
    y = np.where(pool.valid[:, None], pool.f - pool.ideal, 0) / np.ptp(pool.f[pool.valid], axis=0)
    wishes = [
        sorted(range(len(y)), key=lambda i: (pool.violation[i], value(pool, i, w))) for w in weights
    ]
    partner, free = {}, list(range(len(weights)))
    while free:
        p = free.pop()
        i = wishes[p].pop(0)
        suitors = [p, partner[i]] if i in partner else [p]
        partner[i], *refused = sorted(suitors, key=lambda s: (d1_d2(y[i], weights[s])[1], s))
        free += refused
    return sorted(partner, key=partner.get)


def active(u, utility, axes):
    """A winner's place in the draw goes to the last in line."""
    chosen = list(axes) if len(axes) < len(u) else []
    line = [i for i in range(len(utility)) if i not in chosen]
    for draws in u[len(chosen) :]:
        slot = max((int(draw * len(line)) for draw in draws), key=lambda s: utility[line[s]])
        chosen.append(line[slot])
        line[slot] = line[-1]
        line.pop()
    return chosen


def utility(old, pool, before, now, w):
    if pool.violation[now] != pool.violation[before]:
        return 1 if pool.violation[now] < pool.violation[before] else 0.95 * old
    was = value(pool, before, w)
    gain = max((was - value(pool, now, w)) / was, 0) if was else 0
    return 1 if gain > 0.001 else (0.95 + 50 * gain) * old
