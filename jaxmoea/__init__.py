"""Many-objective evolutionary optimisation in JAX."""

from jaxmoea import indicators, ops
from jaxmoea.algorithms import get_algorithm, list_algorithms
from jaxmoea.algorithms.drea import DrEA
from jaxmoea.algorithms.eag_moead import EAGMOEAD
from jaxmoea.algorithms.maoea_ddfc import MaOEADDFC
from jaxmoea.algorithms.maoead_dra import MaOEADDRA
from jaxmoea.algorithms.moead import MOEAD
from jaxmoea.algorithms.moead_de import MOEADDE
from jaxmoea.algorithms.moead_dld import MOEADLD
from jaxmoea.algorithms.moead_sas import MOEADSAS
from jaxmoea.algorithms.nsga2 import NSGA2
from jaxmoea.algorithms.nsga3 import NSGA3
from jaxmoea.algorithms.rvea import RVEA
from jaxmoea.algorithms.spea2_sde import SPEA2SDE
from jaxmoea.core import Algorithm, InputError, Population, Problem, State
from jaxmoea.ops import directions
from jaxmoea.ops.variation import DE, SBX, PolynomialMutation
from jaxmoea.problems import get_problem, list_problems
from jaxmoea.results import Front, Result, Sweep, read_numbers, score
from jaxmoea.run import Optimizer, minimize
from jaxmoea.study import load, sweep

__version__ = "0.1.0"

__all__ = [
    "DE",
    "EAGMOEAD",
    "MOEAD",
    "MOEADDE",
    "MOEADLD",
    "MOEADSAS",
    "NSGA2",
    "NSGA3",
    "RVEA",
    "SBX",
    "SPEA2SDE",
    "Algorithm",
    "DrEA",
    "Front",
    "InputError",
    "MaOEADDFC",
    "MaOEADDRA",
    "Optimizer",
    "PolynomialMutation",
    "Population",
    "Problem",
    "Result",
    "State",
    "Sweep",
    "directions",
    "get_algorithm",
    "get_problem",
    "indicators",
    "list_algorithms",
    "list_problems",
    "load",
    "minimize",
    "ops",
    "read_numbers",
    "score",
    "sweep",
]
