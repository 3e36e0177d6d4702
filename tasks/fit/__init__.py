"""One fit on a whole sample, and its study."""
