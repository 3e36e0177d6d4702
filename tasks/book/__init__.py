"""Books: their holdings, and their risk in money."""
