"""Bringing the prices that were read into the store."""
