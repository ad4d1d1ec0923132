"""The profile over nuisances of a mock data set under a relaxed halo, of which a band needs hundreds."""

from collections.abc import Callable
from functools import cache, cached_property, partial

import numpy as np

from ...aliases import Array
from .default_counts import DefaultCounts
from .global_maximum import best_of_starts
from .guided_search import GuidedSearch
from .optimiser import Objective
from .pulls import Data

_LAST_GAIN = 0.005  # in ln L: a Newton step that gains less leaves about a tenth of that to gain
_FURTHEST = 1.5  # extrapolation, in units of the distance between the two strengths that it rests on
_MOST_SEEN = 2.0  # resolutions: a relaxed halo hides what a signal has beyond this


class Continuation:
    """Follows a single peak from strength to strength, as a predictor and a corrector.

    Args:
        real: the search for the real data. Where that knows of rival peaks, they are all tried instead.
    """

    def __init__(self, counts: DefaultCounts, data: Data, real: GuidedSearch) -> None:
        self._counts, self._data, self._real = counts, data, real
        self._path: dict[float, Array] = {}  # the best pulls, by the strength's ln(resolution + strength)

    def search(self, ln_p: Callable[[Array], float], strength: float, noise: float) -> Array:
        """As `GuidedSearch.search`."""
        if self._real.has_rivals(strength):
            return self._guided.search(ln_p, strength, noise)
        place = float(np.log(self._real.resolution + strength))
        starts, known = self._predictions(place), cache(lambda *pulls: ln_p(np.array(pulls)))
        seen = np.full(len(starts), min(strength, _MOST_SEEN * self._real.resolution))
        data = self._data.rows(np.zeros(len(starts), int))
        objective = Objective(
            lambda trials, _: np.array([known(*pulls) for pulls in trials.tolist()]),
            partial(self._counts.information, seen, data),
            data.centres,
            noise,
            last_gain=_LAST_GAIN,
        )
        self._path[place] = best_of_starts(objective, self._counts.nuisances.cells, starts)[1]
        return self._path[place]

    def _predictions(self, place: float) -> Array:
        """The pulls[start, nuisance] at the nearest strength, and on the line through the nearest two."""
        nearest = sorted(self._path, key=lambda other: abs(other - place))[:2]
        if len(nearest) < 2:
            return self._path[nearest[0]][None] if nearest else self._real.peaks[0]
        first, second = (self._path[each] for each in nearest)
        along = min((place - nearest[0]) / (nearest[0] - nearest[1]), _FURTHEST)
        return np.array([first, self._counts.nuisances.cells.clip(first + along * (first - second))])

    @cached_property
    def _guided(self) -> GuidedSearch:
        return GuidedSearch(self._counts, self._data, self._real)
