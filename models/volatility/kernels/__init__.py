"""The compiled likelihood. Each step has a forward pass, and a backward pass that carries the derivatives.

`by_a` is the derivative of the negative log-likelihood in a. A series of states has one more element than there are
returns, for the next day. Offsets go into slices, not indices, so that loops vectorise.
"""
