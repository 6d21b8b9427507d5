"""MaOEA/D-DRA: decomposition with dynamic resource allocation, for irregular fronts."""

from typing import ClassVar

from jaxtyping import Array, Int

from jaxmoea.algorithms.archive_guided import ArchiveGuided
from jaxmoea.algorithms.base import crossover_field
from jaxmoea.core import Population, State
from jaxmoea.core.settings import choice, flag, real
from jaxmoea.ops.normalize import by_front_range
from jaxmoea.ops.scalarize import SCALARIZATIONS
from jaxmoea.ops.sde import sde_selection
from jaxmoea.ops.variation import SBX, Crossover


class MaOEADDRA(ArchiveGuided):
    """Dong, Liu and Jing, "A many-objective evolutionary algorithm based on decomposition with
    dynamic resource allocation for irregular optimization".

    An archive kept by shift-based density estimation (SDE) is the result, and steers the search
    to the subproblems whose children enter it.

    The paper says only that the archive is selected "using SDE". That is read as SPEA2+SDE's
    survival, with truncation one by one, which is the reading that reproduces its tables.

    Args:
        scalarization: "tchebycheff" (the product form), "ws" or "pbi".
        theta: PBI's penalty.
        neighbors: T; by default a tenth of the population, rounded up.
        window: L, the number of generations for which a success counts.
        epsilon: added to every subproblem's share, so that none is starved.
        normalize: in the archive, measure each objective in units of its range on the first
            front. The paper does not, and so favours the objectives with the largest numbers.
    """

    name: ClassVar[str] = "maoead-dra"

    crossover: Crossover = crossover_field(SBX(bounded=False))
    scalarization: str = choice("tchebycheff", *SCALARIZATIONS)
    theta: float = real(5.0)
    normalize: bool = flag(False)

    def _archive(self, state: State, pool: Population, size: int) -> Int[Array, " size"]:
        y = by_front_range(state, pool) if self.normalize else state.translate(pool)
        return sde_selection(pool, y, size)

    def _scalarization(self) -> tuple[str, float]:
        own = self.scalarization == "tchebycheff"
        return "tchebycheff-product" if own else self.scalarization, self.theta
