"""The Discharge tab."""
