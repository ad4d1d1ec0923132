"""Counting experiments: their description, and the catalogue."""
