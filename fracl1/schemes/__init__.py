"""Schemes as data: weights, averages, orders and expansions, in one registry."""
