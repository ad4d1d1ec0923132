"""The exact sum over the quanta, for few events."""
