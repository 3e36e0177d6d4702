"""One module for each stage: what it reads, which tasks it submits, and what it stores."""
