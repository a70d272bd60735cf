"""Convergence studies of schemes for the Caputo fractional derivative."""

__version__ = "0.1.0"
