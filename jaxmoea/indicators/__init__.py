"""Quality indicators. All take minimised objectives, a row a solution, and scale nothing."""

from jaxmoea.indicators.distance import epsilon, gd, igd, igd_plus, spacing
from jaxmoea.indicators.dominance import non_dominated
from jaxmoea.indicators.volume import Hypervolume, hypervolume

__all__ = [
    "Hypervolume",
    "epsilon",
    "gd",
    "hypervolume",
    "igd",
    "igd_plus",
    "non_dominated",
    "spacing",
]
