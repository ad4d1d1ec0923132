"""The likelihood under the default halo, as a function of the nuisances."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy.special import gammaln, xlogy

from ...aliases import Array
from ...counting.data_sets import ln_counts
from .global_maximum import all_maxima, local_maxima
from .optimiser import Objective
from .pulls import Data, Nuisances

RIVAL_DEPTH = 15.0  # in ln L: other data, or another halo, could lift a peak this far below the best
FINE, ROUGH = 1e-8, 1e-3  # gains in ln L that are worth a step: for a result, and for a mock's


class DefaultCounts:
    """The likelihood under the default halo, in which the signal is linear. It needs no more physics.

    Args:
        signals: each experiment's signal[variant, bin] at a strength of 1.
    """

    def __init__(self, nuisances: Nuisances, signals: Sequence[Array]) -> None:
        self.nuisances, self._signals = nuisances, signals

    def means(self, pulls: Array) -> tuple[Array, Array]:
        """The background, and the signal at a strength of 1, each [trial, bin]."""
        backgrounds, weights = zip(*self.nuisances.at(pulls))
        return np.hstack(backgrounds), np.hstack([w @ signals for w, signals in zip(weights, self._signals)])

    @cached_property
    def surveyed(self) -> tuple[Array, Array]:
        """Those means all over the nuisances' ranges. What is zero in every row is zero for any values."""
        return self.means(self.nuisances.survey())

    def resolution(self, pulls: Array) -> float:
        """About the least strength that the backgrounds at pulls[nuisance] would not hide."""
        background, signal = self.means(pulls[None])
        variance = background + self.nuisances.errors**2 + signal + self._unknown_background(background) ** 2
        information = np.sum(signal[signal > 0] ** 2 / variance[signal > 0])
        return 1 / math.sqrt(information) if information else 1.0

    def peaks(self, strengths: Array, data: Data, noise: float, depth: float = RIVAL_DEPTH) -> list[Array]:
        """For one data set at each strength, the pulls[peak, nuisance] of its peaks, the highest first."""
        objective = self._objective(strengths, data.rows(np.zeros(len(strengths), int)), noise)
        # A right model falls short of the saturated one by half the bins, give or take the root of that.
        counts, half = data.observed[0], data.observed.size / 2
        adequate = np.sum(xlogy(counts, counts) - counts - gammaln(counts + 1)) - half - math.sqrt(half)
        if data is not self.nuisances.data:  # mock data lie near the model
            adequate = -math.inf
        return [pulls for _, pulls in all_maxima(objective, self.nuisances.cells, depth, adequate)]

    def peaks_near(self, strengths: Array, data: Data, starts: Sequence[Array], noise: float) -> list[Array]:
        """As `peaks`, but only those uphill from the starts[strength][peak, nuisance], or from a better
        knot."""
        sizes = [len(own) for own in starts]
        objective = self._objective(strengths, data.rows(np.zeros(len(strengths), int)), noise)
        problems = np.arange(len(strengths)).repeat(sizes)
        _, pulls = local_maxima(objective, self.nuisances.cells, problems, np.vstack(starts))
        return np.split(pulls, np.cumsum(sizes)[:-1])

    def background_only_fit(self, data: Data) -> Array:
        """The best pulls without signal. Events that no background could give have no say."""
        if not self.nuisances.free:
            return data.centres[0]
        data = data._replace(observed=data.observed * self.surveyed[0].any(axis=0))
        return self.peaks(np.zeros(1), data, FINE)[0][0]

    def profile_mocks(self, strength: float, mocks: Data, asimov: Data) -> Array:
        """Each mock's greatest ln L at one strength. Its peaks lie near those of the mocks' mean."""
        size = len(mocks.observed)
        objective, problems = self._objective(np.full(size, strength), mocks, ROUGH), np.arange(size)
        if not self.nuisances.free:
            return objective(mocks.centres, problems)
        found = [
            local_maxima(objective, self.nuisances.cells, problems, np.tile(start, (size, 1)))[0]
            for start in self.peaks(np.array([strength]), asimov, ROUGH)[0]
        ]
        return np.max(found, axis=0)

    def information(self, strengths: Array, data: Data, pulls: Array, rows: Array, steps: Array) -> Array:
        """The curvature of -ln L in the pulls, [trial, i, j], as if every bin's mean were linear in them."""
        trials = np.concatenate([pulls[:, None], pulls[:, None] + steps[..., None] * np.eye(len(pulls.T))], 1)
        background, signal = (
            x.reshape(*trials.shape[:2], -1) for x in self.means(trials.reshape(-1, len(pulls.T)))
        )
        means = background + strengths[rows, None, None] * signal
        slopes, spread = (means[:, 1:] - means[:, :1]) / steps[..., None], self.nuisances.errors**2
        weights = (data.observed[rows] + spread) / np.maximum(means[:, 0] + spread, 1e-30) ** 2
        weights[self._unknown_background(means[:, 0]) > 0] = 0.0  # which takes up any change
        return (slopes * weights[:, None]) @ slopes.transpose(0, 2, 1)

    def _unknown_background(self, means: Array) -> Array:
        """The events that an unknown background adds to these means[..., bin], at its best fit."""
        bins = self.nuisances.bins
        return np.maximum(bins["observed"] - means, 0.0) * bins["unknown_background"]

    def _objective(self, strengths: Array, data: Data, noise: float) -> Objective:
        """A problem for each strength and its data set."""

        def ln_p(pulls: Array, rows: Array) -> Array:
            background, signal = self.means(pulls)
            return ln_counts(
                self.nuisances.bins, data.observed[rows], background, strengths[rows, None] * signal
            )

        return Objective(ln_p, partial(self.information, strengths, data), data.centres, noise)
