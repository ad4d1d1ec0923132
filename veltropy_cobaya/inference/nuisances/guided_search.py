"""The profile over nuisances under a relaxed halo, where each value of ln L is costly."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...aliases import Array
from .default_counts import DefaultCounts
from .global_maximum import best_along_axes, best_of_starts
from .optimiser import Objective
from .pulls import Data

_STRENGTHS = 11  # strengths, each twice the last, at which the default halo guides a relaxed one
_SCAN_STEP = 0.35  # in ln of any background, or half that of any signal, between the points of a scan
_FAINT = 0.03  # of a background's fluctuation: a relaxed halo seldom makes much of a smaller signal
_GUIDE_NOISE = 1e-4  # in ln L: the peaks that only serve as starts need no more


class GuidedSearch:
    """Leads the search over the nuisances of a costly likelihood by the default halo's cheap one.

    A relaxed halo can hide some of the signal, so its peaks lie near the default's for less of it.
    """

    def __init__(self, counts: DefaultCounts, data: Data, real: "GuidedSearch | None" = None) -> None:
        """For mock data, the search for the `real` data spares that of every cell."""
        self._counts, self._data = counts, data
        if real is None:
            self.resolution = counts.resolution(counts.background_only_fit(data))
            self.strengths = np.append(0.0, self.resolution / 2 * 2.0 ** np.arange(_STRENGTHS))
            self.peaks = counts.peaks(self.strengths, data, _GUIDE_NOISE)
        else:
            self.resolution, self.strengths = real.resolution, real.strengths
            self.peaks = counts.peaks_near(real.strengths, data, real.peaks, _GUIDE_NOISE)

    def has_rivals(self, strength: float) -> bool:
        """Whether the default halo gives several peaks at any strength up to this one."""
        return any(len(peaks) > 1 for _, peaks in self._weaker(strength))

    def _weaker(self, strength: float) -> list[tuple[float, Array]]:
        return [(seen, peaks) for seen, peaks in zip(self.strengths, self.peaks) if seen <= 1.4 * strength]

    def search(self, ln_p: Callable[[Array], float], strength: float, noise: float) -> Array:
        """The best pulls for this function of them, whose signal has this strength."""
        weaker = self._weaker(strength)
        if strength > self.strengths[-1]:
            weaker.append((strength, self._counts.peaks(np.array([strength]), self._data, _GUIDE_NOISE)[0]))
        starts = np.vstack([np.zeros_like(self._data.centres), *(peaks for _, peaks in weaker)])
        seen = np.array([0.0, *(seen for seen, peaks in weaker for _ in peaks)])
        cells = self._counts.nuisances.cells

        def objective(strengths: Array) -> Objective:
            data = self._data.rows(np.zeros(len(strengths), int))
            information = partial(self._counts.information, strengths, data)
            return Objective(
                lambda trials, _: np.array([*map(ln_p, trials)]), information, data.centres, noise
            )

        height, peak = best_of_starts(objective(seen), cells, starts)
        if self._data is not self._counts.nuisances.data:
            return peak  # mock data lie near the model, and the rare miss does not move their quantiles
        scan = partial(self._scan, strength)
        return best_along_axes(objective(np.array([strength])), cells, height, peak, scan)

    def _scan(self, strength: float, pulls: Array, nuisance: int, reach: float) -> Array:
        """Pulls[trial, nuisance] through these, close enough that no bin's mean changes much between two."""
        knots, centre = self._counts.nuisances.cells.breakpoints[nuisance], self._data.centres[0, nuisance]
        low, high = np.clip([centre - reach, centre + reach], knots[0], knots[-1])
        # A huge signal that vanishes at a knot is of the data's size very near it.
        near = np.geomspace(min(_FAINT / max(strength, 1.0), 1e-3), 1.0, 20 + int(6 * math.log1p(strength)))
        # That of a slow halo can vanish where the default's does not, so the nearest knot gets a closer look.
        decades = 10.0 ** -np.arange(1.0, math.log10(max(strength, 1.0)), 0.5)
        nearest = knots[np.abs(knots - pulls[nuisance]).argmin()] + np.append(decades, -decades)
        kept = np.array(
            [*knots, *(nearest if self._counts.nuisances.free[nuisance].knots else ()), pulls[nuisance]]
        )
        points = np.union1d(np.add.outer(knots, [*-near, *near]), [*np.linspace(low, high, 50), *kept])
        points = np.union1d(points[(low <= points) & (points <= high)], pulls[nuisance])
        line = np.tile(pulls, (len(points), 1))
        line[:, nuisance] = points
        background, signal = self._counts.means(line)
        faint = _FAINT * np.sqrt(background + 1)
        ln_means = np.log(np.hstack([background + 1, np.sqrt(strength * signal + faint)]))
        distance = np.append(0.0, np.abs(np.diff(ln_means, axis=0)).max(axis=1).cumsum())
        return line[(np.diff(distance // _SCAN_STEP, prepend=0.0) > 0) | np.isin(points, kept)]
