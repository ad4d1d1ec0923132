"""The signal counts that may lie behind the observed ones, as the powers of a series."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...aliases import Array

_MOST_PARTS = 1e7  # terms in a product of series: a second or so for one point
_MOST_EVENTS = 300  # beyond, the series' terms leave floating-point range


class Outcomes(NamedTuple):
    """Every list of counts up to some largest ones, in lexical order. Their indices add as they do."""

    counts: Array  # [outcome, axis]
    totals: Array  # [outcome]
    parts: Array  # for each outcome in turn, those that it contains, but for the empty one
    starts: Array  # where each outcome's parts begin


def number_of_parts(observed: Array) -> float:
    """The terms in one product of series, which set its cost."""
    with np.errstate(over="ignore"):
        return 3 * float(np.prod((observed + 1.0) * (observed + 2.0) / 2))


def obstacle_to_contour(observed: Array) -> str | None:
    if np.any(observed % 1):
        return "some observed counts are fractional"
    if observed.sum() > _MOST_EVENTS or number_of_parts(observed) > _MOST_PARTS:
        return "the observed counts are too many for the Dirichlet prior's contour integral"
    return None


@lru_cache(maxsize=8)
def outcomes_up_to(observed: tuple[int, ...]) -> Outcomes:
    """The outcomes of the bins that hold counts, and of a last axis that holds one."""
    index = np.arange(2 * np.prod([n + 1 for n in observed], dtype=int), dtype=np.uint32)
    index = index.reshape(*(n + 1 for n in observed), 2)
    counts = np.array(list(np.ndindex(index.shape)))
    parts = [index[tuple(slice(n + 1) for n in outcome)].ravel()[1:] for outcome in counts]
    return Outcomes(counts, counts.sum(axis=1), np.concatenate(parts), np.cumsum([0, *map(len, parts)]))
