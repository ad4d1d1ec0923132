"""The one way a point travels: parameters -> halo -> events -> marginalisation -> ln L."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from .compiled import Array, direct, entry
from .errors import InputError
from .experiments.experiment import Experiment
from .nodes import place_nodes
from .parameters import Point, is_physical
from .physics import events
from .physics.halos import Halo
from .physics.interactions import check_sensitivity
from .physics.nuclei import isotopes
from .physics.spectra import Source, Spectra, tabulate
from .statistics.counts import sorted_bins
from .statistics.marginal import check_size, marginalise
from .statistics.panels import flatten, mean_signal


class Pipeline:
    """The joint likelihood of some experiments in one halo."""

    def __init__(self, experiments: Sequence[Experiment], halo: Halo, isotropic: bool) -> None:
        if not isinstance(isotropic, (bool, np.bool_)):
            raise InputError(f"isotropic is {isotropic!r}. Give true or false.")
        if isotropic and halo.why_not_isotropic:
            raise InputError(f"isotropic cannot be true: {halo.why_not_isotropic}. Set isotropic to false.")
        self.experiments, self.halo, self.isotropic = tuple(experiments), halo, bool(isotropic)
        self.spectra, self.bins, owners = arrange(self.experiments)
        self.signal = np.zeros(len(experiments))  # each experiment's mean signal at the latest point
        self._arguments = (self.isotropic, halo, self.spectra, self.bins, owners, self.signal)
        self._loglike = direct(_loglike, tuple(Point()), *self._arguments)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Machine code cannot be pickled, so a copy is built afresh."""
        return Pipeline, (self.experiments, self.halo, self.isotropic)

    def check(self, beta: float | None, cross_sections: Collection[str]) -> None:
        """Refuse what cannot be computed at this beta (None if it varies) for these cross sections."""
        check_size(self.bins, beta)
        check_sensitivity({e.name: isotopes(e.target) for e in self.experiments}, cross_sections)

    def loglike(self, values: tuple[float, ...]) -> float:
        """ln L at the fields of a `Point`, given as a plain tuple of floats."""
        return self._loglike(values, *self._arguments)


@lru_cache(maxsize=8)
def arrange(experiments: tuple[Experiment, ...]) -> tuple[Spectra, Array, Array]:
    """The spectra and the bins of some experiments, and the experiment that owns each bin."""
    owned = [(i, b) for i, experiment in enumerate(experiments) for b in experiment.bins]
    bins, order = sorted_bins([(b.observed, b.background, b.background_error) for _, b in owned])
    sources = []
    for k, (owner, b) in enumerate(owned[row] for row in order):
        exposure = experiments[owner].exposure_kg_days * b.acceptance
        for isotope in isotopes(experiments[owner].target):
            if (efficiency := b.efficiency[isotope.element])[:, 1].any():
                sources.append(Source(k, isotope, exposure, efficiency))
    return tabulate(sources), bins, np.array([owned[row][0] for row in order])


@entry
def _loglike(
    values: tuple[float, ...],
    isotropic: bool,
    halo: Halo,
    spectra: Spectra,
    bins: Array,
    owners: Array,
    signal: Array,
) -> float:
    for i in range(len(signal)):
        signal[i] = 0.0
    if not is_physical(values):
        return -np.inf
    point = Point(*values)
    events.prepare(spectra, point)
    panels, n = place_nodes(halo, isotropic, point, spectra, bins)
    for k in range(len(bins)):
        signal[owners[k]] += mean_signal(panels, k)
        if not math.isfinite(signal[owners[k]]):
            raise ArithmeticError("the signal is beyond floating-point range")
    ln_weights, w = flatten(panels, n)
    loglike = marginalise(ln_weights, w, bins, point.beta)
    if math.isnan(loglike):
        raise ArithmeticError("the likelihood is NaN")
    return loglike
