"""Cell models and life models."""
