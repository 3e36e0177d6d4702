"""Merging a file's prices with the stored ones."""
