"""Radau collocation of the integral form of a system, on a given mesh or on one of its own."""

from fracl1.solvers.collocation.steps import collocate

__all__ = ["collocate"]
