"""Folding an efficiency with a Gaussian resolution, on one grid of true energies."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import optimize
from scipy.special import ndtr

from ..aliases import Array
from ..errors import InputError
from .responses import beside, between, total, trimmed

EVENT_WIDTH = 1e-6  # keV: the bin that stands for one event of an unbinned search
MAX_VALUES = 10_000_000  # in all the curves of one spectrum
FAR_BELOW = 3.0  # standard deviations below a threshold, where a recoil is seen only by chance

REACH = 6.5  # standard deviations; the Gaussian's tail beyond holds 4e-11
_NARROWEST = 1e-5  # keV, which stands in for a resolution of zero at some energies


def sigma_at(resolution: Array, energies: Array) -> Array:
    """The resolution in keV, level beyond the ends of its table."""
    return np.interp(energies, resolution[:, 0], resolution[:, 1]).clip(_NARROWEST)


def far_below(resolution: Array, threshold: float) -> float:
    """The true energy in keV that lies `FAR_BELOW` a threshold; 0 if there is none, or no resolution."""

    def excess(energy: float) -> float:
        return energy + FAR_BELOW * float(sigma_at(resolution, np.array(energy))) - threshold

    return optimize.brentq(excess, 0.0, threshold) if resolution[:, 1].any() and excess(0.0) < 0 else 0.0


def binned(efficiency: Array, resolution: Array, edges: Array) -> list[Array]:
    """The curve of each bin of measured energy."""
    if not resolution[:, 1].any():
        return [between(efficiency, low, high) for low, high in pairwise(edges)]
    grid = _Grid(efficiency, resolution, edges)
    return grid.curves(edges[:-1], edges[1:], [partial(_chance, *pair) for pair in pairwise(edges)])


def unbinned(efficiency: Array, resolution: Array, window: Array, events: Array) -> list[Array]:
    """The curve of a narrow bin at each event, and last that of the rest of the window."""
    grid = _Grid(efficiency, resolution, np.sort(np.append(window, events)))
    chances: list[Callable[..., Array]] = [*(partial(_narrow, e) for e in events), partial(_chance, *window)]
    *narrow, whole = grid.curves(np.append(events, window[0]), np.append(events, window[1]), chances)
    return [*narrow, total([whole, *narrow], [1.0] + [-1.0] * len(narrow))]


def _chance(low: float, high: float, energy: Array, sigma: Array) -> Array:
    """That a true energy is measured between two others. Mirrored, both tails keep their digits."""
    distance, half = np.abs(energy - (low + high) / 2), (high - low) / 2
    return ndtr((half - distance) / sigma) - ndtr((-half - distance) / sigma)


def _narrow(event: float, energy: Array, sigma: Array) -> Array:
    return EVENT_WIDTH / np.sqrt(2 * np.pi) / sigma * np.exp(-(((energy - event) / sigma) ** 2) / 2)


class _Grid:
    """Knots at the tables' rows, and close together wherever a measured energy in `marks` is in reach."""

    def __init__(self, efficiency: Array, resolution: Array, marks: Array) -> None:
        energies = efficiency[:, 0]
        kinks = np.setdiff1d(resolution[:, 0].clip(energies[0], energies[-1]), energies)
        rows = np.insert(
            efficiency,
            np.searchsorted(energies, kinks),
            np.column_stack([kinks, beside(efficiency, kinks, "left")]),
            axis=0,
        )
        fine = _refined(rows, resolution, marks)
        # The knots stand at even places, and the middles between them at odd ones.
        self._energy, self._efficiency = _halved(fine, np.ones(len(fine) - 1, bool)).T
        self._sigma = sigma_at(resolution, self._energy)

    def curves(self, lows: Array, highs: Array, chances: list[Callable[..., Array]]) -> list[Array]:
        """Efficiency times each chance, which is negligible far from its range of measured energy."""
        knots, reach = self._energy[::2], REACH * self._sigma[::2]
        upper = np.maximum.accumulate(knots + reach)
        lower = np.minimum.accumulate((knots - reach)[::-1])[::-1]
        starts = (np.searchsorted(upper, lows) - 1).clip(0, len(knots) - 2)
        ends = np.searchsorted(lower, highs).clip(starts + 1, len(knots) - 1)
        if (ends - starts).sum() > MAX_VALUES:
            raise InputError(
                f"the bins' responses would hold more than {MAX_VALUES:,} values. "
                "Give fewer bins, or fewer rows of efficiency."
            )
        stretches = (slice(2 * start, 2 * end + 1) for start, end in zip(starts, ends))
        return [
            _as_lines(self._energy[at], self._efficiency[at] * chance(self._energy[at], self._sigma[at]))
            for at, chance in zip(stretches, chances)
        ]


def _refined(rows: Array, resolution: Array, marks: Array) -> Array:
    while True:
        energy = rows[:, 0]
        sigma = sigma_at(resolution, energy)
        widest, narrowest = np.maximum(sigma[:-1], sigma[1:]), np.minimum(sigma[:-1], sigma[1:])
        near = np.searchsorted(marks, energy[:-1] - REACH * widest) < np.searchsorted(
            marks, energy[1:] + REACH * widest
        )
        # A light particle's spectrum can fall faster than the resolution's tail rises.
        # Beyond the outermost marks, that tail is all that is counted.
        is_outside = (energy[:-1] < marks[0]) | (energy[1:] > marks[-1])
        step = (0.05 * energy[1:]).clip(narrowest / 40, narrowest / np.where(is_outside, 8, 2.5))
        wide = near & (np.diff(energy) > np.maximum(step, 1e-9 * energy[1:]))
        if not wide.any():
            return rows
        rows = _halved(rows, wide)


def _halved(rows: Array, which: Array) -> Array:
    before = np.flatnonzero(which)
    return np.insert(rows, before + 1, (rows[before] + rows[before + 1]) / 2, axis=0)


def _as_lines(energy: Array, values: Array) -> Array:
    """A curve on the knots, from its values there and midway.

    Lines through the values would blur the curve a little. So each knot takes a share of the area that they
    miss beside it, which makes integrals over a smooth spectrum right to the fourth order in the spacing.
    """
    knots, at_knots = energy[::2], values[::2]
    width = knots[1:] - knots[:-1]
    missed = 2 / 3 * width * (values[1::2] - (at_knots[1:] + at_knots[:-1]) / 2)
    share, span = np.zeros((2, len(knots)))
    for side in (slice(None, -1), slice(1, None)):
        share[side] += missed
        span[side] += width
    return trimmed(knots, np.where(at_knots > 0, at_knots + share / span.clip(1e-300), 0.0).clip(0))
