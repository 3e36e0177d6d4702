"""Charts, from the numbers behind them."""
