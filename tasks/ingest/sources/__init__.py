"""Step 1: getting the bytes."""
