"""The likelihood at one mass and its limits, under the class names of appendix C of arXiv:1809.02323."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array
from ..errors import InputError, is_number
from ..inference.caveats import doubts_of, impossible_data, warn_of_caveats, warn_of_limits
from ..inference.couplings import STRENGTHS
from ..inference.mock_limits import Mocks, mock_limits, upper_limit
from ..inference.mock_scan import BAND, quantiles
from ..inference.profile_likelihood import ProfileLikelihood
from ..inference.scan import METHODS, check_level
from ..inference.shape_likelihood import ShapeLikelihood
from ..inference.signal_likelihood import SignalLikelihood
from ..marginalisation.options import Marginalisation
from ..pipeline.coupling_checks import check_isotropic
from .distributions import halo_of
from .events_at_velocity import Events, model_of
from .wrapper import Wrapper, shaped_like, unwrap


class Treatment(Wrapper[SignalLikelihood]):
    """A treatment of the halo: what `Poisson`, `Relax` and `Shape` have in common.

    `sigma` is the cross section in cm^2, or the coupling, that the events function names as its `coupling`.
    The experiments' nuisances are profiled. A limit is infinite where there is none, and a warning says why.
    """

    def loglike(self, sigma: ArrayLike) -> Any:
        """ln L, in the shape of `sigma`.

        Args:
            sigma: a cross section in cm^2 or a coupling, or an array of them.
        """
        sigmas = self._checked(sigma)
        values = self._inner.loglikes(sigmas.ravel())
        self._inner.check_unit(sigmas)
        return shaped_like(sigmas, values)

    @property
    def best_fit_sigma(self) -> float:
        """The `sigma` of greatest likelihood; 0 where the signal is always zero."""
        return self._inner.best_fit[0]

    @property
    def significance(self) -> float:
        """That of an excess, in standard deviations: sqrt(2 (ln L at the best fit - ln L without signal)).

        It is asymptotic, and local to this mass. It is infinite if only a signal can give the data, and NaN,
        with a warning, if nothing can.
        """
        if cause := impossible_data(self._inner):
            warn_of_caveats({self._inner.profile.model.mass: [cause]}, self._inner.profile.beta)
        return self._inner.scan.significance()

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """Both ends of the two-sided interval on `sigma`. The lower one is 0 if no signal is allowed.

        Args:
            level: the confidence level, between 0.5 and 1.
        """
        upper = self.two_sided_limit(level)
        return self._inner.lower_limit(level), upper

    def chi_squared_limit(self, level: float = 0.9) -> float:
        """The paper's upper limit on `sigma`: where -2 ln L is above its least by 1.6424, at a level of 0.9.

        Args:
            level: the confidence level, between 0.5 and 1.
        """
        return self._limit("chi-squared", level, Mocks())

    def two_sided_limit(self, level: float = 0.9) -> float:
        """The upper end of the two-sided interval: where -2 ln L is above its least by 2.706, at 0.9.

        Args:
            level: the confidence level, between 0.5 and 1.
        """
        return self._limit("two-sided", level, Mocks())

    def bayesian_limit(self, level: float = 0.9) -> float:
        """The upper end of the credible interval, under a flat prior on the signal.

        Args:
            level: the confidence level, between 0.5 and 1.
        """
        return self._limit("bayesian", level, Mocks())

    def poisson_limit(self, level: float = 0.9) -> float:
        """The classical limit: so few events, summed over all bins, then have the probability 1 - level.

        Args:
            level: the confidence level, between 0.5 and 1.
        """
        return self._limit("poisson", level, Mocks())

    def power_constrained_limit(
        self,
        level: float = 0.9,
        *,
        power: float = Mocks.power,
        mocks: int = Mocks.mocks,
        seed: int = Mocks.seed,
    ) -> float:
        """The collaborations' rule (arXiv:2105.00599): the two-sided limit, but no lower than most mocks'.

        Args:
            level: the confidence level, between 0.5 and 1.
            power: the quantile of the limits from mock data without signal, up to which the limit is raised.
            mocks: the number of mock data sets, from 10 to 100,000.
            seed: of their random numbers. It gives the same data sets at every mass.
        """
        return self._limit("power-constrained", level, Mocks(mocks, seed, power))

    def expected_limits(
        self,
        level: float = 0.9,
        *,
        method: str = "two-sided",
        mocks: int = Mocks.mocks,
        seed: int = Mocks.seed,
    ) -> Array:
        """The limits of mock data without signal, at -2, -1, 0, 1 and 2 standard deviations from the median.

        Args:
            level: the confidence level, between 0.5 and 1.
            method: "chi-squared", "two-sided", "poisson" or "bayesian". "power-constrained" gives the
                two-sided ones, which it is defined by.
            mocks: the number of mock data sets, from 10 to 100,000.
            seed: of their random numbers. It gives the same data sets at every mass.
        """
        if method not in METHODS:
            raise InputError(f"method is {method!r}. Choose from {', '.join(METHODS)}.")
        band = quantiles(mock_limits(self._inner, method, check_level(level), Mocks(mocks, seed)), BAND)
        warn_of_limits([doubts_of(self._inner, method, level, float(np.median(band)))])
        return band

    def _limit(self, method: str, level: float, mocks: Mocks) -> float:
        limit = upper_limit(self._inner, method, check_level(level), mocks)
        warn_of_limits([doubts_of(self._inner, method, level, limit)])
        return limit

    def _checked(self, sigma: ArrayLike) -> Array:
        parameter, sigmas = STRENGTHS[self._inner.profile.model.couplings.name], np.asarray(sigma, float)
        if not np.all((sigmas >= parameter.lowest) & (sigmas <= parameter.highest)):
            raise InputError(f"sigma is {sigma!r}. Give {parameter.meaning}.")
        return np.abs(sigmas)  # the sign of all couplings together has no effect


class Relax(Treatment):
    """The likelihood marginalised over velocity distributions.

    Args:
        beta: the belief in the default distribution: any real number from 1, or infinity.
        w: an events function, or a list of them for experiments that share the halo.
        velocity_dist: the default distribution, or what `VelocityDistribution` takes; `MB()` if not given.
        isotropic: whether only speeds, and not directions, are uncertain.
        marginalisation: "exact", "sampled", or "auto" for the exact sum wherever it is within reach.
        halo_prior: "quanta" or "dirichlet".
        tolerance: the standard error in ln L that sampling aims for.
        max_draws: the most halos that it draws at one point.
    """

    def __init__(
        self,
        beta: float,
        w: Events,
        velocity_dist: Any = None,
        isotropic: bool = True,
        *,
        marginalisation: str = Marginalisation.method,
        halo_prior: str = Marginalisation.halo_prior,
        tolerance: float = Marginalisation.tolerance,
        max_draws: int = Marginalisation.max_draws,
    ) -> None:
        options = Marginalisation(marginalisation, halo_prior, tolerance, max_draws)
        profile = ProfileLikelihood(
            model_of(w), halo_of(velocity_dist), beta, check_isotropic(isotropic), options
        )
        self._inner = SignalLikelihood(profile)

    def loglike_error(self, sigma: ArrayLike) -> Any:
        """The standard error of `loglike`, which is 0 unless halos are sampled.

        Args:
            sigma: a cross section in cm^2 or a coupling, or an array of them.
        """
        sigmas, profile = self._checked(sigma), self._inner.profile
        return shaped_like(
            sigmas, [profile.evaluate(profile.best_values(s))[1] for s in sigmas.ravel().tolist()]
        )

    def best_fit_nuisances(self, sigma: float) -> dict[str, float]:
        """The values that the profiled nuisances take, by name.

        Args:
            sigma: the cross section in cm^2, or the coupling, at which they are fitted.
        """
        values = self._inner.profile.best_values(float(self._checked(sigma)))
        return {n.parameter: float(values[n.parameter]) for n in self._inner.profile.nuisances.free}

    def halo_draws(self, sigma: float, size: int, seed: Any = None) -> tuple[Array, Array]:
        """Equally likely halos from the posterior, or from the prior if there is no signal.

        Args:
            sigma: the cross section in cm^2, or the coupling. Nuisances take their best fit there.
            size: the number of halos.
            seed: of the random numbers, or None for new ones.

        Returns:
            Their speeds in km/s and their weights, each [draw, atom]. Each row's weights add up to 1. The
            speeds are galactic if `isotropic`, and in the lab frame if not.
        """
        if np.ndim(sigma):
            raise InputError("sigma is a list. Give halo_draws one number.")
        if not is_number(size, 1, whole=True):
            raise InputError(f"size is {size!r:.40}. Give the number of halos: a whole number from 1.")
        try:
            rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed is {seed!r:.40}. Give a whole number from 0, or None.") from None
        return self._inner.profile.halo_draws(float(self._checked(sigma)), int(size), rng)


class Poisson(Relax):
    """The likelihood under the default distribution alone: `Relax` with infinite beta.

    Args:
        w: an events function, or a list of them for experiments that share the halo.
        velocity_dist: the distribution, or what `VelocityDistribution` takes; `MB()` if not given.
    """

    def __init__(self, w: Events, velocity_dist: Any = None) -> None:
        profile = ProfileLikelihood(model_of(w), halo_of(velocity_dist), math.inf, None, Marginalisation())
        self._inner = SignalLikelihood(profile)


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
        self._inner = ShapeLikelihood(unwrap(treatment).profile, method)
