"""Points whose sampled ln L missed the tolerance, and whether a result rests on them."""

import math
from collections.abc import Mapping, Sequence

from ..errors import log
from ..statistics.marginal import Shortfall


class Misses(Shortfall):
    """A limit rests on the points down to its threshold, and on those of any mock data sets."""

    of_mocks = 0.0

    @property
    def tolerance(self) -> float:
        return self._options.tolerance

    def worst(self, depth: float, top: float = -math.inf) -> float:
        """The largest error within `depth` of the greatest ln L, here or at `top`; 0 if none missed."""
        floor, missed = max(top, self._best) - depth, self._missed.copy()
        return max(
            [self.of_mocks, *(error for level, (_, error) in missed.items() if level + 3 * error > floor)]
        )


def warn_of_misses(result: str, errors: Mapping[float, float], tolerance: float) -> None:
    """Say so once, if any mass in GeV has an error."""
    if masses := [mass for mass, error in errors.items() if error]:
        log.warning(
            "At %s, %s rests on points that missed the tolerance of %g: ln L is uncertain by up to %.2g. "
            "Raise max_draws, or accept that with a larger tolerance.",
            mass_range(masses), result, tolerance, max(errors.values()),
        )  # fmt: skip


def mass_range(masses: Sequence[float]) -> str:
    if len(masses) == 1:
        return f"{masses[0]:.3g} GeV"
    return f"{len(masses)} masses from {min(masses):.3g} to {max(masses):.3g} GeV"
