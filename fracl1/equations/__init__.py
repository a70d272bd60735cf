"""The kinds of problem: their data, what follows from an exact solution, and their solves."""
