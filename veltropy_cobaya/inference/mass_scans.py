"""Limits and likelihoods over a range of masses."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from tqdm import tqdm

from ..aliases import Array
from .caveats import caveats, impossible_data, warn_of_caveats, warn_of_limits, warn_of_misses
from .mock_limits import Mocks, mock_limits, upper_limit
from .mock_scan import BAND, quantiles
from .scan import check_level, delta_chi2, region_delta_chi2
from .signal_likelihood import SignalLikelihood

AtMass = Callable[[float], SignalLikelihood]  # from a mass in GeV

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


def least_limit(at_mass: AtMass, masses: Array) -> float:
    """The lowest chi-squared limit at these masses. Only if there is none does it warn, and say why."""
    least = min(at_mass(mass).limit("chi-squared", 0.9) for mass in _progress(masses))
    return least if math.isfinite(least) else float(limit_table(at_mass, masses, "chi-squared", 0.9).min())


def limit_table(
    at_mass: AtMass, masses: Array, method: str, level: float, expected: bool = False, mocks: Mocks = Mocks()
) -> Array:
    """A row for each mass in GeV: the limit, then the five expected limits if they are asked for."""
    rows = []

    # A generator, so that only one likelihood is in memory at a time.
    def limits() -> Iterator[tuple[SignalLikelihood, float]]:
        for mass in _progress(masses):
            likelihood = at_mass(mass)
            limit = upper_limit(likelihood, method, check_level(level), mocks)
            band = quantiles(mock_limits(likelihood, method, level, mocks), BAND) if expected else ()
            rows.append([limit, *band])
            yield likelihood, limit

    warn_of_limits(limits(), method, level)
    return np.array(rows)


def chi_squared_map(at_mass: AtMass, masses: Array, sigmas: Array, level: float = 0.9) -> Map:
    columns, peaks, misses, doubts = [], [], {}, {}
    for mass in _progress(masses):
        likelihood = at_mass(mass)
        column = likelihood.loglikes(sigmas)
        likelihood.check_unit(sigmas)
        columns.append(column)
        on_grid, peak = (column.max(), mass, sigmas[column.argmax()]), _peak(likelihood)
        peaks.append(on_grid if on_grid[0] > peak[0] + 1e-3 else peak)
        misses[mass] = likelihood.profile.loglike_log
        doubts[mass] = _map_caveats(likelihood, sigmas, column, level)
    warn_of_caveats(doubts, likelihood.profile.beta)
    found, empty = np.array(peaks), likelihood.loglike(0.0)
    best = found[found[:, 0] > empty + 1e-6]
    if len(best) == 1 or (len(best) and np.ptp(best[:, 0]) > 1e-6):  # else every mass fits as well as any
        i = int(found[:, 0].argmax())
        best = np.array([max(tuple(found[i]), _peak_near(at_mass, masses, i))])
    top = max(found[:, 0].max(), best[:, 0].max(initial=-math.inf))
    with np.errstate(invalid="ignore"):  # where nothing explains the counts, all is -inf
        chart = Map(2 * np.maximum(top - np.transpose(columns), 0), best[:, 1:], 2 * (top - empty))
    errors = {mass: each.worst(chart.contour(level) / 2, top) for mass, each in misses.items()}
    warn_of_misses("the map", errors, misses[mass].options.tolerance)
    return chart


def _map_caveats(likelihood: SignalLikelihood, sigmas: Array, loglikes: Array, level: float) -> list[str]:
    """Those of impossible data, or of the least sigma from which this column of a map is excluded."""
    if cause := impossible_data(likelihood):
        return [cause]
    best, top = likelihood.best_fit
    allowed = loglikes > top - delta_chi2("chi-squared", level) / 2
    excluded = sigmas[sigmas > max(sigmas[allowed].max(initial=0.0), best)]
    return caveats(likelihood, "chi-squared", excluded[0]) if len(excluded) else []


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


def _progress(masses: Array) -> Iterable[Any]:
    return tqdm(masses.tolist(), unit="mass", delay=1, leave=False)
