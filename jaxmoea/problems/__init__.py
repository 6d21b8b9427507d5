"""Benchmark suites and engineering designs, by name."""

from jaxmoea.problems.registry import (
    as_problem,
    front_along,
    get_problem,
    is_scalable,
    list_problems,
)

__all__ = ["as_problem", "front_along", "get_problem", "is_scalable", "list_problems"]
