"""Counting statistics on plain arrays. Nothing here knows of dark matter."""
