"""Conditional autoregressive VaR (Engle and Manganelli 2004; Schaumburg 2010)."""
