import numpy as np

from tests.literal.common import d1_d2, extreme, front_cut, intercepts, region_of


class ThetaDEA:
    def __init__(self, weights, parents, normalize, theta=5.0):
        self.weights, self.normalize, self.theta = weights, normalize, theta
        self.ideal, self.nadir = parents.min(axis=0), parents.max(axis=0)
        self.corners = np.empty((0, weights.shape[1]))

    def select(self, pool, luck):
        size = len(self.weights)
        fronts, sure, critical = front_cut(pool, size)
        rows = [i for i in sure + critical if pool.valid[i]]
        self.ideal = np.minimum(self.ideal, pool.ideal)
        y = pool.f - self.ideal
        if self.normalize:
            first = pool.f[[i for i in fronts[0] if pool.violation[i] == 0]]
            candidates = np.vstack([self.corners, first])
            scaled = (candidates - self.ideal) / (self.nadir - self.ideal)
            self.corners = candidates[[extreme(scaled, j) for j in range(y.shape[1])]]
            cuts = intercepts(self.corners - self.ideal)
            self.nadir = first.max(axis=0) if cuts is None else self.ideal + cuts
            y = y / (self.nadir - self.ideal)

        chosen = [] if (pool.violation == 0).sum() >= size else sure
        clusters = [[] for _ in self.weights]
        for i in sorted(set(rows) - set(chosen)):
            j = region_of(y[i], self.weights)
            along, across = d1_d2(y[i], self.weights[j])
            theta = 1e6 if self.normalize and self.weights[j].max() == 1 else self.theta
            clusters[j].append((along + theta * across, i))
        for k in range(len(rows)):
            level = [sorted(cluster)[k][1] for cluster in clusters if len(cluster) > k]
            chosen = chosen + sorted(level, key=lambda i: luck[i])[: size - len(chosen)]
        return chosen
