"""A σ that is linear in moving averages of the day's range, with weights held near pooled values."""
