"""MOEA/D with differential evolution."""

from typing import ClassVar

from jaxmoea.algorithms.base import crossover_field
from jaxmoea.algorithms.moead import MOEAD
from jaxmoea.core.settings import choice, count, real
from jaxmoea.ops.scalarize import SCALARIZATIONS
from jaxmoea.ops.variation import DE, Crossover


class MOEADDE(MOEAD):
    """Li and Zhang, IEEE TEVC 13(2), 2009. Steady-state.

    `MOEAD` with differential evolution from the subproblem's own solution, Tchebycheff, some
    mating across the whole population, and at most two replacements a child.

    The paper redraws a value that leaves the box anywhere inside it. Here it is drawn between the
    bound and the parent, as in the MOEA/D-SAS comparison; `crossover=jm.DE(repair="resample")`
    gives the paper's repair.
    """

    name: ClassVar[str] = "moead-de"

    crossover: Crossover = crossover_field(DE())
    scalarization: str = choice("tchebycheff", *SCALARIZATIONS)
    delta: float = real(0.9, high=1)
    replacements: int | None = count(2)
