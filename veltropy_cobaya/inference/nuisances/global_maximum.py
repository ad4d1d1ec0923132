"""The greatest likelihood over nuisances, for many problems at once.

Breakpoints, such as the knots of a variation, cut the nuisances' ranges into cells. In one cell each bin's
mean is linear in each nuisance, and ln L is smooth and all but concave. Any cell may hold a peak of its own,
so the global maximum is the best of the cells' maxima.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from typing import Any

import numpy as np

from ...aliases import Array
from ...errors import log
from .optimiser import Objective, ascend

MAX_CELLS = 2500  # that are all searched; beyond, one nuisance's intervals are tried at a time
_BATCH = 2500  # ascents at once
_HELD = 1e-3  # in a pull: the room left to a nuisance that is held at a knot
_ROUGH: dict[str, Any] = {"noise": 0.05, "most_steps": 15}  # enough to rank the vertices
_VERTICES_TRIED = 4  # the best are climbed from
_START_DEPTH = 3.0  # in ln L: a start this far below the best one may still lead higher
_NEW_PEAK = 1e-3  # in ln L: a smaller gain is the same peak again
_RELATIVE_NOISE = 1e-6  # of ln L under a huge signal, where a climb ends early
_DISTINCT_PEAK = 0.5  # in ln L: a gain from another cell that shows the likelihood to be multimodal


class Cells:
    """The cells between breakpoints. A cell is the index of an interval for each nuisance.

    Args:
        breakpoints: for each nuisance, its lower bound, the pulls at which cells meet, and its upper bound.
        coupled: the nuisances whose variations a factor multiplies. A cell may then hold several peaks.
    """

    def __init__(self, breakpoints: Sequence[Array], coupled: Sequence[int] = ()) -> None:
        self.breakpoints, self.coupled = breakpoints, coupled
        self._sizes = np.array([len(points) - 1 for points in breakpoints], int)
        self.are_few = math.prod(self._sizes.tolist()) <= MAX_CELLS

    def around(self, pulls: Array) -> Array:
        """The cell that holds each row of pulls."""
        cells = [np.searchsorted(points, x, "right") - 1 for points, x in zip(self.breakpoints, pulls.T)]
        return np.transpose(cells).clip(0, self._sizes - 1)

    def bounds(self, cells: Array) -> tuple[Array, Array]:
        """The lowest and the highest pulls in each of cells[..., nuisance]."""
        low, high = (
            np.stack([points[cells[..., i] + end] for i, points in enumerate(self.breakpoints)], axis=-1)
            for end in (0, 1)
        )
        return low, high

    def clip(self, pulls: Array) -> Array:
        """The nearest pulls[nuisance] within the nuisances' ranges."""
        return np.clip(pulls, *np.transpose([points[[0, -1]] for points in self.breakpoints]))

    def middles(self, cells: Array) -> Array:
        """Pulls inside each cell. No bin's mean vanishes there, unless it does in the whole cell."""
        return _inside(*self.bounds(cells))

    def candidates(self, cell: Array | None = None) -> Array:
        """All cells; or if they are too many, those that differ in one nuisance from this or the means'."""
        if self.are_few:
            return np.array(list(product(*map(range, self._sizes))))
        cell = self.around(np.zeros((1, len(self._sizes))))[0] if cell is None else cell
        others = [
            [*cell[:i], interval, *cell[i + 1 :]]
            for i, size in enumerate(self._sizes)
            for interval in range(size)
            if interval != cell[i]
        ]
        return np.array([cell, *others])

    def vertices(self) -> tuple[Array, Array]:
        """The bounds of the cells, with the coupled nuisances all but held at every combination of knots."""
        ranges = [
            [(max(x - _HELD, points[0]), min(x + _HELD, points[-1])) for x in points]
            if i in self.coupled
            else list(pairwise(points))
            for i, points in enumerate(self.breakpoints)
        ]
        low, high = np.array(list(product(*ranges))).transpose(2, 0, 1)
        return low, high

    def across(self, cells: Array, pulls: Array) -> Array:
        """The cells on the other side of every breakpoint on which these pulls rest."""
        low, high = self.bounds(cells)
        return (cells + (pulls == high) - (pulls == low)).clip(0, self._sizes - 1)


def _inside(low: Array, high: Array) -> Array:
    margin = np.minimum((high - low) / 2, 0.5)
    return np.clip(0.0, low + margin, high - margin)


