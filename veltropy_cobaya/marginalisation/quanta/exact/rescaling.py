"""Exponential tilting, which keeps an improbable outcome within floating-point range.

Weighting every n counts in bin k with exp(n tilt_k) commutes with convolution, so it can be undone exactly
at the end. A tilt that makes the observed counts typical is found here. It need not be precise: it decides
only what underflows.
"""

import math
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....numerics.compiled import kernel
from ....numerics.elementary import dot, largest
from .single_quantum import Quanta, weigh_nodes

_MOST_LINES, _MOST_STEPS = (
    20,
    100,
)  # of the search, and of each line search; `log_convolution` covers a failure
_LONGEST_STEP = 50.0  # in a tilt


class Search(NamedTuple):
    """The tilt, and workspace to search for it. All but the last hold a number for each leading bin."""

    tilt: Array
    mean: Array  # count
    direction: Array
    start: Array  # of the present line
    previous: Array  # where the last two searches down the gradient began
    current: Array
    background: Array  # [count], one bin's tilted distribution


@kernel
def _half_deviance(observed: float, mean: float) -> float:
    """mean - q + q ln(q / mean), which is roughly -ln Poisson(q | mean)."""
    return mean - observed + (observed * math.log(observed / mean) if observed else 0.0)


@kernel
def tilted_background(quanta: Quanta, k: int, tilt: float, out: Array) -> float:
    """Write P(n background events in bin k) exp(n tilt), normalised, and return ln of its normalisation."""
    terms = out[: quanta.shape[k]]
    for n in range(len(terms)):
        terms[n] = quanta.ln_backgrounds[k, n] + n * tilt
    top = largest(terms)
    total = 0.0
    for n in range(len(terms)):
        terms[n] = math.exp(terms[n] - top)
        total += terms[n]
    for n in range(len(terms)):
        terms[n] /= total
    return top + math.log(total)


@kernel
def find_tilt(quanta: Quanta, target: float, search: Search) -> float:
    """Move the tilt until the counts' half deviance is below `target`, and return what `weigh_nodes` does.

    This minimises a convex function whose gradient is the mean minus the observed counts. Every second
    search follows the net movement (the method of parallel tangents), which gets along narrow valleys.
    """
    tilt, mean, direction, start, previous, current, background = search
    ln_scale, deviance = _weigh(quanta, tilt, mean, background)
    for k in range(len(tilt)):
        current[k] = tilt[k]
    for line in range(_MOST_LINES):
        if deviance < target:
            break
        for k in range(len(tilt)):
            if line % 2:
                direction[k] = tilt[k] - previous[k]
            else:
                direction[k] = min(
                    math.log(max(quanta.shape[k] - 1, 1e-300) / max(mean[k], 1e-300)), _LONGEST_STEP
                )
                previous[k], current[k] = current[k], tilt[k]
            start[k] = tilt[k]
        if _slope(quanta, mean, direction) >= 0:
            continue
        low, high, step = 0.0, np.inf, 1.0
        for _ in range(_MOST_STEPS):
            for k in range(len(tilt)):
                tilt[k] = start[k] + step * direction[k]
            ln_scale, deviance = _weigh(quanta, tilt, mean, background)
            low, high = (step, high) if _slope(quanta, mean, direction) < 0 else (low, step)
            if (
                deviance < target
                or (high - low) * math.sqrt(dot(direction, direction)) * quanta.shape[0] < 0.01
            ):
                break
            step = min(2 * step, (low + high) / 2)
    return ln_scale


@kernel
def _slope(quanta: Quanta, mean: Array, direction: Array) -> float:
    """The derivative of that function along a direction: direction . (mean - q)."""
    slope = 0.0
    for k in range(len(mean)):
        excess = mean[k] - (quanta.shape[k] - 1)
        # A mean can approach the edge of the box without ever reaching it.
        slope += direction[k] * (excess if abs(excess) > 1e-3 else 0.0)
    return slope


@kernel
def _weigh(quanta: Quanta, tilt: Array, mean: Array, background: Array) -> tuple[float, float]:
    """Write each bin's mean count under a tilt. Returns the nodes' scale and the counts' half deviance."""
    ln_scale = weigh_nodes(quanta, tilt, mean)
    total = 0.0
    for k in range(len(tilt)):
        tilted_background(quanta, k, tilt[k], background)
        for n in range(quanta.shape[k]):
            mean[k] += n * background[n]
        total += _half_deviance(quanta.shape[k] - 1, mean[k])
    return ln_scale, total
