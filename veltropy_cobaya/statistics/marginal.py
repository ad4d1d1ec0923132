"""The choice among the ways to marginalise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..aliases import Array
from ..errors import InputError, log
from ..numerics.compiled import direct
from .dirichlet.outcomes import obstacle_to_contour
from .exact.total import MAX_OUTCOMES, exact_sum

# From normalised ln weights[node], signals w[bin, node], bins and beta, to ln L and its standard error.
# The nodes are in order of speed, and the bins in that of `sorted_bins`.
Marginaliser = Callable[[Array, Array, Array, float], tuple[float, float]]

METHODS = ("auto", "exact", "sampled")
HALO_PRIORS = ("quanta", "dirichlet")
FEWEST_DRAWS, MOST_DRAWS = 64, 2**20
_SLOW_OUTCOMES = 2000  # from here on, the exact sum takes several times as long as sampling


@dataclass(frozen=True)
class Marginalisation:
    """The user's options for the average over halos."""

    method: str = "auto"  # users know it as `marginalisation`
    halo_prior: str = "quanta"
    tolerance: float = 0.002  # on the standard error of a sampled ln L
    max_draws: int = 16384  # halos for one value of ln L

    def __post_init__(self) -> None:
        _check_choice("marginalisation", self.method, METHODS)
        _check_choice("halo_prior", self.halo_prior, HALO_PRIORS)
        if not _is_number(self.tolerance) or not 0 < self.tolerance <= 1:
            raise InputError(
                f"tolerance is {self.tolerance!r:.40}. Give the standard error that you accept in ln L: "
                f"a number above 0 and at most 1, such as {Marginalisation.tolerance}."
            )
        draws = self.max_draws
        if not _is_number(draws) or not FEWEST_DRAWS <= draws <= MOST_DRAWS or draws % 1:
            raise InputError(
                f"max_draws is {draws!r:.40}. Give a whole number from {FEWEST_DRAWS} to {MOST_DRAWS}."
            )
        object.__setattr__(self, "tolerance", float(self.tolerance))
        object.__setattr__(self, "max_draws", int(draws))

    def check(self, observed: Array, beta: float | None) -> None:
        """Object at set-up to what these counts would cost, at a fixed `beta` or (None) one that varies."""
        if beta in (1, math.inf) or self.method == "sampled":
            return
        prior_is_quanta = self.halo_prior == "quanta"
        if obstacle := self.obstacle_to_exact(observed):
            if self.method == "exact":
                raise InputError(
                    f"marginalisation is exact, but {obstacle}. Set marginalisation to auto or sampled; "
                    "or fix beta at 1 or .inf, which are exact for any counts."
                )
        elif (
            self.method == "auto"
            and prior_is_quanta
            and (outcomes := np.prod(observed + 1.0)) > _SLOW_OUTCOMES
        ):
            log.warning(
                f"The exact sum runs over {outcomes:,.0f} outcomes here, which is slow. Setting "
                f"marginalisation to sampled is much faster, with an error of about {self.tolerance:g} "
                "in ln L. Setting it to exact silences this."
            )

    def obstacle_to_exact(self, observed: Array) -> str | None:
        """Why these counts can only be sampled, if that is so."""
        if self.halo_prior == "quanta":
            return _obstacle_to_exact_sum(observed)
        return obstacle_to_contour(observed)

    def choose(self, bins: Array) -> Marginaliser:
        """The way to marginalise these counts. Their backgrounds may change from call to call."""
        if self.halo_prior == "dirichlet":
            from .dirichlet.total import marginaliser

            return marginaliser(bins, self.method, self.tolerance, self.max_draws)
        if self.method == "sampled" or (self.method == "auto" and _obstacle_to_exact_sum(bins["observed"])):
            from .sampled.total import sampler  # a fit that needs only the exact sum loads none of it

            return sampler(bins, self.tolerance, self.max_draws)
        exact = direct(exact_sum, np.zeros(1), np.zeros((1, 1)), bins, 1.0)
        return lambda ln_weights, w, bins, beta: (exact(ln_weights, w, bins, beta), 0.0)

    def draws(
        self, ln_weights: Array, w: Array, bins: Array, beta: float, size: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Equally likely halos from the posterior: their nodes and their weights, each [draw, atom]."""
        if self.halo_prior == "dirichlet":
            from .dirichlet.posterior import halo_draws
        else:
            from .sampled.posterior import halo_draws

        return halo_draws(ln_weights, w, bins, beta, size, rng)


class Shortfall:
    """Follows a run, to say at its end whether points that matter missed the tolerance."""

    NEAR = 10.0  # to the best ln L

    def __init__(self, marginalisation: Marginalisation) -> None:
        self._options, self._best = marginalisation, -math.inf
        self._missed: dict[int, tuple[int, float]] = {}  # by whole ln L: how many, and their worst error

    def record(self, loglike: float, error: float) -> None:
        if loglike > self._best:
            self._best = loglike
        if error > self._options.tolerance and loglike > self._best - self.NEAR:
            count, worst = self._missed.get(level := math.ceil(loglike), (0, 0.0))
            self._missed[level] = count + 1, max(worst, error)

    def message(self) -> str | None:
        """What to warn of, if anything."""
        missed = [found for level, found in self._missed.items() if level > self._best - self.NEAR]
        if not missed:
            return None
        counts, errors = zip(*missed)
        return (
            f"ln L missed its tolerance of {self._options.tolerance:g} at {sum(counts):,} of the points "
            f"within {self.NEAR:g} of the best, with errors of up to {max(errors):.2g}. If that matters, "
            f"raise max_draws from {self._options.max_draws}; if not, raise tolerance, which is also faster."
        )


def _obstacle_to_exact_sum(observed: Array) -> str | None:
    if np.any(observed % 1):
        return "some observed counts are fractional"
    if (ln_outcomes := np.log1p(observed).sum()) > math.log(MAX_OUTCOMES + 0.5):
        return (
            "the observed counts are too many: the product of (observed + 1) over all bins is about "
            f"10^{ln_outcomes / math.log(10):.1f}, and the limit is {MAX_OUTCOMES:,}"
        )
    return None


def _check_choice(option: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} is {value!r:.40}. Give {', '.join(choices[:-1])} or {choices[-1]}.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
