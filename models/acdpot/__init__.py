"""ACD-POT (Herrera and Schipp): durations between extreme losses, and a tail that depends on them."""
