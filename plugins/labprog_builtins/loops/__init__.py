"""Outer feedback correction loops."""
