"""Declared layouts: their format, and a TOML file for each."""
