"""The prices that a book draws on, as they were known on each day."""
