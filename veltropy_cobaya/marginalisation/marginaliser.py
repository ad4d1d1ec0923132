"""What every way to marginalise has in common."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..aliases import Array
from ..numerics.compiled import specialised

# From normalised ln weights[node], signals w[bin, node], bins and beta, to ln L and its standard error.
# The nodes are in order of speed, and the bins in that of `sorted_bins`.
Marginaliser = Callable[[Array, Array, Array, float], tuple[float, float]]


def for_bins(function: Callable[..., Any], bins: Array, *more: Any) -> Callable[..., Any]:
    """An entry that takes the arguments of a `Marginaliser` and then some more, compiled for their types."""
    return specialised(function, np.zeros(1), np.zeros((1, 1)), bins, 1.0, *more)
