"""D, by which ln P(counts) lies below its tangents: half the Poisson deviance.

    D = sum_k q_k (r_k - 1 - ln r_k),   r_k = (b_k + s_k) z_k / q_k.

r is a halo's expected count over that at the tangent. An unknown background keeps it from falling below z_k,
and adds (1 - z_k) times its own events. These loops take nearly all the time, so they run in
single precision. Each term is still good to a part in 1e5, however small.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ...aliases import Array
from ...numerics.compiled import allocating, inlined, kernel, reordering
from ...numerics.elementary import polynomial
from .saddle_point import Tilt

IMPOSSIBLE = np.float32(1e28)  # the deviance for each count in a bin that expects none
_STRIP = 8  # bins that are transposed at a time
_VECTOR = 32  # the bins are padded to a multiple of this, so that no loop has a slow remainder
_MIN_PENALTY = 0.05  # a penalty that is not worth a new saddle
_ZERO, _ONE, _LN2, _TINY = np.array([0, 1, math.log(2), 1e-30], np.float32)
_ROOT_HALF_BITS = np.float32(0.5**0.5).view(np.int32)
# (x - ln(1 + x)) / x^2, for 1 + x between the roots of a half and of 2.
_SERIES = (
    Chebyshev.interpolate(lambda x: (x - np.log1p(x)) / x**2, 5, [0.5**0.5 - 1, 2**0.5 - 1])
    .convert(kind=Polynomial)
    .coef.astype(np.float32)
)


class HaloDraw(NamedTuple):
    """Workspace for one halo: the nodes that it occupies, and its probability f on each."""

    nodes: Array
    shares: Array


class DevianceTable(NamedTuple):
    """What D needs, in single precision, with the bins padded to fill the processor's vectors."""

    units: Array  # [bin], of the signals
    signals: Array  # [node, bin]
    counts: Array  # [bin]
    slope: Array  # r = offset + slope * signal
    offset: Array
    shortfall: Array  # 1 - offset, which keeps its precision where the background dwarfs the signal
    least: Array  # the signal below which an unknown background adds events; -inf without one
    fall: Array  # 1 - z, for each unit of those
    totals: Array  # workspace for one halo's signal, or for each bin's mean deviance
    strip: Array  # workspace for [a few bins, node]


@allocating
def make_deviance_table(tilt: Tilt) -> DevianceTable:
    size = (len(tilt.z) + _VECTOR - 1) // _VECTOR * _VECTOR
    deviances = DevianceTable(
        np.empty(len(tilt.z)),
        np.empty((len(tilt.p), size), np.float32),
        np.zeros(size, np.float32),
        np.zeros(size, np.float32),
        np.zeros(size, np.float32),
        np.zeros(size, np.float32),
        np.full(size, -np.inf, np.float32),
        np.zeros(size, np.float32),
        np.zeros(size, np.float32),
        np.empty((_STRIP, len(tilt.p)), np.float32),
    )
    for k in range(len(tilt.z)):
        deviances.units[k] = tilt.background[k] + tilt.observed[k]
    for k in range(len(tilt.z), size):
        deviances.offset[k] = 1
    _tabulate(deviances, tilt.w)
    return deviances


@kernel
def _tabulate(deviances: DevianceTable, w: Array) -> None:
    """Write w[bin, node] / units as signals[node, bin], a strip of bins at a time."""
    signals, strip = deviances.signals, deviances.strip
    for start in range(0, signals.shape[1], _STRIP):
        for j in range(_STRIP):
            k, out = start + j, strip[j]
            row, per_unit = w[min(k, len(w) - 1)], 1 / deviances.units[k] if k < len(w) else 0.0
            for i in range(len(out)):
                signal = row[i] * per_unit
                out[i] = min(signal, 1e24) if signal > 1e-24 else 0.0
        for i in range(len(signals)):
            for j in range(_STRIP):
                signals[i, np.uint64(start + j)] = strip[j, i]


@kernel
def set_tangents(deviances: DevianceTable, tilt: Tilt, at_saddle: bool) -> None:
    """Put the tangents where the tilt has them, or else where the signal alone would give the counts."""
    stale = False
    for k in range(len(tilt.z)):
        q, background = tilt.observed[k], tilt.background[k]
        per_count = tilt.z[k] / q if at_saddle else 1 / (background + q)
        if not 1e-9 < deviances.units[k] * per_count < 1e9:
            deviances.units[k], stale = 1 / per_count, True
        deviances.counts[k], deviances.slope[k], deviances.offset[k] = (
            q,
            deviances.units[k] * per_count,
            background * per_count,
        )
        deviances.shortfall[k] = 1 - background * per_count
        if tilt.least[k]:
            deviances.least[k] = (tilt.least[k] - background) / deviances.units[k]
            deviances.fall[k] = (1 - q * per_count) * deviances.units[k]
    if stale:
        _tabulate(deviances, tilt.w)


