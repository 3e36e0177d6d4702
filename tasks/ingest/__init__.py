"""From files to prices and returns."""
