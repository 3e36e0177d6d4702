"""Step 3: telling the table's columns apart."""
