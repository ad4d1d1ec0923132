"""The experiments' nuisances, and the counts that the default halo leads one to expect."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ..aliases import Array
from ..experiments.experiment import Experiment
from ..experiments.nuisances import Nuisance
from ..statistics.ascent import Objective
from ..statistics.batches import ln_counts
from ..statistics.profile import Cells, all_maxima, best_along_axes, best_of_starts, local_maxima

_SMALL_FACTOR = 0.25  # of its mean: below this a factor has a cell of its own
_RIVAL_DEPTH = 15.0  # in ln L: other data, or another halo, could lift a peak this far below the best
_RUNGS = 11  # strengths, each twice the last, at which the default halo guides a relaxed one
_SCAN_STEP = 0.35  # in ln of any background, or half that of any signal, between the points of a scan
_FAINT = 0.03  # of a background's fluctuation: a relaxed halo seldom makes much of a smaller signal


class Data(NamedTuple):
    """Data sets, real or mock. Their bins are in the user's order."""

    observed: Array  # [set, bin]
    centres: Array  # [set, nuisance]: the pulls that the auxiliary measurements found

    def rows(self, which: Any) -> "Data":
        return Data(self.observed[which], self.centres[which])


class Nuisances:
    """Those that the user has not fixed, as pulls: distances from their means in standard deviations."""

    def __init__(self, experiments: Sequence[Experiment], given: Mapping[str, float]) -> None:
        every = [n for e in experiments for n in e.nuisances]
        self._experiments, self.free = experiments, [n for n in every if n.parameter not in given]
        self._fixed = {n.parameter: given[n.parameter] for n in every if n.parameter in given}
        owned = [(n, e) for e in experiments for n in e.nuisances if n in self.free]
        with_products = {e for n, e in owned if e.is_coupled(n)}
        coupled = [i for i, (n, e) in enumerate(owned) if n.knots and e in with_products]
        self.cells = Cells([_breakpoints(n, e) for n, e in owned], coupled)
        bins = [b for e in experiments for b in e.bins]
        self.errors = np.array([b.background_error for b in bins])
        self.data = Data(np.array([[b.observed for b in bins]], float), np.zeros((1, len(self.free))))

    def values(self, pulls: Array) -> dict[str, Any]:
        """The free nuisances' values at pulls[..., nuisance]."""
        return {
            n.parameter: np.minimum(np.maximum(n.mean + n.sd * pull, n.lowest), n.highest)
            for n, pull in zip(self.free, pulls.T)
        }

    def at(self, pulls: Array) -> list[tuple[Array, Array]]:
        """Each experiment's backgrounds[trial, bin] and weights[trial, variant] at pulls[trial, nuisance]."""
        values: dict[str, Any] = self._fixed | self.values(pulls)
        found = (e.at_many(values) for e in self._experiments)
        return [(_rows(background, len(pulls)), _rows(weights, len(pulls))) for background, weights in found]

    def survey(self) -> Array:
        """Pulls[trial, nuisance]: the means, and one set in each cell."""
        if not self.free:
            return self.data.centres
        return np.vstack([self.data.centres, self.cells.middles(self.cells.candidates())])

    def asimov(self, truth: Array) -> Data:
        """The mean data without signal, if the nuisances truly have the pulls truth[nuisance]."""
        return Data(np.hstack([background for background, _ in self.at(truth[None])]), truth[None])

    def draw(self, truth: Array, size: int, seed: int) -> Data:
        """Mock data about those, with the auxiliary measurements made afresh."""
        rng, uncertain = np.random.default_rng(seed), self.errors > 0
        means = self.asimov(truth).observed.repeat(size, axis=0)
        shape = (means[:, uncertain] / self.errors[uncertain]) ** 2
        means[:, uncertain] *= rng.gamma(shape) / shape
        return Data(rng.poisson(means).astype(float), truth + rng.standard_normal((size, len(self.free))))


