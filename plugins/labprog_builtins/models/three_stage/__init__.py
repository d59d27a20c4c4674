"""The cell model of Yu et al. (2019)."""
