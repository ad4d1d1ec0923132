"""Signals in deposited electronic energy: scattering on electrons, and the Migdal effect."""
