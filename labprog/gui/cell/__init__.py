"""The Cell tab."""
