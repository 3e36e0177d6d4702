"""Prices and returns."""
