"""Points whose sampled ln L missed the tolerance, and whether a result rests on them."""

import math

from .options import Marginalisation

_NEAR_BEST = 10.0  # in ln L: a point further below the best has no weight in any result


class ToleranceLog:
    """Notes the points that missed the tolerance, by their ln L."""

    def __init__(self, options: Marginalisation) -> None:
        self.options, self._best = options, -math.inf
        self._missed: dict[int, tuple[int, float]] = {}  # by whole ln L: how many, and their worst error
        self.worst_of_mocks = 0.0

    def record(self, loglike: float, error: float) -> None:
        if loglike > self._best:
            self._best = loglike
        if error > self.options.tolerance and loglike > self._best - _NEAR_BEST:
            level = math.ceil(loglike)
            count, worst = self._missed.get(level, (0, 0.0))
            self._missed[level] = count + 1, max(worst, error)

    def worst(self, depth: float, top: float = -math.inf) -> float:
        """The largest error within `depth` of the greatest ln L, here or at `top`; 0 if none missed."""
        floor = max(top, self._best) - depth
        errors = [error for level, (_, error) in self._missed.copy().items() if level + 3 * error > floor]
        return max([self.worst_of_mocks, *errors])

    def message(self) -> str | None:
        """What to warn of at the end of a run, if anything."""
        missed = [found for level, found in self._missed.items() if level > self._best - _NEAR_BEST]
        if not missed:
            return None
        counts, errors = zip(*missed)
        return (
            f"ln L missed its tolerance of {self.options.tolerance:g} at {sum(counts):,} of the points "
            f"within {_NEAR_BEST:g} of the best, with errors of up to {max(errors):.2g}. If that matters, "
            f"raise max_draws from {self.options.max_draws}; if not, raise tolerance, which is also faster."
        )
