"""The calculations on a stored book."""
