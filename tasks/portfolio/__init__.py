"""From holdings and exchange rates to the returns of a portfolio."""
