"""The benchmark's arithmetic. Nothing here is timed."""

import pandas as pd
import pytest

from experiments.bench import summary, tables


def speeds(factor=1):
    ours = {"nsga2": 600 * factor, "nsga3": 400 * factor, "drea": 200 * factor}
    each = {"jaxmoea": ours, "pygmo": {"nsga2": 100, "nsga3": 50}}
    return [
        {"n_obj": 5, "algorithm": name, "library": library, "generations_per_s": speed}
        for library, by_name in each.items()
        for name, speed in by_name.items()
    ]


def test_a_peer_without_the_algorithm_is_held_to_its_nsga3():
    ratios = summary.ratios(pd.DataFrame(speeds())).set_index("algorithm")
    assert ratios.over_pygmo.to_dict() == {"nsga2": 6, "nsga3": 8, "drea": 4}


def test_targets_give_the_median_and_range_of_three_rounds(monkeypatch):
    pytest.importorskip("pygmo")
    factors = iter([5, 1, 2])
    monkeypatch.setattr(tables, "throughput", lambda *_: speeds(next(factors)))
    *_, drea = tables.targets(32, 150)
    assert drea == {"algorithm": "drea", "target": 4, "median": 8, "least": 4, "most": 20}
