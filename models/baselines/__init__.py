"""The simple models that the others have to beat."""
