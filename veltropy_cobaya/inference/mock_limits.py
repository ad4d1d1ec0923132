"""The limits that mock data without signal would give, and the power constraint (arXiv:2105.00599)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..aliases import Array
from ..errors import InputError, is_number
from ..experiments.experiment import Experiment
from ..experiments.forecasts import check_known_background, warn_if_effective
from .mock_scan import BAND, MockScan, quantiles
from .nuisances.pulls import Data
from .profile_likelihood import ProfileLikelihood, SignalScale
from .scan import delta_chi2
from .signal_likelihood import SignalLikelihood
from .workers import Workers, progress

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
            if not is_number(value, least, most, whole=True):
                raise InputError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")
        if not is_number(self.power) or not 0 < self.power < 1:
            raise InputError(
                f"power is {self.power!r}. Give a quantile between 0 and 1, such as 0.16 or 0.5."
            )


def check_mocks_possible(experiments: Sequence[Experiment]) -> None:
    for experiment in experiments:
        check_known_background(experiment, "An expected band, or the power constraint,")


def upper_limit(likelihood: SignalLikelihood, method: str, level: float, mocks: Mocks) -> float:
    """The limit on sigma by one of `METHODS`."""
    floor = 0.0
    if method == "power-constrained":
        floor = float(quantiles(mock_limits(likelihood, method, level, mocks), np.array(mocks.power)))
    return max(likelihood.limit(method, level), floor)


def mock_limits(likelihood: SignalLikelihood, method: str, level: float, mocks: Mocks) -> Array:
    """Equally likely limits on sigma, of data drawn at the background-only fit.

    A seed gives the same mock data at every mass, so that bands are smooth.
    """
    check_mocks_possible(likelihood.profile.pipeline.experiments)
    key = ("two-sided" if method == "power-constrained" else method, level, mocks.mocks, mocks.seed)
    if key not in likelihood.known_mock_limits:
        likelihood.known_mock_limits[key] = _mock_limits(likelihood, *key)
    return likelihood.known_mock_limits[key]


def _mock_limits(likelihood: SignalLikelihood, method: str, level: float, mocks: int, seed: int) -> Array:
    if not likelihood.scale.most_events:
        return np.array([math.inf])
    truth = likelihood.profile.default_counts.background_only_fit(likelihood.profile.data)
    profile = likelihood.profile.for_mocks(truth)
    for experiment in profile.pipeline.experiments:
        warn_if_effective(experiment)
    data = profile.nuisances.draw(truth, mocks, seed)
    # Equal data sets are fitted once, and `copies` has the row of each.
    _, first, copies = np.unique(np.hstack(data), axis=0, return_index=True, return_inverse=True)
    data, copies = data.rows(first), copies.ravel()
    if type(likelihood) is SignalLikelihood and profile.beta == math.inf and method != "poisson":
        return _under_the_default_halo(profile, data, truth, method, level)[copies]
    if len(first) > _ALL_UP_TO:
        # The halo hardly changes the mocks' order, so a fifth of them, spread over it, do as well as all.
        size = max(_ALL_UP_TO, mocks // 5)
        order = np.argsort(
            _under_the_default_halo(profile, data, truth, "two-sided", level)[copies], kind="stable"
        )
        spread = order[(2 * np.arange(size) + 1) * mocks // (2 * size)]
        chosen, copies = np.unique(copies[spread], return_inverse=True)
        data = data.rows(chosen)
    limits, missed = [], likelihood.tolerance_log(method)
    resolution = profile.default_counts.resolution(truth)
    with progress(len(data.observed), "mock") as bar:
        for row in range(len(data.observed)):
            mock = likelihood.around(profile.with_data(data.rows([row])))
            limits.append(_one_limit(mock, resolution, method, level))
            missed.worst_of_mocks = max(missed.worst_of_mocks, mock.worst_error(method, level))
            bar.update()
    return np.array(limits)[copies]


def _one_limit(mock: SignalLikelihood, resolution: float, method: str, level: float) -> float:
    if method == "poisson":
        return mock.limit(method, level)
    scale = mock.scale
    return _limits(lambda s: mock.loglikes(np.array([scale.sigma(s)])), scale, resolution, method, level)[0]


def _under_the_default_halo(
    profile: ProfileLikelihood, data: Data, truth: Array, method: str, level: float
) -> Array:
    counts, asimov = profile.default_counts, profile.nuisances.asimov(truth)
    size = max(_BATCH // (data.observed.shape[1] * (len(truth) + 1)), 1)

    def limits(start: int) -> Array:
        ln_p = partial(counts.profile_mocks, mocks=data.rows(slice(start, start + size)), asimov=asimov)
        return _limits(ln_p, profile.scale, counts.resolution(truth), method, level)

    return np.concatenate(Workers().map(limits, range(0, len(data.observed), size), "batch"))


def _limits(
    ln_p: Callable[[float], Array], scale: SignalScale, resolution: float, method: str, level: float
) -> Array:
    scan = MockScan(ln_p, resolution, scale.most_events)
    found = (
        scan.bayesian_limits(level)
        if method == "bayesian"
        else scan.chi_squared_limits(delta_chi2(method, level))
    )
    return np.array([scale.sigma(strength) for strength in found.tolist()])
