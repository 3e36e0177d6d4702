"""One-off analyses, which no flow calls."""
