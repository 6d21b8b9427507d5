"""Feasibility first, for algorithms whose papers have no rule for constraints."""


def shortlist(pool, size):
    """The valid rows that are sure to survive, and those that compete for the other places."""
    limit, rows = sorted(pool.violation)[size - 1], [i for i, ok in enumerate(pool.valid) if ok]
    sure = [i for i in rows if pool.violation[i] < limit]
    return sure, [i for i in rows if pool.violation[i] == limit]
