"""pygmo's C++ algorithms, on its C++ DTLZ2, with our operators' settings."""

import math
import time

import pygmo

from experiments.bench.measure import DIVISIONS, Timing


def run(name: str, n_obj: int, size: int, seeds: list[int], generations: int) -> Timing:
    n_var, (outer, inner) = n_obj + 9, DIVISIONS[n_obj]
    problem = pygmo.problem(pygmo.dtlz(2, n_var, n_obj))
    if name != "moead-de":
        size = 4 * math.ceil(size / 4)  # its NSGA-II and NSGA-III insist on that

    def algorithm(seed: int) -> object:
        if name == "nsga2":
            return pygmo.nsga2(generations, cr=0.9, eta_c=20, m=1 / n_var, eta_m=20, seed=seed)
        if name == "nsga3":
            return pygmo.nsga3(
                generations, mut=1 / n_var, divisions=outer, divisions_inner=inner, seed=seed
            )
        return pygmo.moead(generations, "low discrepancy" if inner else "grid", seed=seed)

    began = time.perf_counter()
    ends = [
        pygmo.algorithm(algorithm(s)).evolve(pygmo.population(problem, size, seed=s)) for s in seeds
    ]
    return Timing(
        len(seeds), time.perf_counter() - began, 0, [end.get_f().tolist() for end in ends[:4]]
    )
