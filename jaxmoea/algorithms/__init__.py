"""The algorithms, one a file, and their registry."""

from jaxmoea.algorithms.registry import as_algorithm, get_algorithm, list_algorithms

__all__ = ["as_algorithm", "get_algorithm", "list_algorithms"]
