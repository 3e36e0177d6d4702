"""Studies of stored series, and the one form in which all are printed and drawn."""
