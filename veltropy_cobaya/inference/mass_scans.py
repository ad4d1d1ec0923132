"""Limits and likelihoods over a range of masses."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ..aliases import Array
from .caveats import caveats, doubts_of, impossible_data, warn_of_caveats, warn_of_limits, warn_of_misses
from .mock_limits import Mocks, mock_limits, upper_limit
from .mock_scan import BAND, quantiles
from .scan import check_level, delta_chi2, region_delta_chi2
from .signal_likelihood import SignalLikelihood
from .workers import Workers

AtMass = Callable[[float], SignalLikelihood]  # from a mass in GeV

_SAME_PEAK = 1e-3  # in ln L: a point of the grid must beat the scan's peak by more, to replace it
_FEWEST_POINTS = 4  # of the grid, across a region whose contour is drawn


class Map(NamedTuple):
    """-2 ln L on the plane of mass and sigma, from its least value over those masses and every sigma."""

    chi_squared: Array  # [sigma, mass]
    best_fits: Array  # rows of (mass, sigma): none if no signal fits best, and many if the mass is left open
    without_signal: float  # the value at zero sigma

    def is_closed(self, level: float) -> bool:
        """Whether the paper's contour would shut out zero signal, and so be no upper limit."""
        return self.without_signal > delta_chi2("chi-squared", level)

    def contour(self, level: float) -> float:
        """The paper's rise for an upper limit, or else that of a region in two parameters."""
        return region_delta_chi2(level) if self.is_closed(level) else delta_chi2("chi-squared", level)

    def is_resolved(self, level: float) -> bool:
        """Whether a closed contour spans enough points of the grid to be drawn."""
        inside = self.chi_squared < self.contour(level)
        return (
            not self.is_closed(level)
            or min(inside.sum(axis=0).max(), inside.sum(axis=1).max()) >= _FEWEST_POINTS
        )


class Limits(NamedTuple):
    """On sigma, with a row for each mass."""

    table: Array  # the upper limit, then the five expected ones if they were asked for
    intervals: Array  # the two ends of the two-sided interval
    significances: Array

    @property
    def is_excess(self) -> Array:
        """Whether the interval leaves out zero signal."""
        return self.intervals[:, 0] > 0


def finite_limits(at_mass: AtMass, masses: Array, workers: Workers) -> Array:
    """The chi-squared limits at those masses that have one. Only if none has does it warn, and say why."""
    task = partial(_limits_at, at_mass, "chi-squared", 0.9, False, Mocks())
    rows, *_, doubts = zip(*workers.map(task, masses.tolist(), "mass"))
    if np.isinf(rows).all():
        warn_of_limits(doubts)
    return np.extract(np.isfinite(rows), rows)


def limits_by_mass(
    at_mass: AtMass,
    masses: Array,
    method: str,
    level: float,
    expected: bool = False,
    mocks: Mocks = Mocks(),
    workers: Workers = Workers(),
) -> Limits:
    """At masses in GeV, by one of `METHODS`."""
    task = partial(_limits_at, at_mass, method, check_level(level), expected, mocks)
    *columns, doubts = zip(*workers.map(task, masses.tolist(), "mass"))
    warn_of_limits(doubts)
    return Limits(*map(np.array, columns))


def _limits_at(
    at_mass: AtMass, method: str, level: float, expected: bool, mocks: Mocks, mass: float
) -> tuple[Any, ...]:
    """A row of each of the `Limits`, and its `Doubts`."""
    likelihood = at_mass(mass)
    limit = upper_limit(likelihood, method, level, mocks)
    band = quantiles(mock_limits(likelihood, method, level, mocks), BAND) if expected else ()
    doubts = doubts_of(likelihood, method, level, limit)
    interval = likelihood.lower_limit(level), likelihood.limit("two-sided", level)
    return [limit, *band], interval, likelihood.scan.significance(), doubts


def _column_at(at_mass: AtMass, sigmas: Array, level: float, mass: float) -> tuple[Any, ...]:
    """ln L at each sigma and without signal, the peak, the caveats, and the points that missed the
    tolerance."""
    likelihood = at_mass(mass)
    column = likelihood.loglikes(sigmas)
    likelihood.check_unit(sigmas)
    on_grid, peak = (column.max(), mass, sigmas[column.argmax()]), _peak(likelihood)
    doubts = _map_caveats(likelihood, sigmas, column, level)
    peak = on_grid if on_grid[0] > peak[0] + _SAME_PEAK else peak
    return column, likelihood.loglike(0.0), peak, doubts, likelihood.profile.loglike_log


def chi_squared_map(
    at_mass: AtMass, masses: Array, sigmas: Array, level: float = 0.9, workers: Workers = Workers()
) -> Map:
    results = workers.map(partial(_column_at, at_mass, sigmas, level), masses.tolist(), "mass")
    columns, empties, peaks, doubts, misses = zip(*results)
    warn_of_caveats(dict(zip(masses, doubts)), at_mass(masses[-1]).profile.beta)
    found, empty = np.array(peaks), empties[-1]
    best = found[found[:, 0] > empty + 1e-6]
    if len(best) == 1 or (len(best) and np.ptp(best[:, 0]) > 1e-6):  # else every mass fits as well as any
        i = int(found[:, 0].argmax())
        best = np.array([max(tuple(found[i]), _peak_near(at_mass, masses, i))])
    top = max(found[:, 0].max(), best[:, 0].max(initial=-math.inf))
    with np.errstate(invalid="ignore"):  # where nothing explains the counts, all is -inf
        chart = Map(2 * np.maximum(top - np.transpose(columns), 0), best[:, 1:], 2 * (top - empty))
    errors = {mass: each.worst(chart.contour(level) / 2, top) for mass, each in zip(masses, misses)}
    warn_of_misses("the map", errors, misses[0].options.tolerance)
    return chart


def _map_caveats(likelihood: SignalLikelihood, sigmas: Array, loglikes: Array, level: float) -> list[str]:
    """Those of impossible data, or of the least sigma from which this column of a map is excluded."""
    if cause := impossible_data(likelihood):
        return [cause]
    best, top = likelihood.best_fit
    allowed = loglikes > top - delta_chi2("chi-squared", level) / 2
    excluded = sigmas[sigmas > max(sigmas[allowed].max(initial=0.0), best)]
    return caveats(likelihood, "chi-squared", level, excluded[0]) if len(excluded) else []


def _peak(likelihood: SignalLikelihood) -> tuple[float, float, float]:
    sigma, loglike = likelihood.best_fit
    return loglike, likelihood.profile.model.mass, sigma


def _peak_near(at_mass: AtMass, masses: Array, i: int) -> tuple[float, float, float]:
    """ln L, mass and sigma at the best fit beside this mass. Many events can fix it finer than the grid."""
    low, high = masses[max(i - 1, 0)], masses[min(i + 1, len(masses) - 1)]
    found = optimize.minimize_scalar(
        lambda mass: min(-at_mass(mass).best_fit[1], 1e300), bounds=(low, high), options={"xatol": 1e-3 * low}
    )
    return _peak(at_mass(float(found.x)))
