"""A quasi-Newton ascent within bounds, for many problems at once.

Each row of an array is one problem, such as a mock data set or a signal strength. The variables are pulls:
the nuisances' distances from their means, in standard deviations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...aliases import Array
from ...errors import log

MAX_STEPS = 300  # enough to close in on a peak 1e-15 from a bound
_FAR_GAIN = 1.0  # in ln L: a step that gains more has left the parabola that it assumed
_LINEAR_STEP = 1e-4  # in a pull, for the slopes of the bins' means


@dataclass(frozen=True)
class Objective:
    """ln L of some problems, each with a Gaussian constraint on every pull.

    Args:
        ln_p: ln L without the constraints, from pulls[trial, nuisance] and the problem of each trial.
        information: a guess at minus its second derivatives [trial, i, j], from the same two arguments and
            from steps[trial, nuisance] over which ln p is smooth.
        centres: [problem, nuisance], the pulls that the auxiliary measurements found.
        noise: how rough ln p is. It sets the step of differences, and the gain that is worth a step.
        most_steps: fewer than `MAX_STEPS` make a rough ascent, which is not expected to converge.
        last_gain: the ascent ends after a whole step that gains less than this.
    """

    ln_p: Callable[[Array, Array], Array]
    information: Callable[[Array, Array, Array], Array]
    centres: Array
    noise: float
    most_steps: int = MAX_STEPS
    last_gain: float = 0.0

    def __call__(self, pulls: Array, problems: Array) -> Array:
        return self.ln_p(pulls, problems) - np.square(pulls - self.centres[problems]).sum(axis=1) / 2


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def ascend(
    objective: Objective, problems: Array, start: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """The local maximum from each row of start[row, nuisance], and its pulls.

    The objective must be smooth between the bounds low[row, nuisance] and high[row, nuisance].
    """
    pulls, identity = start.copy(), np.eye(start.shape[1])
    values = objective(pulls, problems)
    rows = np.flatnonzero(np.isfinite(values))
    curvature, needs_curvature = np.empty((len(pulls), *identity.shape)), np.ones(len(pulls), bool)
    last_step, last_slopes = np.zeros_like(pulls), np.zeros_like(pulls)
    for _ in range(objective.most_steps):
        if not len(rows):
            return values, pulls
        # Differences are taken towards the further bound.
        room = np.where(high - pulls >= pulls - low, high - pulls, low - pulls) / 2
        stale = rows[needs_curvature[rows]]
        if len(stale):
            steps = room[stale].clip(-_LINEAR_STEP, _LINEAR_STEP)
            curvature[stale] = objective.information(pulls[stale], problems[stale], steps) + identity
            last_step[stale] = 0.0
        slopes = _slopes(objective, problems[rows], pulls[rows], values[rows], curvature[rows], room[rows])
        curvature[rows] = _bfgs_update(curvature[rows], last_step[rows], last_slopes[rows] - slopes)
        last_slopes[rows] = slopes
        step = _newton_step(curvature[rows], slopes, pulls[rows] > low[rows], pulls[rows] < high[rows])
        is_worthwhile = (slopes * step).sum(axis=1) / 2 > objective.noise
        rows, step, slopes = rows[is_worthwhile], step[is_worthwhile], slopes[is_worthwhile]

        found, reached = _line_search(
            objective, problems[rows], pulls[rows], values[rows], slopes, step, low[rows], high[rows]
        )
        moved, gain = reached - pulls[rows], found - values[rows]
        met_bound = ((moved != 0) & ((reached == low[rows]) | (reached == high[rows]))).any(axis=1)
        needs_curvature[rows] = met_bound | (gain > _FAR_GAIN)
        pulls[rows], values[rows], last_step[rows] = reached, found, moved
        rows = rows[moved.any(axis=1) & (met_bound | (gain >= objective.last_gain))]
    if objective.most_steps == MAX_STEPS:
        _warn_of_no_convergence()
    return values, pulls


@cache
def _warn_of_no_convergence() -> None:
    log.warning(
        f"A search over the nuisances did not converge in {MAX_STEPS} steps, so ln L may be too low there. "
        "Narrow their ranges with min and max, or fix some of them."
    )


def _slopes(
    objective: Objective, problems: Array, pulls: Array, values: Array, curvature: Array, room: Array
) -> Array:
    """The gradient by one-sided differences, less their error from the known curvature."""
    diagonal = np.einsum("rii->ri", curvature)
    size = np.maximum(10 * np.sqrt(objective.noise / diagonal), np.spacing(np.abs(pulls)))
    shifts = (pulls + room.clip(-size, size)) - pulls  # as rounding leaves them
    count = pulls.shape[1]
    trials = pulls[:, None] + shifts[..., None] * np.eye(count)
    rises = (
        objective(trials.reshape(-1, count), problems.repeat(count)).reshape(pulls.shape) - values[:, None]
    )
    return np.nan_to_num(rises / shifts + diagonal * shifts / 2, posinf=0.0, neginf=0.0)


def _newton_step(curvature: Array, slopes: Array, may_fall: Array, may_rise: Array) -> Array:
    """The step to the top of the parabola, with each pull held still that a bound would block."""
    free = np.where(slopes > 0, may_rise, may_fall)
    scale = 1 / np.sqrt(np.einsum("rii->ri", curvature))
    identity = np.eye(slopes.shape[1])
    # Curvatures can differ by 30 orders of magnitude, so the equations are scaled, and kept regular.
    scaled = curvature * scale[:, :, None] * scale[:, None, :] + 1e-13 * identity
    while True:
        matrix = np.where(free[:, :, None] & free[:, None, :], scaled, identity)
        step = np.linalg.solve(matrix, (slopes * scale * free)[..., None])[..., 0] * scale * free
        blocked = ((step < 0) & ~may_fall) | ((step > 0) & ~may_rise)
        if not blocked.any():
            return step
        free &= ~blocked


def _line_search(
    objective: Objective,
    problems: Array,
    pulls: Array,
    values: Array,
    slopes: Array,
    step: Array,
    low: Array,
    high: Array,
) -> tuple[Array, Array]:
    """The values and pulls after the longest part of each step that gains, as far as the first bound."""
    end = np.where(step > 0, high, low)
    room = np.where(step != 0, (end - pulls) / step, np.inf)
    length = np.minimum(room.min(axis=1, keepdims=True), 1.0)
    values, pulls, left = values.copy(), pulls.copy(), np.arange(len(pulls))
    expected_gain = (slopes * step).sum(axis=1)
    while len(left):
        at_bound = room[left] <= length[left]
        trials = np.where(at_bound, end[left], pulls[left] + length[left] * step[left])
        trials = trials.clip(low[left], high[left])
        found = objective(trials, problems[left])
        # A bound may be too near for the gain to show.
        gained = found > values[left] - objective.noise * at_bound.any(axis=1)
        pulls[left[gained]], values[left[gained]] = trials[gained], found[gained]
        # Where a bin's mean vanishes on the bound, the peak may lie just short of it.
        length[left] *= np.where(np.isneginf(found) & at_bound.any(axis=1), 0.9, 0.25)[:, None]
        left = left[~gained & (expected_gain[left] * length[left, 0] > objective.noise)]
    return values, pulls


def _bfgs_update(curvature: Array, step: Array, slope_lost: Array) -> Array:
    """The BFGS update, in the rows whose last step met a downward curve."""
    foreseen = np.einsum("rij,rj->ri", curvature, step)
    met, expected = ((step * x).sum(axis=1)[:, None, None] for x in (slope_lost, foreseen))
    gained, lost = (x[:, :, None] * x[:, None, :] for x in (slope_lost, foreseen))
    updated = curvature + gained / met - lost / expected
    is_sound = (met > 1e-8 * expected) & (np.einsum("rii->ri", updated) > 0).all(axis=1)[:, None, None]
    return np.where(is_sound, updated, curvature)
