"""The days of a book, and the past of its holdings on them, with the gaps filled in."""
