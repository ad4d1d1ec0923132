"""The energy basis: cells in x = sqrt(E / keV), in each of which a spectrum is a quadratic in x and an
efficiency is linear in E."""

from collections.abc import Sequence

import numpy as np

from ....aliases import Array
from ....numerics.compiled import inlined
from ...constants import HBAR_C, KEV
from ...nuclei import HELM_SKIN, Isotope

# Gauss's rule on [0, 1]. A spectrum is sampled at its points in each cell.
POINTS, WEIGHTS = 0.5 + 0.15**0.5 * np.array([-1.0, 0.0, 1.0]), np.array([5, 8, 5]) / 18
TO_QUADRATIC = np.ascontiguousarray(np.linalg.inv(np.vander(POINTS, increasing=True)))

# A cell spans at most this much of ln x, for a light mediator's sake, and this many radians of q r.
_LOG_STEP, _PHASE_STEP = 0.06, 0.12
_X_MIN = 1e-5  # cells stop shrinking towards zero energy here
_Q_MAX = 28 * HBAR_C / HELM_SKIN  # GeV; the form factor underflows beyond it
_MANY_ROWS, _FINEST = 500, 0.01  # a longer table is averaged over steps of this much in ln E, or less
_THINNING_ERROR = 1e-4  # on the area under an efficiency, up to any energy


def momentum_per_x(isotope: Isotope) -> float:
    """In GeV."""
    return float(np.sqrt(2 * isotope.mass * KEV))


def cell_edges(energies: Array, nuclei: Sequence[Isotope]) -> Array:
    """Edges at all of these energies in keV, and close enough for a quadratic between them."""
    knots, heaviest = np.sqrt(energies), max(nuclei, key=lambda isotope: isotope.mass)
    x_max = _Q_MAX / momentum_per_x(heaviest)
    extra = np.array([_X_MIN, x_max, *(i.spin_cutoff / momentum_per_x(i) for i in nuclei)])
    knots = np.unique(np.append(knots, extra[(knots.min() < extra) & (extra < knots.max())]))
    low, high = knots[:-1], knots[1:]
    span = np.log(high / np.maximum(low, np.minimum(_X_MIN, high)))
    phase = span * high * momentum_per_x(heaviest) * heaviest.radius / HBAR_C * (low < x_max)
    pieces = np.ceil(np.maximum(span / _LOG_STEP, phase / _PHASE_STEP)).clip(1).astype(int)
    done = (np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)) / np.repeat(
        pieces, pieces
    )
    return np.unique(np.append(np.repeat(low, pieces) * np.exp(np.repeat(span, pieces) * done), knots[-1]))


def support(efficiency: Array) -> Array:
    """The rows of (keV, fraction) that matter: none if it is zero, and not too many if it is very long."""
    seen = np.flatnonzero(efficiency[:, 1])
    if not len(seen):
        return efficiency[:0]
    rows = efficiency[max(seen[0] - 1, 0) : seen[-1] + 2]
    return _thinned(rows) if len(rows) > _MANY_ROWS else rows


def _thinned(rows: Array) -> Array:
    """The straight lines with the efficiency's own mean and first moment, between fewer of its rows.

    A smooth spectrum's count then changes in second order only. The threshold and any steps stay exact.
    """
    energy, fraction = rows.T
    width = np.diff(energy)
    area = width * (fraction[:-1] + fraction[1:]) / 2
    below = np.append(0.0, np.cumsum(area))
    stretch = np.floor(np.log(np.maximum(energy[:-1], _X_MIN**2)) / _FINEST)
    starts = (np.diff(stretch, prepend=-np.inf) > 0) | (width == 0) | np.append(False, width[:-1] == 0)
    while True:
        first, own = np.flatnonzero(starts), np.cumsum(starts) - 1
        last = np.append(first[1:], len(width))
        low, high = energy[first], energy[last]
        offset = (energy[:-1] + energy[1:]) / 2 - ((low + high) / 2)[own]
        moment = np.add.reduceat(area * offset + width**2 * np.diff(fraction) / 12, first)
        span = np.where(high > low, high - low, 1.0)
        mean = np.add.reduceat(area, first) / span
        rise = np.clip(6 * moment / span**2, -mean, mean)
        # A light particle's spectrum can end anywhere, so the area up to every row has to be right.
        along = (energy[1:] - low[own]) / span[own]
        error = below[first][own] + span[own] * along * (mean[own] + rise[own] * (along - 1)) - below[1:]
        is_rough = np.logical_or.reduceat(np.abs(error) > _THINNING_ERROR * below[1:], first)
        is_rough = is_rough & (last - first > 1)
        if not is_rough.any():
            break
        starts[(first + last)[is_rough] // 2] = True
    ends = np.where(last - first == 1, [fraction[first], fraction[last]], [mean - rise, mean + rise])
    return np.column_stack([np.column_stack([low, high]).ravel(), ends.T.ravel()])


def level_and_slope(efficiency: Array, edges: Array) -> tuple[Array, Array]:
    """An efficiency at the start of each cell, and its slope per keV. Its rows all lie on edges."""
    energy, fraction = efficiency.T
    roots, start = np.sqrt(energy), edges[:-1]
    inside = (roots[0] <= start) & (start < roots[-1])
    row = np.searchsorted(roots, start[inside], side="right") - 1
    level, slope = np.zeros((2, len(start)))
    slope[inside] = (fraction[row + 1] - fraction[row]) / (energy[row + 1] - energy[row])
    level[inside] = fraction[row] + slope[inside] * (start[inside] ** 2 - roots[row] ** 2)
    return level, slope


def make_buckets(edges: Array, count: int) -> tuple[Array, float]:
    """The cells at `count` equal steps in x, and the steps per unit of x. They spare `locate` a search."""
    per_x = (count - 1) / (edges[-1] - edges[0])
    starts = edges[0] + (np.arange(count) - 1e-6) / per_x
    return (np.searchsorted(edges, starts, side="right") - 1).clip(0, len(edges) - 2), per_x


@inlined
def locate(edges: Array, buckets: Array, per_x: float, x: float) -> int:
    """The cell that holds x: the first if x is below them all, and one past the last if it is above."""
    if not x < edges[len(edges) - 1]:
        return len(edges) - 1
    cell = np.uint64(buckets[np.uint64(np.int64(max(x - edges[0], 0.0) * per_x))])
    while x >= edges[cell + np.uint64(1)]:
        cell += np.uint64(1)
    return np.int64(cell)  # type: ignore[return-value]
