"""The marginalisation for any counting experiment."""

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array
from ..counting.bins import make_bins, sorted_bins
from ..errors import InputError, log
from ..marginalisation.options import Marginalisation
from ..parameters import checked


def marginal_loglike(
    weights: ArrayLike,
    w: ArrayLike,
    observed: ArrayLike,
    background: ArrayLike,
    beta: float,
    background_error: ArrayLike = 0.0,
    *,
    marginalisation: str = Marginalisation.method,
    halo_prior: str = Marginalisation.halo_prior,
    tolerance: float = Marginalisation.tolerance,
    max_draws: int = Marginalisation.max_draws,
) -> float:
    """ln P(observed), where each bin's signal is the mean of w over `beta` shared, random quanta.

    Args:
        weights: the default distribution over the nodes, in any normalisation.
        w: each bin's signal if all quanta fell on one node, of shape (bins, nodes); or (nodes,) for one bin.
        observed: the count in each bin, which may be fractional.
        background: the mean background in each bin.
        beta: the number of quanta: any real number from 1, or infinity.
        background_error: the standard deviation of each bin's gamma-distributed background.
        marginalisation: "exact", "sampled", or "auto" for the exact sum wherever it is within reach.
        halo_prior: "quanta", or "dirichlet" for a Dirichlet process in place of the quanta.
        tolerance: the standard error that sampling aims for. A warning says if it is missed.
        max_draws: the most distributions that it draws.
    """
    options = Marginalisation(marginalisation, halo_prior, tolerance, max_draws)
    beta = checked({"beta": beta})["beta"]
    weights, w = _numbers("weights", weights), np.atleast_2d(_numbers("w", w))
    counts = _numbers("observed", observed)
    if weights.ndim != 1 or not weights.sum() > 0:
        raise InputError("weights must be a flat list with at least one positive number.")
    if counts.ndim != 1 or not len(counts):
        raise InputError("observed must be one number for each bin.")
    if w.shape != (len(counts), len(weights)):
        raise InputError(f"w has shape {w.shape}. Give it (bins, nodes) = {len(counts), len(weights)}.")
    means = _per_bin("background", background, len(counts))
    errors = _per_bin("background_error", background_error, len(counts))
    if np.any(errors[means == 0]):
        raise InputError("background_error must be 0 where background is 0.")
    bins, order = sorted_bins(make_bins(counts, means, errors))
    options.check(bins, beta)
    used = weights > 0
    ln_weights = np.log(weights[used]) - np.log(weights.sum())
    loglike, error = options.choose(bins)(ln_weights, np.ascontiguousarray(w[order][:, used]), bins, beta)
    if error > options.tolerance:
        log.warning(
            "ln L = %.6g missed its tolerance of %g, with an error of %.2g. Raise max_draws to mend it.",
            loglike, options.tolerance, error,
        )  # fmt: skip
    return loglike


def _numbers(name: str, values: ArrayLike) -> Array:
    array = np.atleast_1d(np.asarray(values, float))
    if not np.all(np.isfinite(array) & (array >= 0)):
        raise InputError(f"{name} must hold finite numbers, none of them negative.")
    return array


def _per_bin(name: str, values: ArrayLike, n_bins: int) -> Array:
    array = _numbers(name, values)
    if array.shape not in ((1,), (n_bins,)):
        raise InputError(
            f"{name} has shape {array.shape}. Give one number, or one for each of {n_bins} bins."
        )
    return np.broadcast_to(array, n_bins)