def _breakpoints(nuisance: Nuisance, experiment: Experiment) -> Array:
    """A nuisance's bounds and knots, as pulls.

    Where its effect multiplies another's, either of the two can make the product small. Those are separate
    peaks, so a factor gets a cell for its small values.
    """
    points = [nuisance.lowest, *nuisance.knots, nuisance.highest]
    if experiment.is_coupled(nuisance):
        points.append(_SMALL_FACTOR * nuisance.mean)
    return (np.unique(np.clip(points, nuisance.lowest, nuisance.highest)) - nuisance.mean) / nuisance.sd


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
        variance = background + self.nuisances.errors**2 + signal
        information = np.sum(signal[signal > 0] ** 2 / variance[signal > 0])
        return 1 / math.sqrt(information) if information else 1.0

    def peaks(self, strengths: Array, data: Data, noise: float, depth: float = _RIVAL_DEPTH) -> list[Array]:
        """For one data set at each strength, the pulls[peak, nuisance] of its peaks, the highest first."""
        objective = self._objective(strengths, data.rows(np.zeros(len(strengths), int)), noise)
        # A right model falls short of the saturated one by half the bins, give or take the root of that.
        counts, half = data.observed[0], data.observed.size / 2
        adequate = np.sum(xlogy(counts, counts) - counts - gammaln(counts + 1)) - half - math.sqrt(half)
        if data is not self.nuisances.data:  # mock data lie near the model
            adequate = -math.inf
        return [pulls for _, pulls in all_maxima(objective, self.nuisances.cells, depth, adequate)]

    def background_only_fit(self, data: Data) -> Array:
        """The best pulls without signal. Events that no background could give have no say."""
        if not self.nuisances.free:
            return data.centres[0]
        data = data._replace(observed=data.observed * self.surveyed[0].any(axis=0))
        return self.peaks(np.zeros(1), data, noise=1e-8)[0][0]

    def profile_mocks(self, strength: float, mocks: Data, asimov: Data) -> Array:
        """Each mock's greatest ln L at one strength. Its peaks lie near those of the mocks' mean."""
        size = len(mocks.observed)
        objective, problems = self._objective(np.full(size, strength), mocks, noise=1e-3), np.arange(size)
        if not self.nuisances.free:
            return objective(mocks.centres, problems)
        found = [
            local_maxima(objective, self.nuisances.cells, problems, np.tile(start, (size, 1)))[0]
            for start in self.peaks(np.array([strength]), asimov, noise=1e-3)[0]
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
        return (slopes * weights[:, None]) @ slopes.transpose(0, 2, 1)

    def _objective(self, strengths: Array, data: Data, noise: float) -> Objective:
        """A problem for each strength and its data set."""

        def ln_p(pulls: Array, rows: Array) -> Array:
            background, signal = self.means(pulls)
            return ln_counts(
                data.observed[rows], background, self.nuisances.errors, strengths[rows, None] * signal
            )

        return Objective(ln_p, partial(self.information, strengths, data), data.centres, noise)


class Guide:
    """Leads the search over the nuisances of a costly likelihood by the default halo's cheap one.

    A relaxed halo can hide some of the signal, so its peaks lie near the default's for less of it.
    """

    def __init__(self, counts: DefaultCounts, data: Data) -> None:
        self._counts, self._data = counts, data
        least = counts.resolution(counts.background_only_fit(data)) / 2
        self._ladder = np.append(0.0, least * 2.0 ** np.arange(_RUNGS))
        self._peaks = counts.peaks(self._ladder, data, noise=1e-4)

    def search(self, ln_p: Callable[[Array], float], strength: float, noise: float) -> Array:
        """The best pulls for this function of them, whose signal has this strength."""
        rungs = [(seen, peaks) for seen, peaks in zip(self._ladder, self._peaks) if seen <= 1.4 * strength]
        if strength > self._ladder[-1]:
            rungs.append((strength, self._counts.peaks(np.array([strength]), self._data, noise=1e-4)[0]))
        starts = np.vstack([np.zeros_like(self._data.centres), *(peaks for _, peaks in rungs)])
        seen = np.array([0.0, *(seen for seen, peaks in rungs for _ in peaks)])
        cells = self._counts.nuisances.cells

        def objective(strengths: Array) -> Objective:
            data = self._data.rows(np.zeros(len(strengths), int))
            information = partial(self._counts.information, strengths, data)
            return Objective(
                lambda trials, _: np.array([*map(ln_p, trials)]), information, data.centres, noise
            )

        height, peak = best_of_starts(objective(seen), cells, starts)
        if self._data is not self._counts.nuisances.data:
            return peak  # mock data lie near the model, and the rare miss does not move their quantiles
        scan = partial(self._scan, strength)
        return best_along_axes(objective(np.array([strength])), cells, height, peak, scan)

    def _scan(self, strength: float, pulls: Array, nuisance: int, reach: float) -> Array:
        """Pulls[trial, nuisance] through these, close enough that no bin's mean changes much between two."""
        knots, centre = self._counts.nuisances.cells.breakpoints[nuisance], self._data.centres[0, nuisance]
        low, high = np.clip([centre - reach, centre + reach], knots[0], knots[-1])
        # A huge signal that vanishes at a knot is of the data's size very near it.
        near = np.geomspace(min(_FAINT / max(strength, 1.0), 1e-3), 1.0, 20 + int(6 * math.log1p(strength)))
        # That of a slow halo can vanish where the default's does not, so the nearest knot gets a closer look.
        decades = 10.0 ** -np.arange(1.0, math.log10(max(strength, 1.0)), 0.5)
        nearest = knots[np.abs(knots - pulls[nuisance]).argmin()] + np.append(decades, -decades)
        kept = np.array(
            [*knots, *(nearest if self._counts.nuisances.free[nuisance].knots else ()), pulls[nuisance]]
        )
        points = np.union1d(np.add.outer(knots, [*-near, *near]), [*np.linspace(low, high, 50), *kept])
        points = np.union1d(points[(low <= points) & (points <= high)], pulls[nuisance])
        line = np.tile(pulls, (len(points), 1))
        line[:, nuisance] = points
        background, signal = self._counts.means(line)
        faint = _FAINT * np.sqrt(background + 1)
        ln_means = np.log(np.hstack([background + 1, np.sqrt(strength * signal + faint)]))
        distance = np.append(0.0, np.abs(np.diff(ln_means, axis=0)).max(axis=1).cumsum())
        return line[(np.diff(distance // _SCAN_STEP, prepend=0.0) > 0) | np.isin(points, kept)]


def _rows(array: Array, count: int) -> Array:
    return np.broadcast_to(array, (count, array.shape[-1]))
