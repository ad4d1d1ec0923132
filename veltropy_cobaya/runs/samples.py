"""GetDist's samples, fitted to posteriors that reach the edge of their prior, as a limit's does."""

import logging
import re
from pathlib import Path
from typing import Any

import getdist
import numpy as np

from ..aliases import Array

_ON_SMOOTHING = re.compile(r"(?i)bandwidth|fine_bins")


class Samples(getdist.MCSamples):
    def get2DDensityGridData(self, *arguments: Any, **options: Any) -> Any:
        density = super().get2DDensityGridData(*arguments, **options)
        if getattr(density, "contours", None) is not None:
            density.contours = contour_levels(density.P, self.contours[: len(density.contours)])
        return density


def contour_levels(density: Array, probabilities: Array) -> Array:
    """The densities above which a grid holds these probabilities. A cell on the edge is half inside.

    GetDist halves such a cell's density too, so a level that falls on one is up to twice too low.
    """
    areas = np.ones_like(density)
    areas[[0, -1], :] /= 2
    areas[:, [0, -1]] /= 2
    order = np.argsort(density, axis=None)
    below = np.cumsum((density * areas).ravel()[order])
    return np.interp((1 - np.asarray(probabilities)) * below[-1], below, density.ravel()[order])


def quieten_getdist() -> None:
    getdist.chains.print_load_details = False
    logging.getLogger().addFilter(_is_no_remark)


def _is_no_remark(record: logging.LogRecord) -> bool:
    """Every flat or long-tailed parameter sets off GetDist's remarks, which it makes in the root log."""
    return Path(record.pathname).parent.name != "getdist" or not _ON_SMOOTHING.search(record.getMessage())
