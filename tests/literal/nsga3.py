"""NSGA-III's survival, with its niching loop."""

from tests.literal.common import Normalizer, d1_d2, front_cut, region_of


def niching(sure, critical, region, across, size, luck):
    """A draw among candidates is the least `luck[0]`; among niches, their next one's `luck[1]`."""
    survivors, left = list(sure), sorted(critical)

    def members(niche):
        return sum(region[i] == niche for i in survivors)

    def next_of(niche):
        candidates = [i for i in left if region[i] == niche]
        return min(candidates, key=lambda i: luck[0][i] if members(niche) else across[i])

    while len(survivors) < size:
        niche = min({region[i] for i in left}, key=lambda k: (members(k), luck[1][next_of(k)]))
        row = next_of(niche)
        survivors.append(row)
        left.remove(row)
    return survivors


def select(pool, weights, luck, normalizer=None):
    y = (normalizer or Normalizer(pool.f.shape[1]))(pool.f, pool.violation)
    _, sure, critical = front_cut(pool, len(weights))
    region = [region_of(row, weights) for row in y]
    across = [d1_d2(row, weights[k])[1] for row, k in zip(y, region, strict=True)]
    return niching(sure, critical, region, across, len(weights), luck)
