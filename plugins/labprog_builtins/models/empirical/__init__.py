"""The cell model of Tampier et al. (2015)."""
