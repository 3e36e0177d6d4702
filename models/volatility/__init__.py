"""Volatility models: r = μ + σ·z, with a recursion for σ, a law for z, and optionally a tail of its own."""
