"""Upper limits on the strength of a signal, from its likelihood. Strength is in expected events."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, special

from ..aliases import Array
from ..errors import InputError, is_number

METHODS = ("chi-squared", "two-sided", "power-constrained", "poisson", "bayesian")
STRONGEST = 1e15  # a likelihood that has not fallen by this signal is taken never to
WEAKEST = 1e-3  # events, which no search could tell from none
HOPELESS = 50.0  # in ln L: a scan ends this far below the peak
PRIOR_TAIL = 1e-4  # of the posterior: if its last half decade holds more, the prior's end sets the limit
_STEP = math.sqrt(10)
_RIPPLE = 0.05  # in ln L: a lower bump is the noise on a plateau
_ROUNDING = 1e-7  # in ln L: on the level stretch of an unknown background, a smaller gain is no signal
_CLOSER_DEPTH = 10.0  # in ln L: a half decade further below the peak is not subdivided
_FIVE, _MANY = np.linspace(0, 1, 5), np.linspace(0, 1, 501)
_QUARTIC = np.vander(_MANY, 5) @ np.linalg.inv(np.vander(_FIVE))  # from values at the five to the many


class Scan:
    """A function of signal strength, such as ln L, looked at in half decades for as long as it matters.

    Strengths are found to the relative `precision`, and none is sought above `strongest`. Where the function
    falls from its peak, each half decade has `subdivisions`: a profile over nuisances may rise again.
    """

    def __init__(
        self,
        ln_p: Callable[[float], float],
        strongest: float = STRONGEST,
        precision: float = 1e-6,
        subdivisions: int = 1,
    ) -> None:
        self._ln_p, self._precision = ln_p, precision
        self._values = {0.0: ln_p(0.0)}
        strength, end = WEAKEST, min(strongest, STRONGEST)
        top = last = self._values[0.0]
        while strength <= end:
            value = self._values[strength] = ln_p(strength)
            top = max(top, value)
            if value < top - HOPELESS:
                break
            # A rough function is a costly one, so hurry where it is excluded, or on a plateau below its peak.
            is_past = value < top - _CLOSER_DEPTH or (value < top - 1.5 and 0 <= last - value < 0.3)
            further = min(strength * _STEP**4, end) if is_past and precision > 1e-6 else 0.0
            strength, last = max(further, strength * _STEP), value
        if subdivisions > 1:
            for (low, first), (high, second) in pairwise(list(self._values.items())[1:]):
                if max(first, second) > top - _CLOSER_DEPTH and first - second > 1:
                    self._values |= {
                        s: ln_p(s) for s in np.geomspace(low, high, subdivisions + 1)[1:-1].tolist()
                    }
            self._values = dict(sorted(self._values.items()))

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The strength at the maximum, and the maximum."""
        values = dict(self._values)  # a copy, since another thread may be reading
        strengths, heights = np.array(list(values)), np.array(list(values.values()))
        # A profile over nuisances can have several peaks, and the grid may miss the top of the highest.
        for i in range(1, len(strengths) - 1):
            sides = heights[[i - 1, i + 1]]
            is_peak = heights[i] >= sides.max() and heights[i] > sides.min() + _RIPPLE
            if is_peak or i == heights.argmax():
                found = optimize.minimize_scalar(
                    lambda s: min(-self._ln_p(s), 1e100),
                    bounds=np.clip(strengths[[i - 1, i + 1]], strengths[i] / _STEP, strengths[i] * _STEP),
                    method="bounded",
                    options={"xatol": self._precision * strengths[i]},
                )
                if -found.fun > heights[i]:
                    values[float(found.x)] = -found.fun
        self._values = values
        best = max(values, key=values.__getitem__)
        if values[best] < values[0.0] + _ROUNDING:
            best = 0.0
        return best, float(values[best])

    def first_crossing(self, level: float) -> float:
        """The strength up to which the function stays below `level`, which its peak must reach."""
        strengths = sorted(self._values)
        first = next(i for i, s in enumerate(strengths) if self._values[s] >= level)
        return self._crossing(level, *strengths[first - 1 : first + 1]) if first else 0.0

    def last_crossing(self, level: float) -> float:
        """The strength beyond which the function stays below `level`: infinite if none, 0 if all."""
        strengths = sorted(self._values)
        above = [i for i, s in enumerate(strengths) if self._values[s] >= level]
        if not above:
            return 0.0
        if above[-1] == len(strengths) - 1:
            return math.inf
        return self._crossing(level, *strengths[above[-1] : above[-1] + 2])

    def _crossing(self, level: float, low: float, high: float) -> float:
        return optimize.brentq(lambda s: max(self._ln_p(s) - level, -1e3), low, high, rtol=self._precision)

    def significance(self) -> float:
        """sqrt(2 (ln L at the peak - ln L without signal)); NaN if L is 0 at every strength."""
        return math.sqrt(2 * (self.peak[1] - float(self._values[0.0])))

    def chi_squared_limit(self, level: float, method: str = "chi-squared") -> float:
        """Where -2 ln L is above its least by this method's `delta_chi2`."""
        return self.last_crossing(self.peak[1] - delta_chi2(method, level) / 2)

    def bayesian_limit(self, level: float) -> float:
        """The posterior's quantile under a flat prior, or infinity where the prior's end would matter."""
        best, top = self.peak
        if top == -math.inf or len(self._values) < 2:
            return math.inf
        known, narrowest = dict(self._values), math.sqrt(best + 1)  # no peak is narrower than Poisson's

        def ln_p(strength: float) -> float:
            if strength not in known:
                known[strength] = self._ln_p(strength)
            return max(known[strength] - top, -100.0)

        def pieces(low: float, high: float) -> list[tuple[Array, Array]]:
            """Close strengths and the posterior there: a quartic in ln p, once a parabola nearly fits."""
            width, ends = high - low, [ln_p(low), ln_p(high)]
            if width * math.exp(max(ends)) < 1e-6 * narrowest:
                return [(np.array([low, high]), np.exp(ends))]
            middle = (low + high) / 2
            a, b, c, d, e = five = [
                ln_p(s) for s in (low, (low + middle) / 2, middle, (middle + high) / 2, high)
            ]
            misfit = max(abs((3 * a + 6 * c - e) / 8 - b), abs((3 * e + 6 * c - a) / 8 - d))
            mass = width * math.exp(max(five))
            if min(misfit, 1) * mass > 3e-3 * max(mass, 0.1 * narrowest):
                return pieces(low, middle) + pieces(middle, high)
            return [(low + width * _MANY, np.exp(np.minimum(_QUARTIC @ five, max(five) + 1)))]

        edges = sorted(self._values)
        strengths, density = np.hstack([piece for pair in pairwise(edges) for piece in pieces(*pair)])
        below = integrate.cumulative_trapezoid(density, strengths, initial=0)
        if (
            below[-1] - np.interp(edges[-1] / _STEP, strengths, below) > PRIOR_TAIL * below[-1]
            and ln_p(edges[-1]) > -HOPELESS
        ):
            return math.inf
        return float(np.interp(level * below[-1], below, strengths))


def delta_chi2(method: str, level: float) -> float:
    """The rise in -2 ln L at a limit. At 90% it is 1.6424 for "chi-squared", and 2.706 if two-sided."""
    return float(special.ndtri(level if method == "chi-squared" else (1 + level) / 2) ** 2)


def region_delta_chi2(level: float) -> float:
    """The rise in -2 ln L at the edge of a confidence region in two parameters: 4.605 at 90%."""
    return -2 * math.log(1 - level)


def check_level(level: float) -> float:
    if not is_number(level) or not 0.5 < level < 1:
        raise InputError(f"level is {level!r}. Give a confidence level between 0.5 and 1, such as 0.9.")
    return level
