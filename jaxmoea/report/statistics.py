"""Rank tests between algorithms. Everything here takes losses: less is better, inf is worst."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import stats

from jaxmoea.report.scores import Scores

Losses = Float[np.ndarray, " runs"]


class Verdict(NamedTuple):
    """A comparison with the baseline: "+" is better than it, "-" worse, "=" undecided."""

    mark: str
    p_value: float
    attainable: bool  # whether so few runs could have given a significant difference at all


class Friedman(NamedTuple):
    """Mean ranks over the `problems` problems on which every ranked algorithm has runs."""

    ranks: dict[str, float]
    problems: int
    p_value: float  # NaN with under three algorithms or two problems


def rank_sum(ours: Losses, theirs: Losses) -> tuple[float, bool]:
    """The two-sided p-value of Wilcoxon's rank-sum test, and whether ours tend to be less."""
    ranks = stats.rankdata(np.concatenate([ours, theirs]))
    if np.ptp(ranks) == 0:
        return 1.0, False
    test = stats.mannwhitneyu(ranks[: len(ours)], ranks[len(ours) :])
    return float(test.pvalue), bool(test.statistic < len(ours) * len(theirs) / 2)


def holm_adjusted(p_values: Float[np.ndarray, " tests"]) -> Float[np.ndarray, " tests"]:
    """Holm's step-down correction."""
    order = np.argsort(p_values)
    steps = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(steps, 1)[np.argsort(order)]


def verdicts(scores: Scores, baseline: str, alpha: float, holm: bool) -> dict[str, Verdict]:
    """Each other algorithm against `baseline`. Holm's family is this one problem."""
    if baseline not in scores.samples:
        return {}
    theirs = scores.losses(baseline)
    others = {name: scores.losses(name) for name in scores.samples if name != baseline}
    tests = [rank_sum(ours, theirs) for ours in others.values()]
    p_values = np.array([p for p, _ in tests])
    p_values = holm_adjusted(p_values) if holm else p_values
    found = {}
    for (name, ours), (_, better), p in zip(others.items(), tests, p_values, strict=True):
        least = 2 / math.comb(len(ours) + len(theirs), min(len(ours), len(theirs), 50))
        attainable = p < alpha or least * (len(others) if holm else 1) < alpha
        mark = "=" if p >= alpha else "+" if better else "-"
        found[name] = Verdict(mark, float(p), bool(attainable))
    return found


def places(scores: Scores, summary: str) -> dict[str, float]:
    """Ranks from 1: by the share of runs without a value, then by the mean or median."""
    centre = np.mean if summary == "mean" else np.median
    keys = {}
    for name in scores.samples:
        known = np.isfinite(losses := scores.losses(name))
        # Sorted, so that the same values in another order have the same mean to the last bit.
        keys[name] = (-known.mean(), centre(np.sort(losses[known])) if known.any() else 0)
    order = sorted(keys.values())
    return {name: order.index(key) + (order.count(key) + 1) / 2 for name, key in keys.items()}


def friedman(rows: Sequence[Mapping[str, float]]) -> Friedman:
    """From each problem's `places`."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    ranks = np.array([[row[name] for name in names] for row in rows if len(row) == len(names)])
    if not ranks.size:
        return Friedman({}, 0, math.nan)
    p_value = math.nan
    if len(names) >= 3 and len(ranks) >= 2:
        p_value = float(stats.friedmanchisquare(*ranks.T).pvalue) if np.ptp(ranks) else 1.0
    return Friedman(dict(zip(names, ranks.mean(axis=0).tolist(), strict=True)), len(ranks), p_value)
