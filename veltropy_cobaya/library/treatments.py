"""A likelihood of the signal's strength at one mass, and its limits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array
from ..errors import InputError, log
from ..statistics.ensemble import BAND, quantiles
from ..statistics.limits import METHODS, Scan, check_level, rise
from .caveats import caveats, warn_of_caveats
from .immutable import Immutable
from .misses import Misses, warn_of_misses
from .mix import STRENGTHS
from .mocks import Mocks, mock_limits

if TYPE_CHECKING:
    from .relax import Relax


class Treatment(Immutable, ABC):
    """A treatment of the halo.

    `sigma` is the cross section in cm^2, or the coupling, that the events function names as its `coupling`.
    The experiments' nuisances are profiled. A limit is infinite where there is none.
    """

    def loglike(self, sigma: ArrayLike) -> Any:
        """ln L at a `sigma`, or at an array of them."""
        sigmas = self._checked(sigma)
        values = self._loglikes(sigmas.ravel())
        if sigmas.any():
            least = sigmas[sigmas > 0].min() / self._reach[0]
            self._relax._pipeline.watch.check_unit(least**self._relax._mix.interaction.power)
        return values.reshape(sigmas.shape) if sigmas.ndim else float(values[0])

    @property
    def best_fit_sigma(self) -> float:
        """The `sigma` of greatest likelihood; 0 where the signal is always zero."""
        return self._sigma(self._scan.peak[0])

    def chi_squared_limit(self, level: float = 0.9) -> float:
        """The paper's upper limit: where -2 ln L is above its least by 1.6424, for a level of 0.9."""
        return self._told("chi-squared", level, self._limit)

    def two_sided_limit(self, level: float = 0.9) -> float:
        """The upper end of the two-sided interval: a rise of 2.706, for a level of 0.9."""
        return self._told("two-sided", level, self._limit)

    def power_constrained_limit(
        self,
        level: float = 0.9,
        *,
        power: float = Mocks.power,
        mocks: int = Mocks.mocks,
        seed: int = Mocks.seed,
    ) -> float:
        """The collaborations' rule: the two-sided limit, raised to the `power` quantile of its mocks."""
        return self._told("power-constrained", level, self._limit, Mocks(mocks, seed, power))

    def bayesian_limit(self, level: float = 0.9) -> float:
        """The upper end of the credible interval under a flat prior on the signal."""
        return self._told("bayesian", level, self._limit)

    def poisson_limit(self, level: float = 0.9) -> float:
        """The classical limit: so few events, summed over all bins, then have probability 1 - level."""
        return self._told("poisson", level, self._limit)

    def expected_limits(
        self,
        level: float = 0.9,
        *,
        method: str = "two-sided",
        mocks: int = Mocks.mocks,
        seed: int = Mocks.seed,
    ) -> Array:
        """The limits of mock data without signal, at -2, -1, 0, 1 and 2 standard deviations from the median.

        Those of "power-constrained" are the two-sided ones, which it is defined by.
        """
        return self._told(method, level, self._expected, Mocks(mocks, seed))

    @property
    @abstractmethod
    def _relax(self) -> "Relax":
        """The treatment at fixed v0 and v_esc that this one is, or is built around."""

    @abstractmethod
    def _around(self, relax: "Relax") -> "Treatment":
        """The same treatment, built around another."""

    @abstractmethod
    def _loglike(self, sigma: float) -> float: ...

    @abstractmethod
    def _ln_cdf(self, sigma: float) -> float:
        """ln P(a total count no larger than the observed one)."""

    @abstractmethod
    def _signal(self, sigma: float) -> float:
        """The mean signal, which sets the scale of a search for limits."""

    def _loglikes(self, sigmas: Array) -> Array:
        return np.array([self._loglike(sigma) for sigma in sigmas.tolist()])

    def _checked(self, sigma: ArrayLike) -> Array:
        parameter, sigmas = STRENGTHS[self._relax._mix.name], np.asarray(sigma, float)
        if not np.all((sigmas >= parameter.lowest) & (sigmas <= parameter.highest)):
            raise InputError(f"sigma is {sigma!r}. Give {parameter.meaning}.")
        return np.abs(sigmas)  # the sign of all couplings together has no effect

    def _told(self, method: str, level: float, result: Callable[..., Any], *options: Any) -> Any:
        """A limit or a band, with its caveats, and a warning if its points missed the tolerance."""
        if method not in METHODS:
            raise InputError(f"method is {method!r}. Choose from {', '.join(METHODS)}.")
        found, relax = result(method, check_level(level), *options), self._relax
        warn_of_misses("the limit", {relax._w.mass: self._missed(method, level)}, self._misses().tolerance)
        warn_of_caveats(
            {relax._w.mass: caveats(self, method, float(np.median(found)))}, relax._centre["beta"]
        )
        return found

    def _limit(self, method: str, level: float, mocks: Mocks | None = None) -> float:
        if method == "bayesian":
            return self._sigma(self._scan.bayesian_limit(level))
        if method == "poisson":
            strength = self._scan_of(self._ln_cdf).last_crossing(math.log(1 - level))
            if strength == 0:
                log.warning(
                    "The count is so far below the background that the classical limit excludes even zero."
                )
            return self._sigma(strength)
        floor = 0.0
        if method == "power-constrained":
            mocks = mocks or Mocks()
            floor = float(quantiles(self._mock_limits(method, level, mocks), np.array(mocks.power)))
        return max(self._sigma(self._scan.chi_squared_limit(level, method)), floor)

    def _expected(self, method: str, level: float, mocks: Mocks) -> Array:
        return quantiles(self._mock_limits(method, level, mocks), BAND)

    def _mock_limits(self, method: str, level: float, mocks: Mocks) -> Array:
        key = ("two-sided" if method == "power-constrained" else method, level, mocks.mocks, mocks.seed)
        if key not in self._ensembles:
            self._ensembles[key] = mock_limits(self, *key)
        return self._ensembles[key]

    def _missed(self, method: str, level: float) -> float:
        """The largest error in ln L above the tolerance, among the points that such a limit rests on."""
        depth = 6.0 if method == "bayesian" else 3.0 if method == "poisson" else rise(method, level) / 2
        return self._misses(method).worst(depth)

    def _misses(self, method: str = "chi-squared") -> Misses:
        return self._relax._cdf_misses if method == "poisson" else self._relax._loglike_misses

    @cached_property
    def _ensembles(self) -> dict[tuple[str, float, int, int], Array]:
        return {}

    @cached_property
    def _scan(self) -> Scan:
        return self._scan_of(self._loglike)

    def _scan_of(self, function: Callable[[float], float]) -> Scan:
        relax = self._relax
        steps = (5 if relax._is_default else 2) if any(n.knots for n in relax._nuisances.free) else 1
        return Scan(lambda s: function(self._sigma(s)), self._reach[1], relax._precision, steps)

    @cached_property
    def _reach(self) -> tuple[float, float]:
        """The sigma that gives one event, and the most events that a search for limits considers."""
        mix = self._relax._mix
        if not (signal := self._signal(mix.size)) > 0:
            return math.inf, 0.0
        one_event = mix.size / signal ** (1 / mix.interaction.power)
        return one_event, (mix.strongest / one_event) ** mix.interaction.power

    def _sigma(self, strength: float) -> float:
        """The sigma that gives so many events."""
        return strength ** (1 / self._relax._mix.interaction.power) * self._reach[0] if strength else 0.0
