"""The probability of the count in one bin, at a known signal. Nothing here knows of dark matter."""
