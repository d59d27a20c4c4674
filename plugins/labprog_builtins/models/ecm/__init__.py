"""The default cell model, an equivalent circuit."""
