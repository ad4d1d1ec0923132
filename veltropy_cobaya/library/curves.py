"""Limits and likelihoods over a range of masses."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from tqdm import tqdm

from ..aliases import Array
from ..statistics.limits import check_level, region_rise, rise
from .caveats import caveats, impossible_data, warn_of_caveats
from .misses import warn_of_misses
from .mocks import Mocks
from .treatments import Treatment

Treat = Callable[[float], Treatment]  # from a mass in GeV


class Map(NamedTuple):
    """-2 ln L on the plane of mass and sigma, from its least value over those masses and every sigma."""

    chi_squared: Array  # [sigma, mass]
    best_fits: Array  # rows of (mass, sigma): none if no signal fits best, and many if the mass is left open
    without_signal: float  # the value at zero sigma

    def is_closed(self, level: float) -> bool:
        """Whether the paper's contour would shut out zero signal, and so be no upper limit."""
        return self.without_signal > rise("chi-squared", level)

    def contour(self, level: float) -> float:
        """The paper's rise for an upper limit, or else that of a region in two parameters."""
        return region_rise(level) if self.is_closed(level) else rise("chi-squared", level)

    def is_resolved(self, level: float) -> bool:
        """Whether a closed contour spans enough points of the grid to be drawn."""
        inside = self.chi_squared < self.contour(level)
        return not self.is_closed(level) or min(inside.sum(axis=0).max(), inside.sum(axis=1).max()) >= 4


def limit_curve(treat: Treat, masses: Array, method: str, level: float = 0.9) -> Array:
    """The limit at each mass in GeV, by one of `METHODS`."""
    return limit_table(treat, masses, method, level)[:, 0]


def least_limit(treat: Treat, masses: Array) -> float:
    """The lowest chi-squared limit at these masses. Only if there is none does it warn, and say why."""
    least = min(treat(mass)._limit("chi-squared", 0.9) for mass in _progress(masses))
    return least if math.isfinite(least) else float(limit_curve(treat, masses, "chi-squared").min())


def limit_table(
    treat: Treat,
    masses: Array,
    method: str,
    level: float,
    expected: bool = False,
    mocks: Mocks = Mocks(),  # noqa: B008
) -> Array:
    """A row for each mass: the limit, then the five `expected_limits` if they are asked for."""
    rows, errors, doubts = [], {}, {}
    for mass in _progress(masses):
        treatment = treat(mass)
        limit = treatment._limit(method, check_level(level), mocks)
        rows.append([limit, *(treatment._expected(method, level, mocks) if expected else ())])
        errors[mass], doubts[mass] = treatment._missed(method, level), caveats(treatment, method, limit)
    warn_of_caveats(doubts, treatment._relax._centre["beta"])
    warn_of_misses("the limit", errors, treatment._misses().tolerance)
    return np.array(rows)


def chi_squared_map(treat: Treat, masses: Array, sigmas: Array, level: float = 0.9) -> Map:
    columns, peaks, misses, doubts = [], [], {}, {}
    for mass in _progress(masses):
        treatment = treat(mass)
        columns.append(column := treatment.loglike(sigmas))
        on_grid = (column.max(), mass, sigmas[column.argmax()])
        peak = _peak(treatment, mass)
        peaks.append(on_grid if on_grid[0] > peak[0] + 1e-3 else peak)
        misses[mass] = treatment._misses()
        doubts[mass] = _map_caveats(treatment, sigmas, column, level)
    warn_of_caveats(doubts, treatment._relax._centre["beta"])
    found, empty = np.array(peaks), treatment.loglike(0.0)
    best = found[found[:, 0] > empty + 1e-6]
    if len(best) == 1 or (len(best) and np.ptp(best[:, 0]) > 1e-6):  # else every mass fits as well as any
        i = int(found[:, 0].argmax())
        best = np.array([max(tuple(found[i]), _peak_near(treat, masses, i))])
    top = max(found[:, 0].max(), best[:, 0].max(initial=-math.inf))
    with np.errstate(invalid="ignore"):  # where nothing explains the counts, all is -inf
        chart = Map(2 * np.maximum(top - np.transpose(columns), 0), best[:, 1:], 2 * (top - empty))
    errors = {mass: each.worst(chart.contour(level) / 2, top) for mass, each in misses.items()}
    warn_of_misses("the map", errors, treatment._misses().tolerance)
    return chart


def _map_caveats(treatment: Treatment, sigmas: Array, loglikes: Array, level: float) -> list[str]:
    """Those of impossible data, or of the least sigma from which this column of a map is excluded."""
    if cause := impossible_data(treatment):
        return [cause]
    allowed = loglikes > treatment._scan.peak[1] - rise("chi-squared", level) / 2
    excluded = sigmas[sigmas > max(sigmas[allowed].max(initial=0.0), treatment.best_fit_sigma)]
    return caveats(treatment, "chi-squared", excluded[0]) if len(excluded) else []


def _peak(treatment: Treatment, mass: float) -> tuple[float, float, float]:
    return treatment._scan.peak[1], mass, treatment.best_fit_sigma


def _peak_near(treat: Treat, masses: Array, i: int) -> tuple[float, float, float]:
    """ln L, mass and sigma at the best fit beside this mass. Many events can fix it finer than the grid."""
    low, high = masses[max(i - 1, 0)], masses[min(i + 1, len(masses) - 1)]
    found = optimize.minimize_scalar(
        lambda mass: min(-treat(mass)._scan.peak[1], 1e300), bounds=(low, high), options={"xatol": 1e-3 * low}
    )
    return _peak(treat(float(found.x)), float(found.x))


def _progress(masses: Array) -> Iterable[Any]:
    return tqdm(masses.tolist(), unit="mass", delay=1, leave=False)
