"""What all readers share: from bytes to cells of text, and from cells to dates and numbers."""
