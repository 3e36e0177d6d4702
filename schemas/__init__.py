"""What the other rooms agree on: tables, settings and errors."""
