"""The tangents that give the least bound B on L. They make the observed counts typical of the tilted halos.

    ln B(z) = sum_k [(z_k - 1) b_k - q_k ln z_k] + beta ln sum_i m_i exp(t_i / beta - penalty_i) + constant

is convex, with the gradient b_k + s_k - q_k / z_k, where s is the mean signal under the tilt. Its minimum is
the saddle point, found by nonlinear conjugate gradients (Polak and Ribiere).

With an unknown background, ln P is level until b + s reaches q. No tangent rises, so such a bin has z <= 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ...aliases import Array
from ...counting.count_model import deviance_of_ratio, least_mean
from ...numerics.compiled import allocating, inlined, kernel, reordering
from ...numerics.elementary import dot, exp, largest, normalise
from ..special_cases import LARGE_BETA

SADDLE_TOLERANCE = 5e-4  # how far the bound may stay above its minimum


_MAX_GROWTH = 1e3  # of a z in one step
_SLOPE_REDUCTION = 0.05  # a line search ends when this share of the slope is left
_MOST_NEWTON_STEPS = 80  # in it: enough to bisect to rounding


class Tilt(NamedTuple):
    """The tangents, the halo that they tilt, and workspace. Its bins are those with counts."""

    w: Array  # [bin, node]
    observed: Array  # [bin]: q, or a Poisson surrogate's where the bin is not Poisson
    background: Array  # [bin]: b, likewise
    least: Array  # [bin]: its `least_mean`
    z: Array  # [bin]: q over the expected count at the tangent
    signal: Array  # [bin]: the mean under the tilt
    gradient: Array  # [bin]: of the bound, by z
    direction: Array  # [bin]: of the line search; and scratch space between searches
    ln_weights: Array  # [node]: ln m, of the default halo
    empty: Array  # [node]: the signal in all the empty bins, where the slope is always -1
    penalty: Array  # [node]: see `set_penalties`
    slope_sum: Array  # [node]: t, the tangents' slopes times w, summed over bins
    change: Array  # [node]: of t along the direction; and scratch space between searches
    p: Array  # [node]: the tilted probabilities


@allocating
def make_tilt(ln_weights: Array, w: Array, bins: Array) -> Tilt:
    """A first guess: the tangents at the default halo's signal, or at the counts if it far exceeds them."""
    n, size = len(ln_weights), 0
    while size < len(bins) and bins[size].observed > 0:
        size += 1
    tilt = Tilt(
        w[:size],
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.zeros(size),
        np.zeros(size),
        ln_weights,
        np.zeros(n),
        np.zeros(n),
        np.empty(n),
        np.empty(n),
        np.empty(n),
    )
    for i in range(n):
        tilt.p[i] = exp(ln_weights[i])
    for k in range(size, len(bins)):
        for i in range(n):
            tilt.empty[i] += w[k, i]
    mean_over_nodes(tilt.w, tilt.p, tilt.signal)
    for k in range(size):
        q, background = bins[k].observed, bins[k].background
        signal = tilt.signal[k] if background + tilt.signal[k] > 1e-9 * q else largest(w[k])
        tilt.observed[k], tilt.background[k], tilt.signal[k] = q, background, min(signal, q)
        tilt.least[k] = least_mean(bins[k])
        tilt.z[k] = q / max(expected_count(tilt, k), 1e-280)
    return tilt


@inlined
def expected_count(tilt: Tilt, k: int) -> float:
    """b + s at the tilt's mean signal, with any unknown background at its best fit."""
    return max(tilt.background[k] + tilt.signal[k], tilt.least[k])


@inlined
def bin_deviance(tilt: Tilt, k: int, signal: float) -> float:
    """One bin's part in D. Where an unknown background holds ln P level, only the tangent moves."""
    mean = tilt.background[k] + signal
    unknown = max(tilt.least[k] - mean, 0.0)
    ratio = max((mean + unknown) * tilt.z[k] / tilt.observed[k], 1e-300)
    return tilt.observed[k] * deviance_of_ratio(ratio) + (1 - tilt.z[k]) * unknown


