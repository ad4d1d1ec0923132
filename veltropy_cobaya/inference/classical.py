"""The probability of a total count no larger than the observed one."""

import math

import numpy as np
from scipy import special

from ..aliases import Array
from ..counting.data_sets import background_cdf
from ..errors import InputError

_MOST_EVENTS, _MOST_RELAXED = 1_000_000, 50_000  # every smaller count needs its own probability
_NEGLIGIBLE = 1e-12  # of a probability


def check_total(total: float, beta: float) -> None:
    """The classical limit sums over every smaller count, and each has its own average over halos."""
    most = _MOST_EVENTS if beta == math.inf else _MOST_RELAXED
    if total > most:
        raise InputError(
            f"The classical (poisson) limit sums over every count up to the {total:,.0f} observed, and "
            f"can take {most:,} at this beta. Use the chi-squared or the Bayesian limit."
        )


def background_allowance(total: float, backgrounds: Array, errors: Array) -> Array:
    """For 0, 1, ... signal events, P(the backgrounds keep the total count within the observed one).

    A fractional total lies on the line between its whole neighbours.
    """
    whole = math.ceil(total)
    allowance = background_cdf(whole, backgrounds, errors)[::-1]
    allowance = allowance + (whole - total) * (np.append(allowance[1:], 0.0) - allowance)
    return allowance[: max(np.count_nonzero(allowance > _NEGLIGIBLE), 1)]


def poisson_probabilities(mean: float, length: int) -> Array:
    """Those of 0 to length - 1 events."""
    counts = np.arange(length)
    return np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
