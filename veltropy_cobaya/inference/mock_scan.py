"""The limits of many background-only mock data sets at once. Strength is in expected events.

Such data give broad likelihoods, so a spline through a dozen strengths that all share stands in for a search.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, interpolate, special

from ..aliases import Array
from .scan import HOPELESS, PRIOR_TAIL, STRONGEST, WEAKEST

BAND = special.ndtr(np.arange(-2.0, 3.0))  # the quantiles at -2, -1, 0, 1 and 2 standard deviations
_BETWEEN = 24  # interpolated strengths for each computed one
_NEAR_ZERO = 0.25  # the most that ln L may fall before the first strength, up to which it is taken as linear
_GROWTH, _FAR_GROWTH, _FAR = 1.5, 3.0, 300  # from one strength to the next, and beyond this many of `scale`


class MockScan:
    """ln L[mock] as a function of strength, which is called at ever larger strengths.

    Args:
        ln_p: the function.
        scale: about the least strength that the data could tell from zero.
        strongest: where the search ends.
    """

    def __init__(self, ln_p: Callable[[float], Array], scale: float, strongest: float) -> None:
        self._ln_p, self._scale, self._strongest = ln_p, scale, min(strongest, STRONGEST)

    def chi_squared_limits(self, delta_chi2: float) -> Array:
        """Where each -2 ln L last rises this far above its least value; infinite if it never does."""
        strengths, values = self._tabulate(delta_chi2 / 2 + 1.5)
        return _last_crossings(strengths, values - values.max(axis=0) + delta_chi2 / 2)

    def bayesian_limits(self, level: float) -> Array:
        """Each posterior's quantile under a flat prior, or infinity where the prior's end would matter."""
        strengths, values = self._tabulate(HOPELESS)
        below = integrate.cumulative_trapezoid(
            np.exp(values - values.max(axis=0)), strengths, axis=0, initial=0
        )
        limits = _last_crossings(strengths, level - below / below[-1])
        if strengths[-1] < self._strongest:
            return limits
        tail = 1 - below[np.searchsorted(strengths, strengths[-1] / math.sqrt(10))] / below[-1]
        return np.where(tail > PRIOR_TAIL, np.inf, limits)

    def _tabulate(self, fall: float) -> tuple[Array, Array]:
        """Close strengths and ln L[strength, mock], up to where every ln L has fallen this far."""
        without_signal, least = self._ln_p(0.0), self._scale / 16
        strengths, values = [least], [without_signal, self._ln_p(least)]
        while np.any(values[1] < without_signal - _NEAR_ZERO) and strengths[0] > WEAKEST:
            strengths.insert(0, strengths[0] / _GROWTH)
            values.insert(1, self._ln_p(strengths[0]))
        while len(strengths) < 4 or not (
            strengths[-1] >= self._strongest or np.all(values[-1] < np.max(values, axis=0) - fall)
        ):
            # Far out there are only plateaus, and their slow decline.
            strengths.append(strengths[-1] * (_GROWTH if strengths[-1] < _FAR * self._scale else _FAR_GROWTH))
            values.append(self._ln_p(strengths[-1]))
        x = np.log(strengths)
        fine = np.interp(np.arange((len(x) - 1) * _BETWEEN + 1) / _BETWEEN, np.arange(len(x)), x)
        # The logarithm tames a fall by millions, which would make the spline ring.
        top = np.max(values, axis=0).clip(-1e200)
        depth = interpolate.CubicSpline(x, np.log(top + 10 - np.maximum(values[1:], top - 1e300)))(fine)
        table = np.vstack([values[0], top + 10 - np.exp(depth)])
        # Data that no strength can give have no limit, as a level likelihood has none.
        return np.append(0.0, np.exp(fine)), np.where(np.isfinite(values).any(axis=0), table, 0.0)


def quantiles(limits: Array, fractions: Array) -> Array:
    """The mocks' own limits at these quantiles. Some may be infinite, so none is interpolated."""
    return np.quantile(limits, fractions, method="inverted_cdf")


def _last_crossings(strengths: Array, heights: Array) -> Array:
    """Where each column of heights[strength, mock] is last at zero or above; infinite if that is its end."""
    last = len(strengths) - 1 - np.argmax(heights[::-1] >= 0, axis=0)
    i, mock = np.minimum(last, len(strengths) - 2), np.arange(heights.shape[1])
    with np.errstate(invalid="ignore", divide="ignore"):
        part = heights[i, mock] / (heights[i, mock] - heights[i + 1, mock])
        return np.where(last > i, np.inf, strengths[i] + part * (strengths[i + 1] - strengths[i]))
