"""The user's options, and the choice among the ways to marginalise."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..aliases import Array
from ..counting.count_model import obstacle_to_adding
from ..errors import InputError, is_number, log
from .dirichlet.outcomes import obstacle_to_contour
from .marginaliser import Marginaliser, for_bins
from .quanta.exact.exact_sum import obstacle_to_exact_sum
from .quanta.quanta_likelihood import quanta_marginaliser
from .special_cases import one_quantum_case, special_case

METHODS = ("auto", "exact", "sampled")
HALO_PRIORS = ("quanta", "dirichlet")
FEWEST_DRAWS, MOST_DRAWS = 64, 2**20
# From here on the halo is the default one. The Dirichlet prior's rounding would cost more than that does.
_INFINITE_BETA = {"quanta": 1e60, "dirichlet": 1e9}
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
        if not is_number(self.tolerance, 0, 1) or self.tolerance == 0:
            raise InputError(
                f"tolerance is {self.tolerance!r:.40}. Give the standard error that you accept in ln L: "
                f"a number above 0 and at most 1, such as {Marginalisation.tolerance}."
            )
        draws = self.max_draws
        if not is_number(draws, FEWEST_DRAWS, MOST_DRAWS) or draws % 1:
            raise InputError(
                f"max_draws is {draws!r:.40}. Give a whole number from {FEWEST_DRAWS} to {MOST_DRAWS}."
            )
        object.__setattr__(self, "tolerance", float(self.tolerance))
        object.__setattr__(self, "max_draws", int(draws))

    def check(self, bins: Array, beta: float | None) -> None:
        """Object at set-up to what these counts would cost, at a fixed `beta` or (None) one that varies."""
        if beta in (1, math.inf) or self.method == "sampled":
            return
        obstacle = self.obstacle_to_exact(bins)
        if obstacle and self.method == "exact":
            raise InputError(
                f"marginalisation is exact, but {obstacle}. Set marginalisation to auto or sampled; "
                "or fix beta at 1 or .inf, which are exact for any counts."
            )
        is_summed = not obstacle and self.method == "auto" and self.halo_prior == "quanta"
        if is_summed and (outcomes := np.prod(bins["observed"] + 1.0)) > _SLOW_OUTCOMES:
            log.warning(
                f"The exact sum runs over {outcomes:,.0f} outcomes here, which is slow. Setting "
                f"marginalisation to sampled is much faster, with an error of about {self.tolerance:g} "
                "in ln L. Setting it to exact silences this."
            )

    def obstacle_to_exact(self, bins: Array) -> str | None:
        """Why these bins can only be sampled, if that is so."""
        obstacle = obstacle_to_exact_sum if self.halo_prior == "quanta" else obstacle_to_contour
        return obstacle_to_adding(bins) or obstacle(bins["observed"])

    def choose(self, bins: Array) -> Marginaliser:
        """The way to marginalise these counts. Their backgrounds may change from call to call."""
        special, infinite = for_bins(special_case, bins), _INFINITE_BETA[self.halo_prior]

        @cache
        def general() -> Marginaliser:
            """It is loaded and compiled only when a point needs it, which under the default halo none
            does."""
            method = "sampled" if self.obstacle_to_exact(bins) else self.method
            if self.halo_prior == "quanta":
                return quanta_marginaliser(bins, method, self.tolerance, self.max_draws)
            from .dirichlet.dirichlet_likelihood import dirichlet_marginaliser

            return dirichlet_marginaliser(bins, method, self.tolerance, self.max_draws)

        def marginalise(ln_weights: Array, w: Array, bins: Array, beta: float) -> tuple[float, float]:
            loglike = special(ln_weights, w, bins, math.inf if beta >= infinite else beta)
            if not math.isnan(loglike):
                return loglike, 0.0
            return (
                (one_quantum_case(ln_weights, w, bins), 0.0)
                if beta == 1
                else general()(ln_weights, w, bins, beta)
            )

        return marginalise

    def draws(
        self, ln_weights: Array, w: Array, bins: Array, beta: float, size: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Equally likely halos from the posterior: their nodes and their weights, each [draw, atom]."""
        from .dirichlet.dirichlet_posterior import dirichlet_halos
        from .quanta.quanta_posterior import quanta_halos

        beta = math.inf if beta >= _INFINITE_BETA[self.halo_prior] else float(beta)
        if special_case(ln_weights, w, bins, beta) == -math.inf:
            raise InputError("No halo can give the observed counts at this point, so there is no posterior.")
        if self.halo_prior == "dirichlet" and 1 < beta < math.inf:  # at either end the priors agree
            return dirichlet_halos(ln_weights, w, bins, beta, size, rng)
        marginalise = _ROUGH.choose(bins)
        return quanta_halos(ln_weights, w, bins, beta, size, rng, marginalise)


def _check_choice(option: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} is {value!r:.40}. Give {', '.join(choices[:-1])} or {choices[-1]}.")


_ROUGH = Marginalisation("sampled", tolerance=0.02, max_draws=4096)  # to choose between two whole betas
