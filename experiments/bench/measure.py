"""Every measurement runs in a process of its own, so that it starts cold and owns its memory."""

import dataclasses
import importlib
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

DIVISIONS = {3: (12, 0), 5: (6, 0), 10: (3, 2)}
SIZES = {3: 91, 5: 210, 10: 275}
PATIENCE = 10  # seconds after which a slow peer, whose runs follow one another, begins no new one


@dataclasses.dataclass
class Timing:
    """`fronts` are the final objectives of a few runs, to show that the work was done."""

    runs: int
    seconds: float  # of the runs alone
    compile_seconds: float = 0.0
    fronts: list = dataclasses.field(default_factory=list)
    peak_mib: float = 0.0
    process_seconds: float = 0.0  # from starting Python to its end


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def measure(library: str, calls: list[dict[str, Any]]) -> list[Timing]:
    """`run(**call)` of that library's module here, for all the calls at once."""
    environment = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"}
    if len(calls) > 1:  # a process a core, and none may take another's
        environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    began = time.perf_counter()
    command = [sys.executable, "-m", __name__, library]
    processes = [
        subprocess.Popen([*command, json.dumps(call)], stdout=subprocess.PIPE, env=environment)
        for call in calls
    ]
    outputs = [process.communicate()[0] for process in processes]
    if any(process.returncode for process in processes):
        raise RuntimeError(f"{library} failed on {calls[0]}; its message is above.")
    seconds = {"process_seconds": time.perf_counter() - began}
    return [Timing(**json.loads(output.splitlines()[-1]) | seconds) for output in outputs]


def _peak_mib() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    # On Linux that figure starts from the parent's.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10


if __name__ == "__main__":
    module = importlib.import_module(f"experiments.bench.with_{sys.argv[1]}")
    timing = module.run(**json.loads(sys.argv[2]))
    timing.peak_mib = _peak_mib()
    print(json.dumps(dataclasses.asdict(timing)))
