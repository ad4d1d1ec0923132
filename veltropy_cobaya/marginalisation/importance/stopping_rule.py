"""The error of an estimate of ln L, and the decision to stop drawing.

Each estimate doubles the draws. Where an error nears the tolerance, the result is a weighted mean of that
estimate and the next, so that ln L makes no step where the number of draws changes.
"""

import math

import numpy as np

from ...aliases import Array, Record
from ...counting.count_model import ln_count
from ...numerics.compiled import inlined, kernel
from ...numerics.elementary import total_of

_EXCLUDED_DROP = 150.0  # this far below ln L without signal, the tolerance starts to widen
BLEND_FROM = 0.6  # the share of the tolerance from which the next estimate is mixed in
_MAX_FACTOR = 50.0  # the most by which the tolerance widens
_FIRST_DRAWS = 64  # eight in each replicate
_FIRST_MARGIN = 1.5  # on the first scatter, which no earlier one can check
# It starts as zeros. A record does not keep its array alive: read the result through the array.
PROGRESS = np.dtype(
    [
        ("done", "i8"),  # draws in the latest estimate
        ("scatter", "f8"),  # of its replicates
        ("weight_so_far", "f8"),  # the share of the result that the estimates so far make up
        ("estimate", "f8"),  # the result
        ("error", "f8"),
    ]
)


@kernel
def next_draws(progress: Record, estimate: float, error: float, tolerance: float, max_draws: int) -> int:
    """Take in an estimate. Returns the draws for the next, or 0 if `progress` holds the result."""
    draws = max(2 * progress.done, _FIRST_DRAWS)
    kept = min((1 - error / tolerance) / (1 - BLEND_FROM), 1.0) if draws <= max_draws else 1.0
    if kept > 0:
        share = (1 - progress.weight_so_far) * kept
        progress.estimate, progress.error = (
            progress.estimate + share * estimate,
            progress.error + share * error,
        )
        progress.weight_so_far += share
    return 0 if kept == 1 else draws


@kernel
def standard_error(
    progress: Record, draws: int, scatter: float, hidden_error: float, estimate: float
) -> float:
    """Note that the draws are done, and return the standard error of `estimate`, which is ln(L / B).

    The relative error e is the largest of the replicates' `scatter`, half the last one (or this one with a
    margin, at first), and the `hidden_error` that no scatter shows. In ln L it is e / (1 - e), but no more
    than the distance to the bound, or 1.
    """
    # Eight numbers can agree by chance, so the error may not fall faster than the draws grow.
    error = max(scatter, progress.scatter / 2 if progress.done else _FIRST_MARGIN * scatter, hidden_error)
    progress.done, progress.scatter = draws, scatter
    # Where one draw outweighs the rest, only the bound says how much may be missing.
    return min(error / max(1 - error, 0.0), max(-estimate, 1.0), 1e30)


@kernel
def rare_event_error(chance: float, draws: int) -> float:
    """The error from an event that too few of the draws have met for their scatter to show it.

    It is the binomial error sqrt(chance / draws), at most the chance itself, and fades once some four draws
    are expected to have met the event.
    """
    return min(chance, math.sqrt(chance / draws)) * math.exp(-draws * chance / 4)


@kernel
def relative_scatter(sums: Array) -> float:
    """The relative standard error of the replicates' mean."""
    mean, squares = total_of(sums) / len(sums), 0.0
    for value in sums:
        squares += (value / mean - 1) ** 2
    return math.sqrt(squares / (len(sums) * (len(sums) - 1))) if mean > 0 else 1.0


@kernel
def tolerance_factor(bins: Array, ln_bound: float) -> float:
    """The factor on the tolerance at a point that the data exclude beyond all doubt."""
    return min(max(drop_from_no_signal(bins, ln_bound) / _EXCLUDED_DROP, 1.0) ** 3, _MAX_FACTOR)


@kernel
def drop_from_no_signal(bins: Array, loglike: float) -> float:
    """How far this ln L lies below that of the backgrounds alone."""
    drop = -loglike
    for bin in bins:
        drop += ln_count(bin, 0.0)
    return drop


@inlined
def if_large(loss: float) -> float:
    """A relative loss of weight, faded out from 0.3 down to 0.1: the first draws are enough to show those."""
    return loss * min(max(5 * loss - 0.5, 0.0), 1.0)
