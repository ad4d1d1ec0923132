"""The one way a point travels: parameters -> halo -> events -> marginalisation -> ln L."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from .aliases import Array
from .compiled import direct, entry
from .errors import InputError
from .experiments.experiment import Experiment
from .nodes import place_nodes
from .parameters import Point, is_physical
from .physics import events
from .physics.halos import Halo
from .physics.interactions import check_sensitivity
from .physics.nuclei import isotopes
from .physics.spectra import Source, Spectra, tabulate
from .statistics.counts import BIN, sorted_bins
from .statistics.marginal import marginalise
from .statistics.panels import flatten, mean_signal


class Pipeline:
    """The joint likelihood of some experiments in one halo."""

    def __init__(self, experiments: Sequence[Experiment], halo: Halo, isotropic: bool) -> None:
        isotropic = check_isotropic(isotropic)
        if isotropic and halo.why_not_isotropic:
            raise InputError(f"isotropic cannot be true: {halo.why_not_isotropic}. Set isotropic to false.")
        self.experiments, self.halo, self.isotropic = tuple(experiments), halo, isotropic
        self.spectra, self.bins, owners = arrange(self.experiments)
        self.signal = np.zeros(len(experiments))  # each experiment's mean signal at the latest point
        self._arguments = (self.isotropic, halo, self.spectra, self.bins, owners, self.signal)
        self._loglike = direct(_loglike, tuple(Point()), *self._arguments)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Machine code cannot be pickled, so a copy is built afresh."""
        return Pipeline, (self.experiments, self.halo, self.isotropic)

    def loglike(self, values: tuple[float, ...]) -> float:
        """ln L at the fields of a `Point`."""
        return self._loglike(values, *self._arguments)

    def total_signal(self, point: Point) -> float:
        """The mean signal of all experiments together, which does not depend on beta."""
        self.loglike(point._replace(beta=math.inf))
        return float(self.signal.sum())

    def pooled_signal(self, values: tuple[float, ...], length: int) -> Array:
        """The probability of 0 to length - 1 signal events, summed over all bins."""
        curves = self.spectra.curves.copy()
        curves["bin"] = 0
        spectra = self.spectra._replace(curves=curves, cells=self.spectra.cells.copy())
        bins, owners, ln_probabilities = np.zeros(1, BIN), np.zeros(1, np.int64), []
        for count in range(length):
            bins["observed"] = count
            ln_probabilities.append(
                self._loglike(values, self.isotropic, self.halo, spectra, bins, owners, np.zeros(1))
            )
        return np.exp(ln_probabilities)


def check_isotropic(isotropic: object) -> bool:
    if not isinstance(isotropic, (bool, np.bool_)):
        raise InputError(f"isotropic is {isotropic!r}. Give true or false.")
    return bool(isotropic)


def check_cross_sections(experiments: Sequence[Experiment], named: Collection[str]) -> None:
    """Object if these experiments would miss signal from the cross sections named."""
    check_sensitivity({experiment.name: isotopes(experiment.target) for experiment in experiments}, named)


def events_function(
    experiments: tuple[Experiment, ...], point: Point, speeds: Array, averaged: bool
) -> Array:
    """w[bin, speed] at lab-frame speeds in km/s, or at galactic ones and averaged over directions."""
    spectra, bins, _ = arrange(experiments)
    w = np.empty((len(bins), len(speeds)))
    _events_function(point, spectra, np.maximum(speeds, 1e-6), averaged, w)
    return w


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
    return tabulate(sources), bins, np.array([owned[row][0] for row in order], np.int64)


@entry
def _events_function(point: Point, spectra: Spectra, speeds: Array, averaged: bool, w: Array) -> None:
    events.prepare(spectra, point)
    events.events_at(spectra, speeds, averaged, point.v_lab, w)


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
