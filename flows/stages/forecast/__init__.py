"""The stages `fit` and `forecast`, which a batch of series goes through together."""
