"""Upper limits on the strength of a signal, from its likelihood. Strength is in expected events."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import integrate, optimize, special

from ..errors import InputError

STRONGEST = 1e15  # a likelihood that has not fallen by this signal is taken never to
_STEP = math.sqrt(10)


class Scan:
    """A function of signal strength, such as ln L, looked at in half decades for as long as it matters."""

    def __init__(self, ln_p: Callable[[float], float], strongest: float = STRONGEST) -> None:
        self._ln_p = ln_p
        self._values = {0.0: ln_p(0.0)}
        strength, top = 1e-3, self._values[0.0]
        while strength <= min(strongest, STRONGEST):
            value = self._values[strength] = ln_p(strength)
            top = max(top, value)
            if value < top - 50:
                break
            strength *= _STEP

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The strength at the maximum, and the maximum."""
        best = max(self._values, key=self._values.__getitem__)
        if best > 0 and best * _STEP in self._values:
            bounds = (best / _STEP, best * _STEP)
            found = optimize.minimize_scalar(
                lambda s: -self._ln_p(s), bounds=bounds, method="bounded", options={"xatol": 1e-6 * best}
            )
            if -found.fun > self._values[best]:
                best = float(found.x)
                self._values[best] = -found.fun
        return best, float(self._values[best])

    def last_crossing(self, level: float) -> float:
        """The strength beyond which the function stays below `level`: infinite if none, 0 if all."""
        strengths = sorted(self._values)
        above = [i for i, s in enumerate(strengths) if self._values[s] >= level]
        if not above:
            return 0.0
        if above[-1] == len(strengths) - 1:
            return math.inf
        low, high = strengths[above[-1] : above[-1] + 2]
        return optimize.brentq(lambda s: max(self._ln_p(s) - level, -1e3), low, high, rtol=1e-6)

    def chi_squared_limit(self, level: float) -> float:
        """Where -2 ln L has risen by `chi_squared_rise`."""
        return self.last_crossing(self.peak[1] - chi_squared_rise(level) / 2)

    def bayesian_limit(self, level: float) -> float:
        """The posterior's quantile under a flat prior, or infinity where the prior's end would matter."""
        best, top = self.peak
        if top == -math.inf:
            return math.inf
        # Many counts make a peak much narrower than a step of the scan.
        beside = (best * (1 + sign * 4.0**-n) for n in range(1, 5) for sign in (-1, 1))
        edges = sorted({*self._values, *(s for s in beside if s < max(self._values))})

        def mass(low: float, high: float) -> float:
            return integrate.quad(
                lambda s: math.exp(self._ln_p(s) - top), low, high, epsabs=1e-6, epsrel=1e-4
            )[0]

        below = np.cumsum([0.0, *map(mass, edges, edges[1:])])
        if len(edges) < 2 or below[-1] - below[-2] > 1e-4 * below[-1]:
            return math.inf
        wanted = level * below[-1]
        i = np.searchsorted(below, wanted) - 1
        return optimize.brentq(
            lambda s: below[i] + mass(edges[i], s) - wanted, edges[i], edges[i + 1], rtol=1e-6
        )


def chi_squared_rise(level: float) -> float:
    """The rise in -2 ln L at a one-sided limit: 1.6424 at 90%."""
    return special.ndtri(level) ** 2


def check_level(level: float) -> float:
    if not 0.5 < level < 1:
        raise InputError(f"level is {level!r}. Give a confidence level between 0.5 and 1, such as 0.9.")
    return level
