"""The inverse CDFs of the common priors, written out: each call of scipy's own costs more than a
likelihood."""

from collections.abc import Callable
from typing import Any

from scipy.special import ndtr, ndtri


def quantile(pdf: Any) -> Callable[[float], float]:
    """A prior's inverse CDF."""
    low, high = map(float, pdf.support())
    if pdf.dist.name == "uniform":
        return lambda u: low + (high - low) * u
    if _is_log_uniform(pdf):
        return lambda u: min(low * (high / low) ** u, high)
    if gaussian := as_gaussian(pdf):
        mean, deviation = gaussian
        first, last = (float(ndtr((end - mean) / deviation)) for end in (low, high))
        return lambda u: min(max(mean + deviation * ndtri(first + (last - first) * u), low), high)
    return pdf.ppf


def _is_log_uniform(pdf: Any) -> bool:
    return pdf.dist.name in ("loguniform", "reciprocal") and not pdf.kwds.get("loc")


def as_gaussian(pdf: Any) -> tuple[float, float] | None:
    """The mean and deviation of a Gaussian, before any cut that spares its peak."""
    mean, deviation = float(pdf.kwds.get("loc", 0)), float(pdf.kwds.get("scale", 1))
    low, high = pdf.support()
    return (mean, deviation) if pdf.dist.name in ("norm", "truncnorm") and low <= mean <= high else None
