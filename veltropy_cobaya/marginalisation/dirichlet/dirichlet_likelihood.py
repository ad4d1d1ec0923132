"""The choice between the contour integral and sampling."""

import math
from collections.abc import Callable
from functools import cache

from ...aliases import Array
from ...numerics.compiled import entry
from ..marginaliser import Marginaliser, for_bins
from .contour_integral import contour_integral
from .outcomes import Outcomes, number_of_parts, outcomes_up_to

_QUICK_PARTS = 3e4  # these take about a millisecond
_FALLBACK_ERROR = 50  # times the tolerance: an error for which even a slow integral is worth the wait


def dirichlet_marginaliser(bins: Array, method: str, tolerance: float, max_draws: int) -> Marginaliser:
    """For all but the special cases. `method` is `sampled` for bins that cannot be integrated."""
    observed = bins["observed"]
    can_integrate = method != "sampled"
    counts = tuple(int(n) for n in observed if n) if can_integrate else ()
    integrates = can_integrate and (method == "exact" or number_of_parts(observed) <= _QUICK_PARTS)

    @cache
    def integral() -> Callable[..., float]:
        outcomes = outcomes_up_to(counts)
        compiled = for_bins(_integrated_loglike, bins, *outcomes)
        return lambda *point: compiled(*point, *outcomes)

    @cache
    def sampled() -> Marginaliser:
        from .dirichlet_sampling import (
            dirichlet_sampler,  # a fit that needs only the contour compiles none of it
        )

        return dirichlet_sampler(bins, tolerance, max_draws)

    def marginalise(ln_weights: Array, w: Array, bins: Array, beta: float) -> tuple[float, float]:
        loglike = integral()(ln_weights, w, bins, beta) if integrates else math.nan
        if not math.isnan(loglike):
            return loglike, 0.0
        estimate, error = sampled()(ln_weights, w, bins, beta)
        if error > _FALLBACK_ERROR * tolerance and can_integrate and not integrates:
            loglike = integral()(ln_weights, w, bins, beta)
        return (estimate, error) if math.isnan(loglike) else (loglike, 0.0)

    return marginalise


@entry
def _integrated_loglike(
    ln_weights: Array,
    w: Array,
    bins: Array,
    beta: float,
    counts: Array,
    totals: Array,
    parts: Array,
    starts: Array,
) -> float:
    """The `Outcomes` come unpacked, which is quicker to pass."""
    return contour_integral(ln_weights, w, bins, beta - 1, Outcomes(counts, totals, parts, starts))
