"""What commands print by default: the answer first, on one screen."""
