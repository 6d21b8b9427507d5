"""Engineering designs from the RE suite (Tanabe and Ishibuchi 2020, as corrected in 2021).

A CRE problem keeps its constraints. Its RE twin has their total violation as its last objective.
Each reference point lies a tenth of the range beyond the maxima of the suite's approximated front.
"""

import dataclasses
import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np

from jaxmoea.core import Problem
from jaxmoea.problems.recipe import Front, Points, Recipe, size
from jaxmoea.problems.sampling import undominated
from jaxmoea.problems.shapes import Vector

_ROOT2 = math.sqrt(2)
_GEAR_RATIO = 6.931


def truss(x: Vector | np.ndarray) -> Vector:
    """Cheng and Li (1999). The root on x3 is the suite's, and its front depends on it."""
    x1, x2, x3, x4 = x
    volume = 200 * (2 * x1 + _ROOT2 * x2 + x3**0.5 + x4)
    displacement = 0.02 * (1 / x1 + _ROOT2 / x2 - _ROOT2 / x3 + 1 / x4)
    return x.__array_namespace__().stack([volume, displacement])


def _truss_front(n_obj: int, n_points: int) -> Points:
    """Exact: x3 is least, and the rest is convex, with optima (t, √2 t, √2 t) cut to the box."""

    def optimum(t: np.ndarray) -> Points:
        x = np.stack([t.clip(1), (_ROOT2 * t).clip(_ROOT2), np.full_like(t, _ROOT2), _ROOT2 * t])
        return np.asarray(truss(x.clip(max=3))).T

    t = np.linspace(1 / _ROOT2, 3, 10_000)
    f = optimum(t)
    steps = np.linalg.norm(np.diff(f, axis=0, prepend=f[:1]) / np.ptp(f, axis=0), axis=1)
    return optimum(np.interp(np.linspace(0, steps.sum(), n_points), steps.cumsum(), t))


def crash(x: Vector) -> Vector:
    """Liao, Li, Yang, Zhang and Li (2008)."""
    x1, x2, x3, x4, x5 = x
    # fmt: off
    mass = 1640.2823 + (
        2.3573285 * x1 + 2.3220035 * x2 + 4.5688768 * x3 + 7.7213633 * x4 + 4.4559504 * x5
    )
    acceleration = (
        6.5856 + 1.15 * x1 - 1.0427 * x2 + 0.9738 * x3 + 0.8364 * x4
        - 0.1106 * x1**2 - 0.3437 * x3**2 + 0.1764 * x4**2
        - 0.3695 * x1 * x4 + 0.0861 * x1 * x5 + 0.3628 * x2 * x4
    )
    intrusion = (
        -0.0551 + 0.0181 * x1 + 0.1024 * x2 + 0.0421 * x3 - 0.0241 * x2**2 + 0.0109 * x4**2
        - 0.0073 * x1 * x2 + 0.024 * x2 * x3 - 0.0118 * x2 * x4 - 0.0204 * x3 * x4 - 0.008 * x3 * x5
    )
    # fmt: on
    return jnp.stack([mass, acceleration, intrusion])


def gears(x: Vector) -> Vector:
    """Deb and Srinivasan (2005)."""
    teeth = jnp.round(x)
    driven = teeth[0] * teeth[1]
    # In whole numbers, so that the smallest errors survive float32.
    error = abs(round(1000 * _GEAR_RATIO) * driven - 1000 * teeth[2] * teeth[3]) / (1000 * driven)
    return jnp.stack([error, teeth.max(), jnp.maximum(error / _GEAR_RATIO - 0.5, 0)])


def _gears_front(n_obj: int, n_points: int) -> Points:
    """Exact and whole: for each limit on the teeth, the best of all trains."""
    best = []
    for most in range(12, 61):
        teeth = np.arange(12, most + 1)
        pairs = np.unique(np.outer(teeth, teeth))
        error = abs(_GEAR_RATIO - pairs[:, None] / pairs).min()
        best.append([error, most, max(error / _GEAR_RATIO - 0.5, 0)])
    return undominated(np.array(best))


