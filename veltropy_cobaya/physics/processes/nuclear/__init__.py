"""Scattering off nuclei, which the detector sees by their recoil energy."""
