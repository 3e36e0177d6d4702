"""The probability that several series crash together."""