@inlined
def bin_curvature(tilt: Tilt, k: int) -> float:
    """z^2 / q, the second derivative of D at the tangent.

    Where D is 0 until the signal has risen by a gap, it is that of a parabola that reaches 1 about where
    D does.
    """
    gap = expected_count(tilt, k) - (tilt.background[k] + tilt.signal[k])
    return tilt.z[k] * (tilt.z[k] / (tilt.observed[k] + gap * gap / 2))


@kernel
def overshoot_bound(tilt: Tilt, beta: float) -> float:
    """About the most weight that the tilted halos lose in the bins of unknown background: their mean D.

    Most halos may lose nothing there, so draws that agree say little of the rare ones that exceed a count.
    """
    total = 0.0
    for k in range(len(tilt.z)):
        if tilt.least[k]:
            variance = 0.0
            for i in range(len(tilt.p)):
                variance += tilt.p[i] * (tilt.w[k, i] - tilt.signal[k]) * (tilt.w[k, i] - tilt.signal[k])
            total += variance / beta * bin_curvature(tilt, k) / 2
    return total


@inlined
def _room(tilt: Tilt, k: int) -> float:
    """How far z may rise: to 1 with an unknown background, and otherwise without end."""
    return tilt.observed[k] / tilt.least[k] - tilt.z[k]


@kernel
def set_slope_sums(tilt: Tilt) -> None:
    """Set t_i = sum_k (z_k - 1) w_ki from z. An empty bin has z = 0."""
    for k in range(len(tilt.z)):
        tilt.direction[k] = tilt.z[k] - 1
    sum_over_bins(tilt.w, tilt.direction, tilt.slope_sum)
    for i in range(len(tilt.slope_sum)):
        tilt.slope_sum[i] -= tilt.empty[i]


@kernel
def find_saddle(tilt: Tilt, beta: float, most_steps: int) -> bool:
    """Move z to the minimum, and t, p and the signals with it. Returns whether it moved."""
    z, direction, last = tilt.z, tilt.direction, np.inf
    _weigh(tilt, beta, 0.0)
    for step in range(most_steps + 1):
        mean_over_nodes(tilt.w, tilt.p, tilt.signal)
        if step == most_steps or not deviance_at_mean(tilt) > SADDLE_TOLERANCE:
            break
        steepness, overlap = _steepness(tilt)
        memory, last = max(steepness - overlap, 0.0) / last, steepness  # Polak and Ribiere's
        if memory * dot(tilt.gradient, direction) > 0.5 * steepness:
            memory = 0.0
        for k in range(len(z)):
            direction[k] = min(memory * direction[k] + _descent(tilt, k), _room(tilt, k))
        sum_over_bins(tilt.w, direction, tilt.change)
        length = _search(tilt, beta)
        for k in range(len(z)):
            z[k] += length * direction[k]
        for i in range(len(tilt.slope_sum)):
            tilt.slope_sum[i] += length * tilt.change[i]
    return step > 0


@reordering
def deviance_at_mean(tilt: Tilt) -> float:
    """D for the tilted mean signal, which is the most by which ln B can still fall."""
    total = 0.0
    for k in range(len(tilt.z)):
        total += bin_deviance(tilt, k, tilt.signal[k])
    return total


@kernel
def ln_normalisation(tilt: Tilt, beta: float) -> float:
    """beta ln sum_i m_i exp(t_i / beta - penalty_i), with no loss of precision at large beta."""
    ln_sum = _weigh(tilt, beta, 0.0)
    if beta < LARGE_BETA or abs(ln_sum) > 0.5:
        return beta * ln_sum
    excess = 0.0
    for i in range(len(tilt.p)):
        x, weight = tilt.slope_sum[i] / beta - tilt.penalty[i], exp(tilt.ln_weights[i])
        excess += weight * math.expm1(x) if x < 1 else math.exp(tilt.ln_weights[i] + x) - weight
    return beta * math.log1p(excess)


@reordering
def _descent(tilt: Tilt, k: int) -> float:
    """The step in z that would be right if the signal stayed as it is: q / (b + s) - z."""
    return min(tilt.observed[k] / expected_count(tilt, k), _MAX_GROWTH * tilt.z[k]) - tilt.z[k]


