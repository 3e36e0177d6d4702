"""Volatility models: r = μ + σ·z, with a recursion for σ, a distribution for z, and optionally a tail of its own."""
