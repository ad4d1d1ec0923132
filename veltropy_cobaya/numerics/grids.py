"""Grids of edges."""

import numpy as np

from ..aliases import Array


def subdivided(edges: Array, pieces: Array) -> Array:
    """The edges, with each interval cut into its number of equal pieces."""
    places = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(places[-1] + 1), places, edges)