def local_maxima(objective: Objective, cells: Cells, problems: Array, start: Array) -> tuple[Array, Array]:
    """The peak uphill from each row of start[row, nuisance], or from a better knot; and its pulls."""
    values, pulls = np.full(len(start), -np.inf), start.copy()
    rows = np.arange(len(start))
    while len(rows):
        values[rows], pulls[rows] = _climb(objective, cells, problems[rows], pulls[rows])
        found, knots = _best_knots(objective, cells, problems[rows], pulls[rows])
        is_better = found > values[rows] + objective.noise
        rows = rows[is_better]
        pulls[rows] = knots[is_better]
    return values, pulls


def best_of_starts(objective: Objective, cells: Cells, starts: Array) -> tuple[float, Array]:
    """The highest peak above some starts of one costly problem, which each have their own row; and its pulls.

    A start is passed over if ln L is concave on the way from it to a peak that is known already.
    """
    values = objective(starts, np.arange(len(starts)))
    order = np.argsort(-values, kind="stable")
    best_in_cell = np.sort(np.unique(cells.around(starts[order]), axis=0, return_index=True)[1])
    heights, peaks = np.zeros(0), starts[:0]
    for i in order[best_in_cell]:
        if len(peaks):
            if not values[i] > values[order[0]] - _START_DEPTH:
                break
            midway = objective((peaks + starts[i]) / 2, np.full(len(peaks), i))
            if np.any(midway > (heights + values[i]) / 2 - objective.noise):
                continue
        height, peak = _climb(objective, cells, np.array([i]), starts[[i]])
        heights, peaks = np.append(heights, height), np.vstack([peaks, peak])
    return heights.max(), peaks[heights.argmax()]


def best_along_axes(
    objective: Objective, cells: Cells, height: float, peak: Array, scan: Callable[[Array, int, float], Array]
) -> Array:
    """The pulls of the best peak that scans through a known one lead to, for a single problem.

    A mixture over halos can have several peaks in one cell. `scan(pulls, nuisance, reach)` gives the
    pulls[trial, nuisance] that resolve that nuisance's line, in order, within `reach` of its centre.
    """
    while math.isfinite(height):
        rivals = []
        for i in range(len(peak)):
            reach = math.sqrt(-2 * min(height, 0.0))  # further out, the constraint alone is worse
            line = scan(peak, i, reach)
            others = line[:, i] != peak[i]
            values = np.full(len(line), height)
            values[others] = objective(line[others], np.zeros(others.sum(), int))
            padded = np.pad(values, 1, constant_values=-np.inf)
            is_peak = (values >= padded[:-2]) & (values > padded[2:])
            rivals.append(line[others & is_peak & (values > height - _START_DEPTH)])
        starts = np.vstack(rivals)
        found, reached = _climb(objective, cells, np.zeros(len(starts), int), starts)
        if not found.max(initial=-np.inf) > height + _NEW_PEAK:
            break
        height, peak = found.max(), reached[found.argmax()]
    return peak


def all_maxima(
    objective: Objective, cells: Cells, depth: float = 0.0, adequate: float = math.inf
) -> list[tuple[Array, Array]]:
    """For each problem, the values and pulls[peak, nuisance] of its peaks, the global maximum first.

    Peaks more than `depth` below that one are left out. If the best of the cells' maxima is above
    `adequate`, a fit about as good as any, no cell is searched for a second peak.
    """
    if not cells.are_few:
        return [_by_coordinates(objective, cells, problem) for problem in range(len(objective.centres))]
    low, high = cells.bounds(cells.candidates())
    problems = np.arange(len(objective.centres))
    peaks = [_peaks(*own, low, high, depth) for own in _box_maxima(objective, problems, low, high)]
    problems = problems[[values[0] < adequate for values, _ in peaks]]
    if not (len(problems) and cells.coupled):
        return peaks
    # With the variations held still, ln L is concave in a factor. So any other peak shows at some vertex.
    rough, rows, starts = replace(objective, **_ROUGH), [], []
    for problem, (values, pulls) in zip(problems, _box_maxima(rough, problems, *cells.vertices())):
        best = np.argsort(-values, kind="stable")[:_VERTICES_TRIED]
        rows += [problem] * len(best)
        starts.append(pulls[best])
    for problem, value, pulls in zip(rows, *_climb(objective, cells, np.array(rows), np.vstack(starts))):
        known, places = peaks[problem]
        if value > known[0] + _NEW_PEAK:
            peaks[problem] = np.append(value, known), np.vstack([pulls, places])
    return peaks


