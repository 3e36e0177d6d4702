"""Step 2: finding the table, and reading its dates and numbers."""
