"""Options: their prices, the moves of their volatility, and the instrument."""
