"""From returns to block maxima and clusters."""
