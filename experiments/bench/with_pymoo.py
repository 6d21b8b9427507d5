"""pymoo's algorithms, with their own defaults."""

import time

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from experiments.bench.measure import DIVISIONS, PATIENCE, Timing


def run(name: str, n_obj: int, size: int, seeds: list[int], generations: int) -> Timing:
    layers = [
        get_reference_directions("das-dennis", n_obj, n_partitions=divisions, scaling=scaling)
        for divisions, scaling in zip(DIVISIONS[n_obj], (1, 0.5), strict=True)
        if divisions
    ]
    kinds = {"nsga3": NSGA3, "rvea": RVEA, "moead": MOEAD}
    algorithm = NSGA2(size) if name == "nsga2" else kinds[name](np.vstack(layers))
    problem, fronts = get_problem("dtlz2", n_var=n_obj + 9, n_obj=n_obj), []
    began = time.perf_counter()
    for seed in seeds:
        # pymoo counts the initial population as a generation.
        end = minimize(problem, algorithm, ("n_gen", generations + 1), seed=seed)
        fronts.append(end.pop.get("F").tolist())
        if time.perf_counter() - began > PATIENCE:
            break
    return Timing(len(fronts), time.perf_counter() - began, 0, fronts[:4])
