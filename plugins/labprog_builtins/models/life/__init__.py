"""The life models: the default, and those of Olivares et al. (2013)."""
