"""What tables and charts are made from: one metric's value for every run."""

import dataclasses
from collections.abc import Mapping

import numpy as np
from jaxtyping import Float


@dataclasses.dataclass(frozen=True, eq=False)
class Sample:
    """The runs of one algorithm on one problem. A value is NaN where the metric has none."""

    values: Float[np.ndarray, " runs"]
    infeasible: int = 0  # runs that ended with no feasible solution
    planned: int = 0  # runs asked for, of which some may be unfinished

    @property
    def known(self) -> Float[np.ndarray, " known"]:
        return self.values[np.isfinite(self.values)]

    @property
    def remarks(self) -> list[str]:
        """What a reader must know before trusting a summary of these runs."""
        runs = len(self.values)
        undefined = runs - len(self.known) - self.infeasible
        remarks = [f"{runs} of {self.planned} runs"] * (runs < self.planned)
        remarks += [f"{self.infeasible}/{runs} infeasible"] * (self.infeasible > 0)
        return remarks + [f"{undefined}/{runs} undefined"] * (undefined > 0)


@dataclasses.dataclass(frozen=True, eq=False)
class Scores:
    """One problem's samples by algorithm. Text stands for a cell with no runs, and says why."""

    problem: str
    metric: str
    larger_is_better: bool
    cells: Mapping[str, Sample | str]
    notes: tuple[str, ...] = ()  # how it was measured
    failures: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @property
    def samples(self) -> dict[str, Sample]:
        return {name: cell for name, cell in self.cells.items() if isinstance(cell, Sample)}

    def losses(self, algorithm: str) -> Float[np.ndarray, " runs"]:
        """The values turned so that less is better. A run without one is worst of all."""
        values = self.samples[algorithm].values
        return np.where(np.isfinite(values), -values if self.larger_is_better else values, np.inf)
