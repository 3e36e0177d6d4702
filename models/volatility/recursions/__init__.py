"""The recursions for σ. Each owns its parameters' names, bounds and starts, and can run on simulated shocks."""
