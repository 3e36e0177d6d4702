"""The likelihood and its gradient, compiled."""
