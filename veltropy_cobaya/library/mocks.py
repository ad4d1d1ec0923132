"""The limits that mock data without signal would give."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np
from tqdm import tqdm

from ..aliases import Array
from ..errors import InputError
from ..experiments.forecasts import warn_if_effective
from ..statistics.ensemble import BAND, Ensemble
from ..statistics.limits import rise
from .nuisances import Data

if TYPE_CHECKING:
    from .relax import Relax
    from .treatments import Treatment

_ALL_UP_TO = 200  # distinct mocks, where each needs its own halos
_BATCH = 300_000  # numbers in one array


@dataclass(frozen=True)
class Mocks:
    """The user's options for mock data."""

    mocks: int = 1000
    seed: int = 0
    power: float = float(BAND[1])  # 0.16: the lower edge of the band of one standard deviation

    def __post_init__(self) -> None:
        for name, value, least, most in (("mocks", self.mocks, 10, 100_000), ("seed", self.seed, 0, 2**64)):
            if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
                raise InputError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")
        if not isinstance(self.power, Real) or not 0 < self.power < 1:
            raise InputError(
                f"power is {self.power!r}. Give a quantile between 0 and 1, such as 0.16 or 0.5."
            )


def mock_limits(treatment: "Treatment", method: str, level: float, mocks: int, seed: int) -> Array:
    """Equally likely limits, of data drawn at the background-only fit.

    A seed gives the same mock data at every mass, so that bands are smooth.
    """
    if math.isinf(treatment._reach[0]):
        return np.array([math.inf])
    truth = treatment._relax._default_counts({}).background_only_fit(treatment._relax._data)
    relax = treatment._relax._for_mocks(truth)
    for experiment in relax._pipeline.experiments:
        warn_if_effective(experiment)
    data, scale = relax._nuisances.draw(truth, mocks, seed), relax._default_counts({}).resolution(truth)
    _, first, twin = np.unique(np.hstack(data), axis=0, return_index=True, return_inverse=True)
    data, twin = data.rows(first), twin.ravel()
    if treatment is treatment._relax and relax._is_default and method != "poisson":
        return _under_the_default_halo(relax, data, truth, method, level)[twin]
    if len(first) > _ALL_UP_TO:
        # The halo hardly changes the mocks' order, so a fifth of them, spread over it, do as well as all.
        size = max(_ALL_UP_TO, mocks // 5)
        guides = _under_the_default_halo(relax, data, truth, "two-sided", level)
        order = np.argsort(guides[twin], kind="stable")
        chosen, twin = np.unique(
            twin[order[(2 * np.arange(size) + 1) * mocks // (2 * size)]], return_inverse=True
        )
        data = data.rows(chosen)
    limits, misses = [], treatment._misses(method)
    for row in tqdm(range(len(data.observed)), unit="mock", delay=2, leave=False):
        mock = treatment._around(relax._with_data(data.rows([row])))
        limits.append(mock._limit(method, level) if method == "poisson" else _one(mock, scale, method, level))
        misses.of_mocks = max(misses.of_mocks, mock._missed(method, level))
    return np.array(limits)[twin]


def _one(mock: "Treatment", scale: float, method: str, level: float) -> float:
    return _limits(mock, lambda s: np.array([mock._loglike(mock._sigma(s))]), scale, method, level)[0]


def _under_the_default_halo(relax: "Relax", data: Data, truth: Array, method: str, level: float) -> Array:
    counts, asimov = relax._default_counts({}), relax._nuisances.asimov(truth)

    def limits(batch: Data) -> Array:
        ln_p = partial(counts.profile_mocks, mocks=batch, asimov=asimov)
        return _limits(relax, ln_p, counts.resolution(truth), method, level)

    size = max(_BATCH // (data.observed.shape[1] * (len(truth) + 1)), 1)
    starts = tqdm(range(0, len(data.observed), size), unit="batch", delay=2, leave=False)
    return np.concatenate([limits(data.rows(slice(start, start + size))) for start in starts])


def _limits(
    treatment: "Treatment", ln_p: Callable[[float], Array], scale: float, method: str, level: float
) -> Array:
    ensemble = Ensemble(ln_p, scale, treatment._reach[1])
    found = (
        ensemble.bayesian_limits(level)
        if method == "bayesian"
        else ensemble.chi_squared_limits(rise(method, level))
    )
    return np.array([treatment._sigma(strength) for strength in found.tolist()])
