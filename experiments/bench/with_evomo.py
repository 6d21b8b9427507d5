"""EvoMO's tensor algorithms under torch.compile. One process: PyTorch uses every core itself."""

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
    fronts, seconds, compile_seconds = [], 0.0, 0.0
    for seed in seeds:
        torch.manual_seed(seed)
        made = algorithm(size, n_obj, torch.zeros(n_var), torch.ones(n_var), **budget)
        workflow = StdWorkflow(made, DTLZ2(d=n_var, m=n_obj))
        workflow.init_step()
        step, began = torch.compile(workflow.step), time.perf_counter()
        for _ in range(3):  # it may compile more than once
            step()
        compiled = time.perf_counter()
        for _ in range(generations - 3):
            step()
        f = workflow.algorithm.fit
        fronts.append(f[~f.isnan().any(dim=1)].tolist())
        seconds += (time.perf_counter() - compiled) * generations / max(generations - 3, 1)
        compile_seconds += compiled - began
        if seconds > PATIENCE:
            break
    return Timing(len(fronts), seconds, compile_seconds, fronts[:8])
