"""The likelihood as a function of sigma alone, and the limits that need no mock data."""

import copy
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..errors import log
from ..marginalisation.tolerance_log import ToleranceLog
from .profile_likelihood import ProfileLikelihood, SignalScale
from .scan import Scan, delta_chi2
from .sharing import Cached

_FINE, _ROUGH = 1e-6, 1e-3  # the relative precision of a limit, where ln L is smooth and where it is not
_SUBDIVISIONS, _COSTLY_SUBDIVISIONS = 5, 2  # of a scan's half decades, where variations can make two peaks
_DEPTHS = {"bayesian": 6.0, "poisson": 3.0}  # in ln p, down to which these limits rest on a point


class SignalLikelihood(Cached):
    """At the default halo's own v0 and v_esc. `sigma` and strength are as in `profile_likelihood`."""

    def __init__(self, profile: ProfileLikelihood) -> None:
        self.profile = profile

    def around(self, profile: ProfileLikelihood) -> "SignalLikelihood":
        """The same treatment of the halo, for other data."""
        other = copy.copy(self)
        other.profile = profile
        return other

    def loglikes(self, sigmas: Array) -> Array:
        return self.profile.loglikes(sigmas)

    def ln_cdf(self, sigma: float) -> float:
        return self.profile.ln_cdf(sigma)

    @cached_property
    def scale(self) -> SignalScale:
        return self.profile.scale

    def loglike(self, sigma: float) -> float:
        return float(self.loglikes(np.array([sigma]))[0])

    def check_unit(self, sigmas: Array) -> None:
        """Warn if even the least of these gives an absurd signal."""
        if sigmas.any():
            least = sigmas[sigmas > 0].min() / self.scale.one_event
            self.profile.pipeline.signal_check.check_unit(least**self.scale.power)

    @cached_property
    def scan(self) -> Scan:
        return self._scan_of(self.loglike)

    @property
    def best_fit(self) -> tuple[float, float]:
        """The sigma of greatest likelihood, and ln L there."""
        strength, loglike = self.scan.peak
        return self.scale.sigma(strength), loglike

    def lower_limit(self, level: float) -> float:
        """The lower end of the two-sided interval on sigma; 0 if that holds no signal too."""
        return self.scale.sigma(
            self.scan.first_crossing(self.scan.peak[1] - delta_chi2("two-sided", level) / 2)
        )

    def limit(self, method: str, level: float) -> float:
        """The upper limit on sigma by one of `METHODS`, without a power constraint."""
        if method == "bayesian":
            return self.scale.sigma(self.scan.bayesian_limit(level))
        if method != "poisson":
            return self.scale.sigma(self.scan.chi_squared_limit(level, method))
        strength = self._scan_of(self.ln_cdf).last_crossing(math.log(1 - level))
        if strength == 0:
            log.warning(
                "The count is so far below the background that the classical limit excludes even zero."
            )
        return self.scale.sigma(strength)

    @cached_property
    def known_mock_limits(self) -> dict[tuple[str, float, int, int], Array]:
        """Those that `mock_limits` has found, by its arguments."""
        return {}

    def tolerance_log(self, method: str) -> ToleranceLog:
        return self.profile.cdf_log if method == "poisson" else self.profile.loglike_log

    def worst_error(self, method: str, level: float) -> float:
        """The largest error in ln L above the tolerance, among the points that such a limit rests on."""
        return self.tolerance_log(method).worst(_DEPTHS.get(method, delta_chi2(method, level) / 2))

    def _scan_of(self, function: Callable[[float], float]) -> Scan:
        profile, scale, subdivisions = self.profile, self.scale, 1
        is_relaxed = profile.beta < math.inf
        is_rough = is_relaxed and (profile.nuisances.free or profile.is_sampled)
        if any(nuisance.knots for nuisance in profile.nuisances.free):
            subdivisions = _COSTLY_SUBDIVISIONS if is_relaxed else _SUBDIVISIONS
        precision = _ROUGH if is_rough else _FINE
        return Scan(lambda s: function(scale.sigma(s)), scale.most_events, precision, subdivisions)