@inlined
def _half_deviance(r: float, excess: float) -> float:
    """r - 1 - ln r, given r - 1 as well, without cancellation near 1."""
    bits = np.float32(r).view(np.int32)
    octaves = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    mantissa = np.int32(bits - (octaves << 23)).view(np.float32)
    x = mantissa - _ONE if octaves else excess
    deviance = (r - mantissa) - np.float32(octaves) * _LN2 + x * x * polynomial(_SERIES, x)
    return deviance if r > _TINY else IMPOSSIBLE  # type: ignore[return-value]


@kernel
def sum_signals(deviances: DevianceTable, halo: HaloDraw, size: int) -> None:
    """Write a halo's signals s_k = sum_i w_ki f_i into `totals`, four nodes at a time."""
    totals, nodes, shares = deviances.totals, halo.nodes, halo.shares
    for j in range(size, size + 3):
        nodes[j], shares[j] = nodes[0], 0.0
    for k in range(len(totals)):
        totals[k] = 0
    for j in range(0, size, 4):
        first, second = deviances.signals[nodes[j]], deviances.signals[nodes[j + 1]]
        third, fourth = deviances.signals[nodes[j + 2]], deviances.signals[nodes[j + 3]]
        a, b = np.float32(shares[j]), np.float32(shares[j + 1])
        c, d = np.float32(shares[j + 2]), np.float32(shares[j + 3])
        for k in range(len(totals)):
            totals[k] += a * first[k] + b * second[k] + c * third[k] + d * fourth[k]


@reordering
def half_deviance(deviances: DevianceTable, signal: Array) -> float:
    """D, for a signal[bin] in the table's units."""
    total = _ZERO
    for k in range(len(signal)):
        raised = max(signal[k], deviances.least[k])
        rise = deviances.slope[k] * raised
        total += deviances.counts[k] * _half_deviance(
            deviances.offset[k] + rise, rise - deviances.shortfall[k]
        )
        total += deviances.fall[k] * (raised - signal[k])
    return total


@reordering
def set_penalties(deviances: DevianceTable, tilt: Tilt, beta: float) -> bool:
    """Give each node the D of one quantum there, in the bins that it alone takes past their tangents.

    A halo's D is at least the sum of its quanta's penalties, so they can move from the weights into the tilt,
    and the weights stay bounded. Without them, the tilt would spend its mean signal on rare quanta that flood
    the bins. Returns whether any changed.
    """
    each, changed = np.float32(1 / beta), False
    for i in range(len(tilt.penalty)):
        signal, ceiling, penalty = deviances.signals[i], _ZERO, _ZERO
        for k in range(len(signal)):
            excess = max(deviances.slope[k] * signal[k] * each - deviances.shortfall[k], _ZERO)
            ceiling += deviances.counts[k] * excess * excess
        if ceiling > 2 * _MIN_PENALTY:
            for k in range(len(signal)):
                excess = max(deviances.slope[k] * signal[k] * each - deviances.shortfall[k], _ZERO)
                penalty += deviances.counts[k] * _half_deviance(_ONE + excess, excess)
        value = min(max(penalty - _MIN_PENALTY, 0.0), 1e38)
        changed |= value != tilt.penalty[i]
        tilt.penalty[i] = value
    return changed


@reordering
def single_quantum_deviances(
    deviances: DevianceTable, tilt: Tilt, beta: float, centres: Array, out: Array
) -> None:
    """Write D at each node if one quantum were there and the others at their mean.

    `deviances.totals` becomes each bin's part in the sum of those over the quanta, on average. Bins of
    unknown background are left out, since their D is nothing like a sum over the quanta.
    """
    each, totals = np.float32(1 / beta), deviances.totals
    for k in range(len(totals)):
        centres[k], totals[k] = 0, 0
    for k in range(len(tilt.z)):
        centres[k] = tilt.signal[k] / deviances.units[k]
    for i in range(len(out)):
        signal, quanta, total = deviances.signals[i], np.float32(min(beta * tilt.p[i], 1e30)), _ZERO
        if quanta > 1e-12:
            for k in range(len(signal)):
                excess = deviances.slope[k] * (signal[k] - centres[k]) * each
                deviance = deviances.counts[k] * _half_deviance(_ONE + excess, excess)
                deviance = deviance if deviances.least[k] == -np.inf else _ZERO
                totals[k] += quanta * deviance
                total += deviance
        out[i] = total
