"""Arithmetic at any precision, and the numerical tools that know no equation."""
