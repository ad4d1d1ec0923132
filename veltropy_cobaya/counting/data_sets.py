"""The count model for many data sets at once, from Python: their likelihood, and how to draw them."""

import numpy as np

from ..aliases import Array
from ..numerics.compiled import entry
from .bins import make_bins
from .count_model import NEGLIGIBLE_ERROR, ln_count


def ln_counts(bins: Array, observed: Array, background: Array, signal: Array) -> Array:
    """ln P[set], with arrays of [set, bin] in place of the bins' own counts and backgrounds."""
    out = np.zeros(len(observed))
    observed, background, signal = (np.require(x, float, ["C", "W"]) for x in (observed, background, signal))
    _add_up(observed, background, signal, bins.copy(), out)
    return out


@entry
def _add_up(observed: Array, background: Array, signal: Array, bins: Array, out: Array) -> None:
    for row in range(len(out)):
        for k in range(len(bins)):
            bins[k].observed, bins[k].background = observed[row, k], background[row, k]
            out[row] += ln_count(bins[k], signal[row, k])


def draw_counts(background: Array, errors: Array, signal: Array | float, rng: np.random.Generator) -> Array:
    """Poisson counts [..., bin], about backgrounds that are first drawn from their gamma distributions."""
    background, uncertain = (
        background.copy(),
        errors > NEGLIGIBLE_ERROR * background.reshape(-1, len(errors))[0],
    )
    shape = (background[..., uncertain] / errors[uncertain]) ** 2
    background[..., uncertain] *= rng.gamma(shape) / shape
    return rng.poisson(background + signal)


def posterior_background(observed: Array, background: Array, errors: Array, signal: Array) -> Array:
    """Each bin's mean background, given its count and its signal.

    b times a gamma density of shape k is its mean times the density of shape k + 1. So the posterior mean
    is the prior's times a ratio of two probabilities of the count.
    """
    found = background.copy()
    for k in np.flatnonzero(errors > NEGLIGIBLE_ERROR * background):
        scale, count, own = errors[k] ** 2 / background[k], observed[None, [k]], signal[None, [k]]
        means = background[k], background[k] + scale
        plain, raised = (
            ln_counts(make_bins(0, error=np.sqrt(b * scale)), count, np.array([[b]]), own)[0] for b in means
        )
        found[k] *= np.exp(raised - plain)
    return found


def background_cdf(most: int, backgrounds: Array, errors: Array) -> Array:
    """P(all backgrounds together give at most n events), for n from 0 to `most`."""
    from scipy.signal import convolve

    counts, total, uncertain = np.arange(most + 1.0)[:, None], np.ones(1), errors > 0
    for mean, error in [
        (backgrounds[~uncertain].sum(), 0.0),
        *zip(backgrounds[uncertain], errors[uncertain]),
    ]:
        ln_p = ln_counts(make_bins(0, error=error), counts, np.full_like(counts, mean), 0 * counts)
        total = convolve(total, np.exp(ln_p))[: most + 1]
    return np.cumsum(total)
