"""The bins of a counting experiment, as a structured array."""

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array

BIN = np.dtype(
    [("observed", "f8"), ("background", "f8"), ("background_error", "f8"), ("unknown_background", "?")],
    align=True,
)


def make_bins(
    observed: ArrayLike, background: ArrayLike = 0.0, error: ArrayLike = 0.0, is_unknown: ArrayLike = False
) -> Array:
    """From a value for each bin, or one for all of them."""
    columns = np.broadcast_arrays(np.atleast_1d(observed), background, error, is_unknown)
    bins = np.zeros(len(columns[0]), BIN)
    for name, column in zip(BIN.names or (), columns):
        bins[name] = column
    return bins


def sorted_bins(bins: Array) -> tuple[Array, Array]:
    """Bins with the largest count first, as the marginalisation wants them, and the row that each was."""
    order = np.argsort(-bins["observed"], kind="stable")
    return bins[order], order
