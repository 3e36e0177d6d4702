"""Compiled building blocks that every family shares."""
