"""Ways to sample a front, in float64 on the host."""

import bisect
import dataclasses
from collections.abc import Callable

import numpy as np

from jaxmoea.indicators import non_dominated
from jaxmoea.ops.directions import lattice, lattice_size, riesz
from jaxmoea.problems.recipe import Points


def simplex(n_obj: int, n_points: int) -> Points:
    """The largest lattice that fits, with an inner layer if it has no inner points of its own."""
    if n_points < n_obj:
        return riesz(n_obj, n_points)

    def divisions(room: int) -> int:
        return bisect.bisect_right(range(1, room + 1), room, key=lambda h: lattice_size(n_obj, h))

    outer = divisions(n_points)
    inner = divisions(n_points - lattice_size(n_obj, outer)) if outer < n_obj else 0
    return lattice(n_obj, outer, inner)


def positive_simplex(n_obj: int, n_points: int) -> Points:
    """`simplex` without zeros, for the recipes that divide by its components."""
    return np.maximum(simplex(n_obj, n_points), 1e-6)


def unit(directions: Points) -> Points:
    """The directions scaled to length 1."""
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def sphere(n_obj: int, n_points: int) -> Points:
    """The simplex sample, pushed out to the unit sphere."""
    return unit(simplex(n_obj, n_points))


def undominated(points: Points) -> Points:
    """Without dominated rows and copies."""
    return points[non_dominated(points)]


def spread_over(intervals: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Maps [0, 1] evenly onto a union of intervals, given as rows (start, end)."""
    ends = np.cumsum(intervals[:, 1] - intervals[:, 0])
    piece = np.searchsorted(ends, t * ends[-1])
    return intervals[piece, 1] - (ends[piece] - t * ends[-1])


@dataclasses.dataclass(frozen=True)
class Rays:
    """A regular front, sampled where the rays through the simplex sample meet it."""

    meet: Callable[[Points], Points]  # from directions that sum to 1; may drop some

    def __call__(self, n_obj: int, n_points: int) -> Points:
        points = self.meet(simplex(n_obj, n_points))
        # A handful of rays can all miss a front with holes. The axes never do.
        return points if len(points) else self.meet(np.eye(n_obj)[:n_points])


@dataclasses.dataclass(frozen=True)
class Curve:
    """The front f2 = height(f1), evenly spaced in f1 over some intervals."""

    height: Callable[[np.ndarray], np.ndarray]
    intervals: tuple[tuple[float, float], ...] = ((0.0, 1.0),)

    def __call__(self, n_obj: int, n_points: int) -> Points:
        f1 = spread_over(np.array(self.intervals), np.linspace(0, 1, n_points))
        return undominated(np.column_stack([f1, self.height(f1)]))


def convex_curve(f1: np.ndarray) -> np.ndarray:
    return 1 - np.sqrt(f1)


def concave_curve(f1: np.ndarray) -> np.ndarray:
    return 1 - f1**2
