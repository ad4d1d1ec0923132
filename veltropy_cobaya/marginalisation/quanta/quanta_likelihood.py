"""The choice between the exact sum and sampling."""

from ...aliases import Array
from ..marginaliser import Marginaliser, for_bins
from .exact.exact_sum import exact_sum


def quanta_marginaliser(bins: Array, method: str, tolerance: float, max_draws: int) -> Marginaliser:
    """For all but the special cases. `method` is `sampled` for bins that cannot be summed over."""
    if method == "sampled":
        from .quanta_sampling import quanta_sampler  # a fit that needs only the exact sum loads none of it

        return quanta_sampler(bins, tolerance, max_draws)
    exact = for_bins(exact_sum, bins)
    return lambda ln_weights, w, bins, beta: (exact(ln_weights, w, bins, beta), 0.0)
