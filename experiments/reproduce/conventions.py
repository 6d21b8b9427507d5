"""How each paper scores a front: its reference sets, scales and hypervolume points."""

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

import jaxmoea as jm
from jaxmoea.ops.directions import directions_of_size, lattice_size
from jaxmoea.problems.recipe import Points

# The sizes of the populations of DrEA and MOEA/DLD, and so of their reference sets.
_DIRECTIONS = {3: 91, 5: 210, 8: 156, 10: 275, 15: 135}
# The sizes of MaOEA-DDFC's reference sets on regular fronts (its Table II).
_DDFC_POINTS = {3: 5151, 5: 15_335, 7: 27_771, 10: 36_350}


@dataclasses.dataclass(frozen=True, eq=False)
class Measure:
    """A metric on one instance.

    Attributes:
        target: the reference set of "igd", or the reference point of "hv".
        unit: what objectives are divided by first. `target` is in this unit already.
    """

    metric: str
    target: np.ndarray
    unit: np.ndarray | float = 1.0

    def __call__(self, f: Points, seed: int = 0) -> float:
        """The score of a front, and NaN if it is empty. `seed` is that of an estimated volume."""
        if not len(f):
            return np.nan
        f = np.asarray(f, float) / self.unit
        if self.metric == "hv":
            return float(jm.indicators.hypervolume(f, self.target, seed=seed))
        return float(jm.indicators.igd(f, self.target))


def _wfg_nadir(problem: jm.Problem) -> np.ndarray:
    return 2.0 * np.arange(1, problem.n_obj + 1)


def _share_of_box(point: np.ndarray) -> Measure:
    return Measure("hv", np.ones(len(point)), point)


def _on_directions(problem: jm.Problem) -> Measure:
    """IGD from the points at which the algorithm's own directions meet the front."""
    weights = directions_of_size(problem.n_obj, _DIRECTIONS[problem.n_obj])
    return Measure("igd", _rays(problem)(weights))


def _rays(problem: jm.Problem) -> Callable[[Points], Points]:
    """From directions to their points on a regular front."""
    return problem._front.sample.meet  # type: ignore[union-attr]


def _drea(problem: jm.Problem, metric: str) -> Measure:
    return _share_of_box(_wfg_nadir(problem) + 0.1) if metric == "hv" else _on_directions(problem)


def _dld(problem: jm.Problem, metric: str) -> Measure:
    return _share_of_box(_wfg_nadir(problem) + 1) if metric == "hv" else _on_directions(problem)


def _sas(problem: jm.Problem, metric: str) -> Measure:
    """The paper names no reference set. These are the sizes of the CEC 2009 competition's."""
    return Measure(metric, problem.pareto_front(1000 if problem.n_obj == 2 else 10_000))


def _dra(problem: jm.Problem, metric: str) -> Measure:
    """PlatEMO's conventions of 2018: raw objectives, and a raw volume."""
    front = problem.pareto_front(10_000)
    # Samples of these two fronts stop 1% short of their corners. The paper's volumes do not.
    nadir = _wfg_nadir(problem) if problem.name in ("wfg1", "wfg2") else front.max(axis=0)
    return Measure(metric, 1.1 * nadir if metric == "hv" else front)


def _ddfc(problem: jm.Problem, metric: str) -> Measure:
    """The paper's recipes. Above three objectives its sizes fit no lattice, so ours are smaller."""
    n_obj, size = problem.n_obj, _DDFC_POINTS[problem.n_obj]
    divisions = next(h for h in itertools.count(1) if lattice_size(n_obj, h + 1) > size)
    weights = jm.directions.lattice(n_obj, divisions)
    unit = _wfg_nadir(problem) if problem.name.startswith("wfg") else 1.0
    if problem.name == "wfg3":  # the paper takes the whole plane for this degenerate front
        return Measure(metric, weights, unit)
    if problem.name in ("dtlz5", "dtlz6", "dtlz7", "wfg1", "wfg2"):
        return Measure(metric, problem.pareto_front(size) / unit, unit)
    return Measure(metric, _rays(problem)(weights) / unit, unit)


MEASURES: dict[str, Callable[[jm.Problem, str], Measure]] = {
    "drea": _drea,
    "dld": _dld,
    "sas": _sas,
    "dra": _dra,
    "ddfc": _ddfc,
}
