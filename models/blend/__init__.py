"""The default forecast: the mean of several models'."""