def injector(x: Vector) -> Vector:
    """Vaidyanathan, Tucker, Papila and Shyy (2003), in the form of Goel et al. (2007)."""
    x1, x2, x3, x4 = x
    # fmt: off
    face = (
        0.692 + 0.477 * x1 - 0.687 * x2 - 0.08 * x3 - 0.065 * x4
        - 0.167 * x1**2 + 0.0796 * x2**2 + 0.0877 * x3**2 + 0.0184 * x4**2
        - 0.0129 * x1 * x2 - 0.0634 * x1 * x3 - 0.0521 * x1 * x4
        - 0.0257 * x2 * x3 + 0.00156 * x2 * x4 + 0.00198 * x3 * x4
    )
    length = (
        0.153 - 0.322 * x1 + 0.396 * x2 + 0.424 * x3 + 0.0226 * x4
        + 0.175 * x1**2 - 0.0701 * x2**2 + 0.015 * x3**2 + 0.0192 * x4**2
        + 0.0185 * x1 * x2 - 0.251 * x1 * x3 + 0.0134 * x1 * x4
        + 0.179 * x2 * x3 + 0.0296 * x2 * x4 + 0.0752 * x3 * x4
    )
    tip = (
        0.37 - 0.205 * x1 + 0.0307 * x2 + 0.108 * x3 + 1.019 * x4
        - 0.135 * x1**2 + 0.0998 * x2**2 - 0.226 * x3**2 - 0.423 * x4**2
        + 0.0141 * x1 * x2 + 0.208 * x1 * x3 + 0.353 * x1 * x4 - 0.0301 * x2 * x3 - 0.0497 * x3 * x4
        + 0.202 * x1**2 * x2 - 0.281 * x1**2 * x3 - 0.342 * x1 * x2**2 - 0.184 * x1 * x4**2
        - 0.245 * x2**2 * x3 + 0.281 * x2 * x3**2 - 0.281 * x1 * x2 * x3
    )
    # fmt: on
    return jnp.stack([face, length, tip])


def _car_responses(x: Vector) -> tuple:
    """The force on the pubis, and the two intrusion velocities."""
    x1, x2, x3, x4, x5, x6, x7 = x
    return (
        4.72 - 0.5 * x4 - 0.19 * x2 * x3,
        10.58 - 0.67275 * x2 - 0.674 * x1 * x2,
        16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6,
    )


def car(x: Vector) -> Vector:
    """Gu et al. (2001), in the form of Jain and Deb (2014)."""
    force, pillar, door = _car_responses(x)
    weight = 1.98 + (x * np.array([4.9, 6.67, 6.98, 4.01, 1.78, 0.00001, 2.73])).sum()
    return jnp.stack([weight, force, (pillar + door) / 2])


def _car_limits(x: Vector) -> Vector:
    x1, x2, x3, x4, x5, x6, x7 = x
    # fmt: off
    loads = [
        1.16 - 0.0092928 * x3 - 0.3717 * x2 * x4,
        0.261 - 0.06486 * x1 + 0.0154464 * x6 - 0.0159 * x1 * x2 - 0.019 * x2 * x7
        + 0.0144 * x3 * x5,
        0.214 - 0.0587118 * x1 + 0.030408 * x3 + 0.00817 * x5 - 0.018 * x2**2
        + 0.03099 * x2 * x6 - 0.018 * x2 * x7 - 0.00364 * x5 * x6,
        0.74 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7 + 0.227 * x2**2,
        28.98 + 3.818 * x3 + 1.27296 * x6 - 2.68065 * x7 - 4.2 * x1 * x2,
        35.31728 - 3.795 * x2 + 2.95 * x3 - 3.4431 * x7 - 5.057 * x1 * x2,
        46.36 - 4.4505 * x1 - 9.9 * x2,
        *_car_responses(x),
    ]
    # fmt: on
    return jnp.stack(loads) - np.array([1, 0.32, 0.32, 0.32, 32, 32, 32, 4, 9.9, 15.7])


def water(x: Vector) -> Vector:
    """Ray, Tai and Seow (2001)."""
    x1, x2, x3 = x
    costs = [
        61704.67 + 106780.37 * (x2 + x3),
        3000 * x1,
        305700 * 2289 / (0.06 * 2289) ** 0.65 * x2,
        250 * 2289 * jnp.exp(2.74 - 39.75 * x2 + 9.9 * x3),
        25 * (1.39 / (x1 * x2) + 4940 * x3 - 80),
    ]
    return jnp.stack(costs)


