"""The risk of a book: exposures in money, and the returns of what it holds."""