@reordering
def _steepness(tilt: Tilt) -> tuple[float, float]:
    """Renew the gradient. Returns the fall along `_descent` by the new gradient, and by the old."""
    new = old = 0.0
    for k in range(len(tilt.z)):
        descent, gradient = (
            _descent(tilt, k),
            tilt.background[k] + tilt.signal[k] - tilt.observed[k] / tilt.z[k],
        )
        new -= descent * gradient
        old -= descent * tilt.gradient[k]
        tilt.gradient[k] = gradient
    return new, old


@kernel
def _search(tilt: Tilt, beta: float) -> float:
    """How far to go along the direction, by Newton's method in a bracket. Leaves p as it is there."""
    shrink, longest = 0.0, np.inf
    for k in range(len(tilt.z)):
        shrink = max(shrink, -tilt.direction[k] / tilt.z[k])
        if tilt.least[k] and tilt.direction[k] > 0:
            longest = min(longest, _room(tilt, k) / tilt.direction[k])
    length, low, high, stride = 0.0, 0.0, 1 / shrink, np.inf
    slope, curvature = _derivatives(tilt, beta, 0.0)
    level = _SLOPE_REDUCTION * abs(slope)
    for _ in range(_MOST_NEWTON_STEPS):
        step = -slope / curvature
        if not low < length + step < high or (abs(step) > 0.5 * stride and high < np.inf):
            step = min((low + high) / 2, 4 * low + 1) - length
        elif abs(step) > 0.5 * stride:
            step = max(step, 3 * length)
        length, stride = min(length + step, longest), abs(step)
        _weigh(tilt, beta, length)
        slope, curvature = _derivatives(tilt, beta, length)
        low, high = (length, high) if slope < 0 else (low, length)
        if abs(slope) < level or low == longest or high - low < 1e-13 * low:
            break
    if not slope < level:  # a wall too steep to resolve: stay before it
        length = low
        _weigh(tilt, beta, length)
    return length


@reordering
def _derivatives(tilt: Tilt, beta: float, length: float) -> tuple[float, float]:
    """The first and second derivatives of ln B along the direction, at this distance."""
    slope, curvature = dot(tilt.p, tilt.change), 0.0
    for i in range(len(tilt.p)):
        curvature += tilt.p[i] * (tilt.change[i] - slope) * (tilt.change[i] - slope)
    curvature /= beta
    for k in range(len(tilt.z)):
        relative = tilt.direction[k] / (tilt.z[k] + length * tilt.direction[k])
        slope += tilt.background[k] * tilt.direction[k] - tilt.observed[k] * relative
        curvature += tilt.observed[k] * relative * relative
    return slope, curvature


@kernel
def _weigh(tilt: Tilt, beta: float, length: float) -> float:
    """Set p_i = m_i exp(t_i / beta - penalty_i) / sum, this far along the direction. Returns ln of the
    sum."""
    p, each = tilt.p, 1 / beta
    for i in range(len(p)):
        slope_sum = tilt.slope_sum[i] + length * tilt.change[i] if length else tilt.slope_sum[i]
        p[i] = tilt.ln_weights[i] + (slope_sum * each - tilt.penalty[i])
    return normalise(p, p)


@reordering
def mean_over_nodes(w: Array, p: Array, out: Array) -> None:
    """w @ p, four bins at a time."""
    whole = len(w) // 4 * 4
    for k in range(0, whole, 4):
        a = b = c = d = 0.0
        first, second, third, fourth = w[k], w[k + 1], w[k + 2], w[k + 3]
        for i in range(len(p)):
            a, b, c, d = a + first[i] * p[i], b + second[i] * p[i], c + third[i] * p[i], d + fourth[i] * p[i]
        out[k], out[k + 1], out[k + 2], out[k + 3] = a, b, c, d
    for k in range(whole, len(w)):
        out[k] = dot(p, w[k])


@kernel
def sum_over_bins(w: Array, factors: Array, out: Array) -> None:
    """factors @ w, four bins at a time."""
    whole = len(w) // 4 * 4
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(0, whole, 4):
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        first, second, third, fourth = w[k], w[k + 1], w[k + 2], w[k + 3]
        for i in range(len(out)):
            out[i] += a * first[i] + b * second[i] + c * third[i] + d * fourth[i]
    for k in range(whole, len(w)):
        a, first = factors[k], w[k]
        for i in range(len(out)):
            out[i] += a * first[i]
