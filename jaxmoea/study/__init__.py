"""Sweeps and studies: grids of runs, kept in a folder or spread over a cluster."""

from jaxmoea.study.sweep import sweep

__all__ = ["sweep"]
