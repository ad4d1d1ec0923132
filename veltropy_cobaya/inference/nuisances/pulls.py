"""The experiments' nuisances, and the counts that the default halo leads one to expect."""

from collections.abc import Mapping, Sequence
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
        self._fixed = {n.parameter: given[n.parameter] for n in every if n.parameter in given}
        owned = [(n, e) for e in experiments for n in e.nuisances if n in self.free]
        with_products = {e for n, e in owned if e.is_coupled(n)}
        coupled = [i for i, (n, e) in enumerate(owned) if n.knots and e in with_products]
        self.cells = Cells([_breakpoints(n, e) for n, e in owned], coupled)
        self.bins = count_model_bins(experiments)
        self.errors = self.bins["background_error"]
        self.data = Data(self.bins["observed"][None].copy(), np.zeros((1, len(self.free))))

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


def _rows(array: Array, count: int) -> Array:
    return np.broadcast_to(array, (count, array.shape[-1]))
