"""Models of the future load."""
