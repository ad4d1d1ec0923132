"""Uncertainty in the Maxwellian's own figures, v0 and v_esc."""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ..errors import InputError, log
from ..parameters import UNCERTAINTIES
from ..statistics.gaussian_average import ln_gaussian_average
from .relax import Relax
from .treatments import Treatment

_REACH = {"average": 6.6, "profile": 6.0, "free": 3.0}  # standard deviations
_ACCURACY = 0.01  # in ln L, on the last simplex of a search


class Shape(Treatment):
    """A `Poisson` or `Relax` whose v0 and v_esc are uncertain by 20 and 35 km/s about their given values.

    Args:
        treatment: the `Poisson` or `Relax`.
        method: "average" over the two Gaussians, "profile" with them as penalties, or leave both speeds
            "free" within three standard deviations.
    """

    def __init__(self, treatment: Relax, method: str = "average") -> None:
        if not isinstance(treatment, Relax):
            raise InputError(f"Shape's treatment is {treatment!r}. Give a Poisson or a Relax.")
        if not isinstance(method, str) or method not in _REACH:
            raise InputError(f"Shape's method is {method!r}. Choose from {', '.join(_REACH)}.")
        if treatment._ignored:
            raise InputError(
                "Shape varies v0 and v_esc, which this halo has not. Use the treatment as it is."
            )
        self._treatment, self._method = treatment, method
        if min(self._shape([-_REACH[method]] * 2).values()) <= 0:
            raise InputError(
                f"Shape would reach speeds below zero. "
                f"Give v0 and v_esc above {_REACH[method]:.1f} times their uncertainties."
            )

    @property
    def _relax(self) -> Relax:
        return self._treatment

    def _around(self, relax: Relax) -> "Shape":
        return Shape(relax, self._method)

    def _shape(self, pulls: ArrayLike) -> dict[str, float]:
        centre, shifts = self._treatment._centre, np.asarray(pulls).tolist()
        return {name: centre[name] + z * sd for (name, sd), z in zip(UNCERTAINTIES.items(), shifts)}

    def _loglike(self, sigma: float) -> float:
        return self._combine(self._treatment._loglike, sigma)

    def _ln_cdf(self, sigma: float) -> float:
        return self._combine(self._treatment._ln_cdf, sigma)

    def _signal(self, sigma: float) -> float:
        """The larger of the central and the fastest halo's, which alone may pass the threshold."""
        return max(self._treatment._signal(sigma, **self._shape([z, z])) for z in (0.0, _REACH[self._method]))

    def _combine(self, function: Callable[..., float], sigma: float) -> float:
        def ln_p(pulls: ArrayLike) -> float:
            return function(sigma, **self._shape(pulls))

        if self._method == "average":
            return ln_gaussian_average(ln_p, _REACH["average"], reference=function(0.0))

        def cost(pulls: ArrayLike) -> float:
            return min(-ln_p(pulls), 1e300) + (
                np.square(pulls).sum() / 2 if self._method == "profile" else 0.0
            )

        reach = _REACH[self._method]
        start = np.array(min(product(np.linspace(-reach, reach, 7), repeat=2), key=cost))
        inwards = np.diag(np.where(start > 0, -0.5, 0.5))
        options = {"initial_simplex": [start, *(start + inwards)], "xatol": 1e-3, "fatol": 1e-6}
        found = optimize.minimize(
            cost, start, method="Nelder-Mead", bounds=[(-reach, reach)] * 2, options=options
        )
        if np.ptp(found.final_simplex[1]) > max(_ACCURACY, 2e-4 * found.fun):
            log.warning("The search over v0 and v_esc did not converge, so ln L may be too low.")
        return float(-found.fun) if found.fun < 1e300 else -np.inf
