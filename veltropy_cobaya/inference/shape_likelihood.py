"""Uncertainty in the Maxwellian's own v0 and v_esc, as in section 4 of arXiv:1809.02323."""

from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ..aliases import Array
from ..errors import InputError, log
from ..parameters import UNCERTAINTIES
from .gaussian_average import ln_gaussian_average
from .profile_likelihood import ProfileLikelihood, SignalScale
from .signal_likelihood import SignalLikelihood

_REACH = {"average": 6.6, "profile": 6.0, "free": 3.0}  # standard deviations
_ACCURACY = 0.01  # in ln L, on the last simplex of a search


class ShapeLikelihood(SignalLikelihood):
    """With v0 and v_esc averaged over, profiled or free: the `method` of `Shape`."""

    def __init__(self, profile: ProfileLikelihood, method: str) -> None:
        super().__init__(profile)
        if not isinstance(method, str) or method not in _REACH:
            raise InputError(f"Shape's method is {method!r}. Choose from {', '.join(_REACH)}.")
        if not profile.has_shape:
            raise InputError(
                "Shape varies v0 and v_esc, which this halo has not. Use the treatment as it is."
            )
        self._method = method
        if min(self._shape([-_REACH[method]] * 2).values()) <= 0:
            raise InputError(
                f"Shape would reach speeds below zero. "
                f"Give v0 and v_esc above {_REACH[method]:.1f} times their uncertainties."
            )

    def loglikes(self, sigmas: Array) -> Array:
        def at(sigma: float, **shape: float) -> float:
            return float(self.profile.loglikes(np.array([sigma]), **shape)[0])

        return np.array([self._combine(at, sigma) for sigma in sigmas.tolist()])

    def ln_cdf(self, sigma: float) -> float:
        return self._combine(self.profile.ln_cdf, sigma)

    @cached_property
    def scale(self) -> SignalScale:
        """From the central or the fastest halo, which alone may pass the threshold."""
        signals = (self.profile.signal(**self._shape([z, z])) for z in (0.0, _REACH[self._method]))
        return SignalScale.of(self.profile.model.couplings, max(signals))

    def _shape(self, pulls: ArrayLike) -> dict[str, float]:
        centre, shifts = self.profile.centre, np.asarray(pulls).tolist()
        return {name: centre[name] + z * sd for (name, sd), z in zip(UNCERTAINTIES.items(), shifts)}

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
