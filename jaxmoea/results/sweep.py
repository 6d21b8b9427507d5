"""The runs of a sweep."""

from collections.abc import Mapping, Sequence

from jaxmoea.results.checks import position
from jaxmoea.results.reference import Reference
from jaxmoea.results.result import Result

Cell = tuple[int, int]


class Sweep:
    """Runs by problem, algorithm and seed."""

    def __init__(
        self,
        problems: Sequence[str],
        algorithms: Sequence[str],
        seeds: Sequence[int],
        cells: Mapping[Cell, Result],
        references: Sequence[Reference] | Mapping[int, Reference],
        failures: Mapping[Cell, str] | None = None,
        cell_seeds: Mapping[Cell, Sequence[int]] | None = None,
    ) -> None:
        self.problems, self.algorithms = list(problems), list(algorithms)
        self.seeds, self.cells, self.references = list(seeds), dict(cells), references
        self.failures, self.cell_seeds = dict(failures or {}), dict(cell_seeds or {})

    def __getitem__(self, key: tuple[int | str, int | str]) -> Result:
        i, j = (
            position("problem", key[0], self.problems),
            position("algorithm", key[1], self.algorithms),
        )
        return self.cells[i, j]
