"""Step 5: merging with the store."""
