"""Models of the VaR itself: CAViaR, double-kernel regression, and their extension by extreme value theory."""
