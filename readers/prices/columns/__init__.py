"""Telling the columns of a table of prices apart."""
