"""EvoMO's tensor algorithms under torch.compile. One process: PyTorch uses every core itself."""

import copy
import time

import torch
from evomo import algorithms
from evox.problems.numerical import DTLZ2
from evox.workflows import StdWorkflow

from experiments.bench.measure import PATIENCE, Timing


def run(name: str, n_obj: int, size: int, seeds: list[int], generations: int) -> Timing:
    torch.set_default_device("cuda" if torch.cuda.is_available() else "cpu")
    n_var, budget = n_obj + 9, {"max_gen": generations} if name == "rvea" else {}
    algorithm = getattr(algorithms, name.upper())
    torch.manual_seed(seeds[0])
    made = algorithm(size, n_obj, torch.zeros(n_var), torch.ones(n_var), **budget)
    workflow = StdWorkflow(made, DTLZ2(d=n_var, m=n_obj))
    workflow.init_step()
    # Every new workflow compiles anew, so all runs start from this one's first population.
    start = copy.deepcopy(workflow.state_dict())
    step, began = torch.compile(workflow.step), time.perf_counter()
    for _ in range(3):  # it may compile more than once
        step()
    fronts, compiled = [], time.perf_counter()
    for seed in seeds:
        torch.manual_seed(seed)
        workflow.load_state_dict(start)
        for _ in range(generations):
            step()
        f = workflow.algorithm.fit
        fronts.append(f[~f.isnan().any(dim=1)].tolist())
        if time.perf_counter() - compiled > PATIENCE:
            break
    return Timing(len(fronts), time.perf_counter() - compiled, compiled - began, fronts[:8])