def _water_limits(x: Vector) -> Vector:
    u, x3 = x[0] * x[1], x[2]
    loads = [
        0.00139 / u + 4.94 * x3 - 0.08,
        0.000306 / u + 1.082 * x3 - 0.0986,
        12.307 / u + 49408.24 * x3 + 4051.02,
        2.098 / u + 8046.33 * x3 - 696.71,
        2.138 / u + 7883.39 * x3 - 705.04,
        0.417 * u + 1721.26 * x3 - 136.54,  # the suite multiplies here
        0.164 / u + 631.13 * x3 - 54.48,
    ]
    return jnp.stack(loads) - np.array([1, 1, 50_000, 16_000, 10_000, 2000, 550])


@dataclasses.dataclass(frozen=True)
class _WithViolation:
    """The objectives, then the total violation."""

    objectives: Callable
    constraints: Callable

    def __call__(self, x: Vector) -> Vector:
        return jnp.append(self.objectives(x), jnp.maximum(self.constraints(x), 0).sum())


@dataclasses.dataclass(frozen=True)
class _Design(Recipe):
    objectives: Callable
    variables: dict[str, tuple[float, float]]  # with their bounds
    reference: dict[str, float]  # each objective's part of the reference point
    constraints: Callable | None = None
    front: Callable[[int, int], Points] | None = None
    integer: bool = False

    def build(self, name: str, n_obj: int | None, n_var: int | None, k: int | None) -> Problem:
        n_obj = size(f"n_obj of {name}", n_obj, *[len(self.reference)] * 3)
        size(f"n_var of {name}", n_var, *[len(self.variables)] * 3)
        lower, upper = zip(*self.variables.values(), strict=True)
        return Problem(
            self.objectives,
            lower,
            upper,
            self.constraints,
            integer=self.integer,
            name=name,
            var_names=list(self.variables),
            obj_names=list(self.reference),
            front=Front(self.front, n_obj) if self.front else None,
            reference_point=list(self.reference.values()),
        )


_CAR_PANELS = {
    "pillar_inner": (0.5, 1.5),
    "pillar_reinforcement": (0.45, 1.35),
    "floor_side": (0.5, 1.5),
    "cross_members": (0.5, 1.5),
    "door_beam": (0.875, 2.625),
    "door_belt_line": (0.4, 1.2),
    "roof_rail": (0.4, 1.2),
}
_DRAINAGE = {"detention": (0.01, 0.45), "treatment_rate": (0.01, 0.1), "overflow_rate": (0.01, 0.1)}
_WATER_COSTS = ("network_cost", "storage_cost", "treatment_cost", "flood_damage", "economic_loss")

PROBLEMS = {
    "re21": _Design(
        truss,
        {"bar_1": (1, 3), "bar_2": (_ROOT2, 3), "bar_3": (_ROOT2, 3), "bar_4": (1, 3)},
        {"volume": 3051.2, "displacement": 0.043724},
        front=_truss_front,
    ),
    "re34": _Design(
        crash,
        {f"thickness_{i}": (1, 3) for i in range(1, 6)},
        {"mass": 1698.5, "acceleration": 11.206, "toe_board_intrusion": 0.28646},
    ),
    "re36": _Design(
        gears,
        {f"teeth_{i}": (12, 60) for i in range(1, 5)},
        {"ratio_error": 6.5241, "largest_gear": 52.7, "excess": 0.39129},
        front=_gears_front,
        integer=True,
    ),
    "re37": _Design(
        injector,
        dict.fromkeys(("flow_angle", "hydrogen_area", "oxygen_area", "tip_thickness"), (0, 1)),
        {"face_temperature": 1.1013, "inlet_distance": 1.2068, "tip_temperature": 1.2463},
    ),
    "re41": _Design(
        _WithViolation(car, _car_limits),
        _CAR_PANELS,
        {"weight": 45.487, "pubic_force": 4.5114, "intrusion_velocity": 13.339, "excess": 10.394},
    ),
    "re61": _Design(
        _WithViolation(water, _water_limits),
        _DRAINAGE,
        dict(zip(_WATER_COSTS, (77_598, 1482, 3_110_300, 17_280_000, 381_410), strict=True))
        | {"excess": 103_170},
    ),
    "cre31": _Design(
        car,
        _CAR_PANELS,
        {"weight": 44.631, "pubic_force": 4.0398, "intrusion_velocity": 12.67},
        _car_limits,
    ),
    "cre51": _Design(
        water,
        _DRAINAGE,
        dict(zip(_WATER_COSTS, (77_598, 1480.7, 3_110_300, 9_617_400, 27_411), strict=True)),
        _water_limits,
    ),
}
