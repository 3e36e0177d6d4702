"""The tables of books."""
