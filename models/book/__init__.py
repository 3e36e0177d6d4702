"""A book's risk: instruments → factors → scenarios → a matrix of results → measures."""
