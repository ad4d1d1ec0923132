"""The experiments' nuisances, and the counts that the default halo leads one to expect."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...aliases import Array
from ...counting.data_sets import draw_counts
from ...experiments.experiment import Experiment, count_model_bins
from ...experiments.nuisances import Nuisance
from .global_maximum import Cells

_SMALL_FACTOR = 0.25  # of its mean: below this a factor has a cell of its own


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
        self._given = np.array([np.clip(given.get(n.parameter, n.mean), n.lowest, n.highest) for n in every])
        self._is_free = np.array([n in self.free for n in every], bool)
        self._ends = np.cumsum([0, *(len(e.nuisances) for e in experiments)])  # of each one's, among all
        self._constraints = np.reshape([(n.mean, n.sd, n.lowest, n.highest) for n in self.free], (-1, 4)).T
        owned = [(n, e) for e in experiments for n in e.nuisances if n in self.free]
        with_products = {e for n, e in owned if e.is_coupled(n)}
        coupled = [i for i, (n, e) in enumerate(owned) if n.knots and e in with_products]
        self.cells = Cells([_breakpoints(n, e) for n, e in owned], coupled)
        self.bins = count_model_bins(experiments)
        self.errors = self.bins["background_error"]
        self.data = Data(self.bins["observed"][None].copy(), np.zeros((1, len(self.free))))

    def values(self, pulls: Array) -> dict[str, Any]:
        """The free nuisances' values at pulls[..., nuisance]."""
        return {n.parameter: value for n, value in zip(self.free, self._in_range(pulls).T)}

    def _in_range(self, pulls: Array) -> Array:
        mean, sd, lowest, highest = self._constraints
        return np.minimum(np.maximum(mean + sd * pulls, lowest), highest)

    def at(self, pulls: Array) -> list[tuple[Array, Array]]:
        """Each experiment's backgrounds[trial, bin] and weights[trial, variant] at pulls[trial, nuisance]."""
        values = np.tile(self._given, (len(pulls), 1))
        values[:, self._is_free] = self._in_range(pulls)
        return [e.at_many(values[:, a:b]) for e, (a, b) in zip(self._experiments, pairwise(self._ends))]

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
        rng, means = np.random.default_rng(seed), self.asimov(truth).observed.repeat(size, axis=0)
        counts = draw_counts(means, self.errors, 0.0, rng)
        return Data(counts.astype(float), truth + rng.standard_normal((size, len(self.free))))


def _breakpoints(nuisance: Nuisance, experiment: Experiment) -> Array:
    """A nuisance's bounds and knots, as pulls.

    Where its effect multiplies another's, either of the two can make the product small. Those are separate
    peaks, so a factor gets a cell for its small values.
    """
    points = [nuisance.lowest, *nuisance.knots, nuisance.highest]
    if experiment.is_coupled(nuisance):
        points.append(_SMALL_FACTOR * nuisance.mean)
    return (np.unique(np.clip(points, nuisance.lowest, nuisance.highest)) - nuisance.mean) / nuisance.sd
