"""Bins whose likelihood is not Poisson, such as those with a `background_error`.

The tilt sees each as a surrogate: the Poisson bin whose ln P has the same slope and curvature. The weights
use the true curve C(s) = ln P(q | s) + s, interpolated between knots that are computed when first needed.
"""

import math
from typing import NamedTuple

import numpy as np

from ...aliases import Array, Record
from ...counting.count_model import is_poisson, knot_spacing, ln_count
from ...numerics.compiled import allocating, inlined, kernel
from ...numerics.elementary import log
from .saddle_point import Tilt, bin_deviance

_KEPT = 32  # knots for each bin, in a ring: a power of two, and more than the draws of one point span
_CURVE = np.dtype(
    [
        ("row", "i8"),  # among all the bins
        ("scale", "f8"),  # knot n is at the signal scale * (exp(n / density) - 1)
        ("density", "f8"),
        ("tangent_signal", "f8"),  # the signal at the tangent
        ("tangent_value", "f8"),  # and the curve's value there
        ("knots", "i8", _KEPT),
        ("values", "f8", _KEPT),
    ]
)


class GeneralBins(NamedTuple):
    bins: Array  # all of them
    curves: Array  # ln P + signal, for those with counts and uncertain backgrounds


@allocating
def make_general_bins(bins: Array) -> GeneralBins:
    """A curve, with no knots yet, for each bin with counts that is not Poisson."""
    size = 0
    for bin in bins:
        size += bin.observed > 0 and not is_poisson(bin)
    curves, size = np.empty(size, _CURVE), 0
    for k in range(len(bins)):
        if bins[k].observed > 0 and not is_poisson(bins[k]):
            curve, size = curves[size], size + 1
            curve.row = k
            curve.scale, curve.density = knot_spacing(bins[k])
            for slot in range(_KEPT):
                curve.knots[slot] = -1
    return GeneralBins(bins, curves)


@kernel
def match_poisson_surrogates(general: GeneralBins, tilt: Tilt) -> None:
    """Set the surrogates' q = C'^2 / |C''| and b = q / C' - s, at the tilt's mean signal s."""
    for curve in general.curves:
        k = curve.row
        signal = tilt.signal[k]
        _, first, second = _interpolate(general.bins, curve, signal)
        rate = curve.density / (curve.scale + signal)
        slope = max(first * rate, 1e-100)
        bend = abs(second - first / curve.density) / max(first * first, 1e-200)  # |curvature| / slope^2
        count = min(1 / bend, 1e6 * (1 + general.bins[k].observed))
        tilt.observed[k] = max(count, slope * signal, 1e-3 * general.bins[k].observed)
        tilt.background[k] = max(tilt.observed[k] / slope - signal, 0.0)


@kernel
def general_tangents(general: GeneralBins, tilt: Tilt) -> float:
    """Note where the tangents touch the true curves, and return the sum of their values at no signal."""
    total = 0.0
    for curve in general.curves:
        k = curve.row
        curve.tangent_signal = max(tilt.observed[k] / tilt.z[k] - tilt.background[k], 0.0)
        curve.tangent_value = _interpolate(general.bins, curve, curve.tangent_signal)[0]
        total += curve.tangent_value - tilt.z[k] * curve.tangent_signal
    return total


@kernel
def general_deviance(general: GeneralBins, z: Array, signal: Array, units: Array) -> float:
    """These bins' part in D, for a signal[bin] in the `units` of the deviance table."""
    total = 0.0
    for curve in general.curves:
        total += _half_deviance(general.bins, curve, z[curve.row], signal[curve.row] * units[curve.row])
    return total


@kernel
def excess_deviance_at_mean(general: GeneralBins, tilt: Tilt) -> float:
    """By how much the true D at the mean signal exceeds the surrogates'."""
    total = 0.0
    for curve in general.curves:
        k = curve.row
        total += _half_deviance(general.bins, curve, tilt.z[k], tilt.signal[k])
        total -= bin_deviance(tilt, k, tilt.signal[k])
    return total


@inlined
def _half_deviance(bins: Array, curve: Record, z: float, signal: float) -> float:
    """The tangent less the curve: C(s0) + z (s - s0) - C(s), where s0 is the signal at the tangent."""
    return curve.tangent_value + z * (signal - curve.tangent_signal) - _interpolate(bins, curve, signal)[0]


@kernel
def correct_penalties(general: GeneralBins, tilt: Tilt, beta: float, least: float, ln_p: Array) -> None:
    """Well past its tangent, a true curve parts from its surrogate. Add the difference to `ln_p`.

    Nodes with a probability below `least` are left out.
    """
    for curve in general.curves:
        k = curve.row
        near = curve.tangent_signal + (curve.scale + curve.tangent_signal) / curve.density
        for i in range(len(ln_p)):
            if tilt.w[k, i] > beta * near and tilt.p[i] >= least:
                signal = tilt.w[k, i] / beta
                ratio = (tilt.background[k] + signal) * tilt.z[k] / tilt.observed[k]
                rise = _interpolate(general.bins, curve, signal)[0] - curve.tangent_value
                ln_p[i] += rise - tilt.observed[k] * math.log(max(ratio, 1.0))


@inlined
def _interpolate(bins: Array, curve: Record, signal: float) -> tuple[float, float, float]:
    """The cubic through the four nearest knots, and its two derivatives by the knot's number."""
    position = curve.density * log(1 + min(signal / curve.scale, 1e200))
    n = max(int(position) - 1, 0)
    for knot in range(n, n + 4):
        if curve.knots[knot & (_KEPT - 1)] != knot:
            _compute_knot(bins, curve, knot)
    a, b = curve.values[n & (_KEPT - 1)], curve.values[(n + 1) & (_KEPT - 1)]
    c, d = curve.values[(n + 2) & (_KEPT - 1)], curve.values[(n + 3) & (_KEPT - 1)]
    x, square, cube = position - n - 1, (a + c) / 2 - b, (d - a) * (1 / 6) + (b - c) / 2
    linear = (c - a) / 2 - cube
    return (
        b + x * (linear + x * (square + x * cube)),
        linear + x * (2 * square + 3 * x * cube),
        2 * square + 6 * x * cube,
    )


@kernel
def _compute_knot(bins: Array, curve: Record, knot: int) -> None:
    """Store C at one knot."""
    signal = curve.scale * math.expm1(knot / curve.density)
    curve.knots[knot & (_KEPT - 1)] = knot
    curve.values[knot & (_KEPT - 1)] = ln_count(bins[curve.row], signal) + signal
