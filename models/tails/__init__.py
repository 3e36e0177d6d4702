"""Tails of a loss distribution: generalized Pareto and empirical."""
