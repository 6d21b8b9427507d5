"""Reference directions: points on the unit simplex."""

from jaxmoea.ops.directions import lattice, riesz

__all__ = ["lattice", "riesz"]
