"""A book as a stage of a run: its holdings kept day by day, its figures, its limits and its events."""
