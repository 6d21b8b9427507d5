from tests.literal.common import dominates, region_of, scalarize, sort_fronts


def insert(pool, weights, members, regions, child):
    """The members and their regions once `child` is in, and the rule that deleted one."""
    ideal = pool.f[: child + 1][pool.valid[: child + 1]].min(axis=0)
    rows, regions = [*members, child], [*regions, region_of(pool.f[child] - ideal, weights)]
    slots, f, violation = range(len(rows)), pool.f[rows], pool.violation[rows]
    pbi = [scalarize("pbi", f[s] - ideal, weights[regions[s]]) for s in slots]
    fronts = sort_fronts(slots, lambda a, b: dominates(f[a], f[b]))

    def most_crowded(some):
        groups = [[s for s in slots if regions[s] == r] for r in sorted({regions[s] for s in some})]
        return max(groups, key=lambda group: (len(group), sum(pbi[s] for s in group)))

    def worst_of(group):
        last = next(front for front in reversed(fronts) if set(front) & set(group))
        return max((s for s in group if s in last), key=lambda s: pbi[s])

    if not pool.valid[rows].all():
        rule, gone = "failed", violation.argmax()
    elif infeasible := [s for s in slots if violation[s] > 0]:
        exposed = [s for s in infeasible if regions.count(regions[s]) > 1]
        rule = "violating" if exposed else "violating and alone"
        gone = max(exposed or infeasible, key=lambda s: violation[s])
    elif len(fronts) == 1:
        rule, gone = "one front", worst_of(most_crowded(slots))
    elif len(group := most_crowded(fronts[-1])) > 1:
        rule, gone = "last front", worst_of(group)
    else:
        rule, gone = "spared", worst_of(most_crowded(slots))
    rows[gone], regions[gone] = child, regions[-1]
    return rows[:-1], regions[:-1], rule


def mate(violation, regions, near, u):
    """Two sets of different parents, and of each pair the less violating."""
    rows = [i for i, region in enumerate(regions) if region in near]
    sets = []
    for draws in u:
        left = list(rows if len(rows) >= len(draws) else range(len(regions)))
        sets.append([left.pop(int(draw * len(left))) for draw in draws])
    return [b if violation[b] < violation[a] else a for a, b in zip(*sets, strict=True)]
