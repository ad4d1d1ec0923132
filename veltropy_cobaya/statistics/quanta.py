"""The counts that one quantum causes."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import Array, allocating, kernel, largest, total_of
from .counts import ln_background
from .series import NEGLIGIBLE, rescale


class Quanta(NamedTuple):
    """`beta` quanta, each of which lands on a node and then causes Poisson counts of mean w / beta."""

    beta: float
    ln_weights: Array
    w: Array  # [node, bin]
    ln_silent: Array  # ln P(this node, and no counts) - ln_most_silent
    ln_most_silent: float
    shape: Array  # observed + 1 for the leading bins, which hold all the counts
    ln_backgrounds: Array  # [leading bin, count]
    gains: Array  # room for a number per leading bin
    room: Array  # for a number per node, or per count in one bin


@allocating
def describe_quanta(ln_weights: Array, w: Array, bins: Array, beta: float) -> Quanta:
    axes = 1
    while axes < len(bins) and bins[axes].observed > 0:
        axes += 1
    shape, ln_backgrounds = np.empty(axes, np.int64), np.empty((axes, bins[0].observed + 1))
    for k in range(axes):
        shape[k] = bins[k].observed + 1
        for n in range(shape[k]):
            ln_backgrounds[k, n] = ln_background(n, bins[k])
    ln_silent = np.empty(len(w))
    for i in range(len(w)):
        ln_silent[i] = ln_weights[i]
        for k in range(len(bins)):
            ln_silent[i] -= w[i, k] / beta
    top = largest(ln_silent)
    for i in range(len(w)):
        ln_silent[i] -= top
    room = np.empty(max(len(w), shape[0]))
    return Quanta(beta, ln_weights, w, ln_silent, top, shape, ln_backgrounds, np.empty(axes), room)


@kernel
def one_quantum_counts(quanta: Quanta, tilt: Array, g: Array, minor: Array, row: Array) -> float:
    """Write g(n) exp(n . tilt), rescaled, and return ln of its scale. `minor` and `row` are room."""
    w, shape, gains = quanta.w, quanta.shape, quanta.gains
    ln_peaks = quanta.room[: len(w)]
    for i in range(len(w)):
        ln_peaks[i] = quanta.ln_silent[i]
    for k in range(len(tilt)):
        gains[k] = math.exp(tilt[k]) / quanta.beta
        for i in range(len(w)):
            if w[i, k] * gains[k] >= 1:
                mode = int(min(w[i, k] * gains[k], shape[k] - 1))
                ln_peaks[i] += mode * (math.log(w[i, k] / quanta.beta) + tilt[k]) - math.lgamma(mode + 1.0)
    top = largest(ln_peaks)
    for cell in range(len(g)):
        g[cell] = 0.0
    for i in range(len(w)):
        minor[0] = math.exp(ln_peaks[i] - top)
        if minor[0] < NEGLIGIBLE:
            continue
        stride = 1
        for k in range(len(tilt) - 1, 0, -1):
            low, high = _exponential_series(w[i, k] * gains[k], row[: shape[k]])
            for n in range(shape[k] - 1, -1, -1):
                block, term = minor[n * stride :], (row[n] if low <= n <= high else 0.0)
                for j in range(stride):
                    block[j] = minor[j] * term
            stride *= shape[k]
        low, high = _exponential_series(w[i, 0] * gains[0], row[: shape[0]])
        for n in range(low, high + 1):
            block, term = g[n * stride :], row[n]
            for j in range(stride):
                block[j] += minor[j] * term
    ln_scale = quanta.ln_most_silent + top + rescale(g)
    return _ln_no_counts(quanta) if quanta.beta > 1e4 and g[0] == 1 and ln_scale > -0.5 else ln_scale


@kernel
def _exponential_series(x: float, terms: Array) -> tuple[int, int]:
    """Write x^n / n! over its largest term, as far as it matters; return the first and last n written."""
    low = high = int(min(x, len(terms) - 1)) if x >= 1 else 0
    terms[low] = 1.0
    while low > 0 and terms[low] > NEGLIGIBLE:
        terms[low - 1] = terms[low] * (low / x)
        low -= 1
    while x > 0 and high < len(terms) - 1 and terms[high] > NEGLIGIBLE:
        terms[high + 1] = terms[high] * (x / (high + 1))
        high += 1
    return low, high


@kernel
def _ln_no_counts(quanta: Quanta) -> float:
    """ln g(0), to full precision when it is so near zero that only a large beta makes it count."""
    deficit = 0.0
    for i in range(len(quanta.w)):
        deficit += math.exp(quanta.ln_weights[i]) * math.expm1(-total_of(quanta.w[i]) / quanta.beta)
    return math.log1p(deficit)
