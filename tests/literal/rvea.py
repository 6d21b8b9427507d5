"""RVEA's selection and its adaptation of the vectors."""

import numpy as np

from tests.literal.common import angle, region_of


def select(pool, vectors, progress, alpha):
    y, survivors = pool.f - pool.ideal, []
    for j, v in enumerate(vectors):
        members = [i for i in np.flatnonzero(pool.valid) if region_of(y[i], vectors) == j]
        gamma = min(angle(v, other) for k, other in enumerate(vectors) if k != j)
        weight = y.shape[1] * progress**alpha / gamma
        apd = {i: (1 + weight * angle(y[i], v)) * np.linalg.norm(y[i]) for i in members}
        survivors += sorted(members, key=lambda i, apd=apd: (pool.violation[i], apd[i]))[:1]
    return survivors


def adapt(first_vectors, f):
    stretched = first_vectors * np.ptp(f, axis=0)
    return stretched / np.linalg.norm(stretched, axis=1, keepdims=True)
