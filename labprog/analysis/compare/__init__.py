"""Schemes side by side: a `comparison` gathers each `realization` of each scheme."""