def _box_maxima(
    objective: Objective, problems: Array, low: Array, high: Array
) -> Iterator[tuple[Array, Array]]:
    """For each problem, its maximum within each row of bounds[box, nuisance], and the pulls there."""
    for batch in np.array_split(problems, math.ceil(len(problems) / max(_BATCH // len(low), 1))):
        tiled = (np.tile(x, (len(batch), 1)) for x in (_inside(low, high), low, high))
        values, pulls = ascend(objective, batch.repeat(len(low)), *tiled)
        yield from zip(np.split(values, len(batch)), np.split(pulls, len(batch)))


def _peaks(values: Array, pulls: Array, low: Array, high: Array, depth: float) -> tuple[Array, Array]:
    """Of the cells' maxima, those that do not lie on the boundary of a cell with a higher one."""
    order = np.argsort(-values, kind="stable")
    peaks = [order[0]]
    for rank in range(1, np.count_nonzero(values > values[order[0]] - depth)):
        cell, better = order[rank], order[:rank]
        if not ((low[better] <= pulls[cell]) & (pulls[cell] <= high[better])).all(axis=1).any():
            peaks.append(cell)
    return values[peaks], pulls[peaks]


def _climb(objective: Objective, cells: Cells, problems: Array, start: Array) -> tuple[Array, Array]:
    """Ascend from cell to cell, for as long as that gains."""
    values, pulls, current = np.full(len(start), -np.inf), start.copy(), cells.around(start)
    rows = np.arange(len(start))
    while len(rows):
        before = values[rows]
        bounds = cells.bounds(current[rows])
        values[rows], pulls[rows] = ascend(objective, problems[rows], pulls[rows], *bounds)
        following = cells.across(current[rows], pulls[rows])
        goes_on = (values[rows] > before + objective.noise) & (following != current[rows]).any(axis=1)
        current[rows] = following
        rows = rows[goes_on]
    return values, pulls


def _best_knots(objective: Objective, cells: Cells, problems: Array, pulls: Array) -> tuple[Array, Array]:
    """The best value, and its pulls, that moving one nuisance to one of its breakpoints gives."""
    values, best = np.full(len(pulls), -np.inf), pulls.copy()
    for i, points in enumerate(cells.breakpoints):
        if len(points) == 2:
            continue
        for point in points[np.isfinite(points)]:
            trials = pulls.copy()
            trials[:, i] = point
            found = objective(trials, problems)
            is_better = found > values
            values[is_better], best[is_better] = found[is_better], trials[is_better]
    return values, best


def _by_coordinates(objective: Objective, cells: Cells, problem: int) -> tuple[Array, Array]:
    """The best peak that climbing from every interval of each nuisance in turn leads to."""
    value, pulls = _climb(objective, cells, np.array([problem]), cells.middles(cells.candidates()[:1]))
    first = value[0]
    while True:
        own = cells.around(pulls)[0]
        others = cells.candidates(own)[1:]
        starts = np.where(others == own, pulls, cells.middles(others))
        problems = np.full(len(others), problem)
        starts = ascend(replace(objective, **_ROUGH), problems, starts, *cells.bounds(others))[1]
        # Where the slope leads out of an interval towards the known peak, the next interval does better.
        is_rival = ((cells.across(others, starts) - others) * (own - others)).sum(axis=1) <= 0
        found, reached = _climb(objective, cells, problems[is_rival], starts[is_rival])
        if not found.max(initial=-np.inf) > value[0] + objective.noise:
            break
        value, pulls = found[[found.argmax()]], reached[[found.argmax()]]
    if value[0] > first + _DISTINCT_PEAK + _RELATIVE_NOISE * abs(first):
        _warn_of_several_peaks()
    return value, pulls


@cache
def _warn_of_several_peaks() -> None:
    log.warning(
        f"The likelihood has several peaks over the nuisances, whose knots make more than the {MAX_CELLS:,} "
        "cells that can all be searched. A higher peak may have been missed. Fix some nuisances, or give "
        "them fewer variations."
    )
