"""The bins of a counting experiment, as a structured array."""

from collections.abc import Sequence

import numpy as np

from ..aliases import Array

BIN = np.dtype([("observed", "f8"), ("background", "f8"), ("background_error", "f8")])


def sorted_bins(rows: Sequence[tuple[float, float, float]]) -> tuple[Array, Array]:
    """Bins with the largest count first, as the marginalisation wants them, and the row that each was."""
    bins = np.array(rows, BIN)
    order = np.argsort(-bins["observed"], kind="stable")
    return bins[order], order
