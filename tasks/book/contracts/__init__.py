"""From the terms of an option, a future, a bond or a forward to its instrument."""
