"""The common one-dimensional priors, written out: each call of scipy's own costs more than a likelihood."""

import math
from collections.abc import Callable, Collection
from functools import partial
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


def ln_density(pdf: Any) -> Callable[[float], float]:
    """ln of a prior's density, within its bounds. It pickles, as a model may."""
    if _is_log_uniform(pdf):
        low = float(pdf.support()[0])
        return partial(_ln_log_uniform, float(pdf.logpdf(low)) + math.log(low))
    if gaussian := as_gaussian(pdf):
        return partial(_ln_gaussian, float(pdf.logpdf(gaussian[0])), *gaussian)
    return pdf.logpdf


def hasten(prior: Any, names: Collection[str]) -> None:
    """Have Cobaya use those densities for these parameters. It writes out the whole Gaussian only."""
    for place, i in enumerate(getattr(prior, "_non_uniform_indices", ())):
        if prior.params[i] in names and prior.pdf[i].dist.name != "norm":
            prior._non_uniform_logpdf[place] = ln_density(prior.pdf[i])


def _ln_log_uniform(at_one: float, x: float) -> float:
    return at_one - math.log(x)


def _ln_gaussian(peak: float, mean: float, deviation: float, x: float) -> float:
    return peak - 0.5 * ((x - mean) / deviation) ** 2


def _is_log_uniform(pdf: Any) -> bool:
    return pdf.dist.name in ("loguniform", "reciprocal") and not pdf.kwds.get("loc")


def as_gaussian(pdf: Any) -> tuple[float, float] | None:
    """The mean and deviation of a Gaussian, before any cut that spares its peak."""
    mean, deviation = float(pdf.kwds.get("loc", 0)), float(pdf.kwds.get("scale", 1))
    low, high = pdf.support()
    return (mean, deviation) if pdf.dist.name in ("norm", "truncnorm") and low <= mean <= high else None
