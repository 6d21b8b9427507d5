"""Crossover and mutation. An operator is a pure function of parents and uniform numbers.

The numbers are drawn outside, so that a steady-state algorithm can draw a generation's at once.
"""

import abc
from typing import ClassVar

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxmoea.core.settings import Settings, choice, flag, real
from jaxmoea.ops.arrays import power
from jaxmoea.ops.random import below

Genes = Float[Array, "n_var rows"]  # a column a solution: the long axis vectorises
Bound = Float[Array, "n_var 1"]
Draws = Float[Array, "draws rows"]


class Crossover(Settings):
    """Makes one child of `n_parents` parents. The first parent is the child's base."""

    n_parents: ClassVar[int] = 2

    @abc.abstractmethod
    def draws(self, n_var: int) -> int:
        """How many uniform numbers a child needs."""

    @abc.abstractmethod
    def __call__(
        self, u: Draws, parents: Float[Array, "n_parents n_var rows"], lower: Bound, upper: Bound
    ) -> Genes:
        """The children. They may lie outside the box."""


class Mutation(Settings):
    """Changes a child."""

    @abc.abstractmethod
    def draws(self, n_var: int) -> int:
        """How many uniform numbers a child needs."""

    @abc.abstractmethod
    def __call__(self, u: Draws, x: Genes, lower: Bound, upper: Bound) -> Genes:
        """The changed children, of children inside the box."""


class SBX(Crossover):
    """Simulated binary crossover (Deb and Agrawal, 1995).

    In a crossed pair each variable is recombined with probability 1/2, and a coin deals the low
    and the high value. The same numbers with the parents swapped give the sibling.

    Args:
        eta: the distribution index. Larger keeps children nearer their parents.
        probability: that a pair is crossed at all.
        bounded: cut the distribution off at the bounds. False clips instead, which puts children
            exactly on a bound and so makes problems such as DTLZ6 much easier.
    """

    eta: float = real(20.0)
    probability: float = real(1.0, high=1)
    bounded: bool = flag(True)

    def draws(self, n_var: int) -> int:
        return n_var + 1

    def __call__(self, u: Draws, parents: Array, lower: Bound, upper: Bound) -> Genes:
        own, other = parents
        quarter, r = jnp.floor(4 * u[1:]), 4 * u[1:] - jnp.floor(4 * u[1:])  # two coins and a draw
        middle, half = own / 2 + other / 2, own / 2 - other / 2
        half = jnp.where(quarter == 0, half, -half)  # towards the child's side of the middle

        mass = jnp.asarray(2.0)
        if self.bounded:
            room = jnp.where(half > 0, upper - middle, middle - lower)
            mass = 2 - power(jnp.minimum(abs(half) / room, 1), self.eta + 1)
        spread = power(jnp.where(r * mass <= 1, r * mass, 1 / (2 - r * mass)), 1 / (self.eta + 1))

        recombined = (u[:1] < self.probability) & (quarter < 2) & (half != 0)
        return jnp.where(recombined, middle + half * spread, own)


class DE(Crossover):
    """Differential evolution: the base plus a scaled difference of two other parents.

    Args:
        scale: F, the weight of the difference.
        rate: CR, the chance that a variable takes the new value. One always does.
        repair: what becomes of a value outside the box. "toward-parent" draws it between the
            bound and the base, "clip" puts it on the bound, "resample" draws it anywhere.
    """

    n_parents: ClassVar[int] = 3

    scale: float = real(0.5)
    rate: float = real(1.0, high=1)
    repair: str = choice("toward-parent", "clip", "resample")

    def draws(self, n_var: int) -> int:
        return n_var + 1

    def __call__(self, u: Draws, parents: Array, lower: Bound, upper: Bound) -> Genes:
        base, a, b = parents
        forced = jnp.arange(len(base))[:, None] == below(u[:1], len(base))
        trial = base + self.scale * (a - b)
        crossed = u[1:] < self.rate
        # Whichever side of the rate a draw fell on, its place within that side is uniform.
        r = jnp.where(crossed, u[1:] / self.rate, (u[1:] - self.rate) / (1 - self.rate))
        bound = jnp.clip(trial, lower, upper)
        repaired = {
            "toward-parent": bound + r * (base - bound),
            "clip": bound,
            "resample": lower + r * (upper - lower),
        }[self.repair]
        outside = (trial < lower) | (trial > upper)
        return jnp.where(crossed | forced, jnp.where(outside, repaired, trial), base)


class PolynomialMutation(Mutation):
    """Polynomial mutation (Deb and Goyal, 1996).

    Args:
        eta: the distribution index. Larger gives smaller steps.
        rate: the chance that a variable mutates; 1 / n_var by default.
        bounded: shrink the steps towards a near bound. False clips instead.
    """

    eta: float = real(20.0)
    rate: float | None = real(None, high=1)
    bounded: bool = flag(True)

    def draws(self, n_var: int) -> int:
        return 2 * n_var

    def __call__(self, u: Draws, x: Genes, lower: Bound, upper: Bound) -> Genes:
        chance, r = u[: len(x)], u[len(x) :]
        down, width = r <= 0.5, upper - lower
        tail = 2 * jnp.where(down, r, 1 - r)
        if self.bounded:
            behind = jnp.where(down, upper - x, x - lower) / jnp.where(width > 0, width, 1)
            tail += (1 - tail) * power(behind, self.eta + 1)
        step = (1 - power(tail, 1 / (self.eta + 1))) * width
        mutates = chance < (1 / len(x) if self.rate is None else self.rate)
        return jnp.where(mutates, x + jnp.where(down, -step, step), x)
