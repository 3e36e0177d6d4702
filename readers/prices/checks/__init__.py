"""Checking the numbers of a table of prices."""
