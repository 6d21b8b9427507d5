"""Many-objective evolutionary optimisation in JAX."""

from jaxmoea.core import Algorithm, InputError, Population, Problem, State
from jaxmoea.ops import directions

__all__ = ["Algorithm", "InputError", "Population", "Problem", "State", "directions"]
