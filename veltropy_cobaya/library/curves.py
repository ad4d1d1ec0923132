"""Limits and likelihoods over a range of masses."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from tqdm import tqdm

from ..aliases import Array
from .treatments import Treatment


def limit_curve(treat: Callable[[float], Treatment], masses: Array, method: str, level: float = 0.9) -> Array:
    """The limit in cm^2 at each mass in GeV, by the method "chi-squared", "poisson" or "bayesian"."""
    name = method.replace("-", "_") + "_limit"
    return np.array([getattr(treat(mass), name)(level) for mass in _progress(masses)])


def chi_squared_map(treat: Callable[[float], Treatment], masses: Array, sigmas: Array) -> Array:
    """-2 ln L[sigma, mass], from its least value over these masses and all cross sections."""
    columns, best = [], -math.inf
    for mass in _progress(masses):
        treatment = treat(mass)
        columns.append(treatment.loglike(sigmas))
        best = max(best, treatment.loglike(treatment.best_fit_sigma), columns[-1].max())
    return -2 * (np.transpose(columns) - best)


def _progress(masses: Array) -> Iterable[Any]:
    return tqdm(masses.tolist(), unit="mass", delay=1, leave=False)
