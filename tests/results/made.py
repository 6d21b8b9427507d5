"""Results made from chosen numbers, so that the right answers are known."""

import numpy as np

from jaxmoea import Population
from jaxmoea.results import History, Reference, Result, Sweep


def result(f, violation=0.0, maximize=None, names=None, history=None):
    """One run, or with a leading axis a batch. Each row's x is its row number."""
    f = np.array(f, float)
    maximize = maximize or (False,) * f.shape[-1]
    valid = np.isfinite(f).all(axis=-1)
    cost = np.where(valid[..., None], f * np.where(maximize, -1, 1), 0)
    x = np.broadcast_to(np.arange(f.shape[-2], dtype=float)[:, None], (*f.shape[:-1], 1))
    population = Population(x, cost, np.where(valid, violation, np.inf), maximize)
    names = names or tuple(f"f{i}" for i in range(f.shape[-1]))
    return Result(population, np.full(f.shape[:-2], 100), ("x0",), names, history)


def scoring(igds):
    """Runs of one point each, whose IGD from the origin is as given. NaN: an infeasible run."""
    igds = np.array(igds, float)
    f = np.stack([np.nan_to_num(igds), 0 * np.nan_to_num(igds)], axis=-1)[:, None]
    history = History("igd", np.arange(3), np.array([10, 20, 30]), np.outer(igds, [4, 2, 1]))
    return result(f, np.isnan(igds)[:, None] * 1.0, history=history)


def sweep(grid, failures=None):
    """From {problem: {algorithm: IGDs}}. A cell may be left out, or be short of seeds."""
    algorithms = list(dict.fromkeys(name for row in grid.values() for name in row))
    cells = {
        (i, algorithms.index(name)): scoring(igds)
        for i, row in enumerate(grid.values())
        for name, igds in row.items()
    }
    own = {cell: range(len(runs)) for cell, runs in cells.items()}
    references = [Reference([[0, 0]], [100, 1], maximize=(False, False)) for _ in grid]
    seeds = max(own.values(), key=len)
    return Sweep(list(grid), algorithms, seeds, cells, references, failures, own)
