import numpy as np

from tests.literal.common import beats, dominates


def offer(pool, archive, child, sides, capacity):
    """The archive afterwards, and whether the child was turned away for lack of room."""
    f, violation, box = pool.f, pool.violation, np.floor(pool.f / sides)
    if not pool.valid[child] or any(violation[i] < violation[child] for i in archive):
        return archive, False
    archive = [i for i in archive if violation[i] == violation[child]]
    if any(dominates(box[i], box[child]) for i in archive):
        return archive, False
    if beaten := [i for i in archive if dominates(box[child], box[i])]:
        return [i for i in archive if i not in beaten] + [child], False
    for i in archive:
        if (box[i] == box[child]).all():
            held, offered = (np.linalg.norm(f[k] - box[k] * sides) for k in (i, child))
            wins = dominates(f[child], f[i]) or (not dominates(f[i], f[child]) and offered < held)
            return [child if k == i and wins else k for k in archive], False
    return (archive, True) if len(archive) == capacity else ([*archive, child], False)


def replace(pool, members, child, u):
    slots = [s for s, i in enumerate(members) if beats(pool, child, i)]
    if not slots and any(beats(pool, i, child) for i in members):
        return members
    slots = slots or range(len(members))
    return [child if s == slots[int(u * len(slots))] else i for s, i in enumerate(members)]
