"""Step 4: checking the numbers."""
