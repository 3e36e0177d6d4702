"""Rolling forecasts: which are due, and computing them."""
