"""Array kernels that the algorithms are built from. The names listed here are public."""

from jaxmoea.ops.dominance import front_cut, pareto_rank
from jaxmoea.ops.mating import tournament
from jaxmoea.ops.niching import associate
from jaxmoea.ops.order import fill
from jaxmoea.ops.random import uniform

__all__ = ["associate", "fill", "front_cut", "pareto_rank", "tournament", "uniform"]
