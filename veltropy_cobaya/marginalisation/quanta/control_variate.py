"""A control variate: an approximation to a halo's weight, whose mean is known exactly.

The signals of most halos lie near one line. The weight along that line is written as a short Fourier series
in a halo's position on it, sum_j a_j exp(i j phase). The phase is a mean over the quanta, so each term's mean
is the power beta of one quantum's characteristic function. Subtracting the series often cuts the error
tenfold.
"""

import math
from typing import NamedTuple

import numpy as np

from ...aliases import Array
from ...numerics.compiled import allocating, kernel
from ...numerics.elementary import dot, exp, largest
from ..importance.deviance import DevianceTable, HaloDraw, half_deviance
from ..importance.saddle_point import Tilt, bin_curvature, mean_over_nodes, sum_over_bins

_SHORTEST_PERIOD, _MORE_PERIOD = (
    8,
    10,
)  # in the weight's standard deviations; widely spread halos add the rest
_ONE_SIDED_PERIOD = (
    7  # in the halos' standard deviations: unknown backgrounds let weak signals keep their weight
)
_LARGEST_PHASE = 3  # that one quantum adds: just short of half a period
_SAMPLES = 16  # of the weight, in one period
_STEPS = np.fft.fftfreq(_SAMPLES)  # their places, as fractions of it
_TRANSFORM = np.fft.rfft(np.eye(_SAMPLES), axis=0)[1:] * 2 / _SAMPLES  # [harmonic - 1, sample]
_TRANSFORM[-1] /= 2
_TRANSFORM = np.ascontiguousarray(_TRANSFORM)


class ControlVariate(NamedTuple):
    phases: Array  # [node]; a halo's phase is their mean
    harmonics: Array  # complex amplitudes, from the first up
    mean: float
    wrapped: float  # a bound on the chance that a halo lies a whole period away, where the series repeats


@allocating
def make_control_variate(tilt: Tilt, deviances: DevianceTable, beta: float) -> ControlVariate:
    """Find the line, sample the weight along it, and take its Fourier transform."""
    line, phases = np.empty(len(tilt.z)), np.empty(len(tilt.p))
    harmonics = np.zeros(len(_TRANSFORM), np.complex128)
    variance = _principal_axis(tilt, beta, line, phases)
    if not 1e-30 < variance < 1e30:
        return ControlVariate(np.zeros(len(phases)), harmonics, 0.0, 0.0)
    # The weight is about exp(-position^2 / 2). A period holds that, and the halos too if it can.
    period = _SHORTEST_PERIOD + _MORE_PERIOD * math.sqrt(variance) / (2 + math.sqrt(variance))
    if largest(tilt.least) > 0:
        period = max(period, _ONE_SIDED_PERIOD * math.sqrt(variance))
    for sample in range(_SAMPLES):
        for k in range(len(line)):
            deviances.totals[k] = (tilt.signal[k] + period * _STEPS[sample] * line[k]) / deviances.units[k]
        weight = exp(-np.float64(half_deviance(deviances, deviances.totals)))
        for m in range(len(harmonics)):
            harmonics[m] += _TRANSFORM[m, sample] * weight
    second = fourth = 0.0
    for i in range(len(phases)):
        # A strong quantum stops where the weight has gone, and does not come round again.
        phases[i] = min(max(phases[i] * 2 * math.pi / period, -_LARGEST_PHASE * beta), _LARGEST_PHASE * beta)
        square = (phases[i] / beta) ** 2
        second, fourth = second + beta * tilt.p[i] * square, fourth + beta * tilt.p[i] * square * square
    mean = _exact_mean(tilt.p, phases, harmonics, beta, np.zeros(len(harmonics), np.complex128))
    return ControlVariate(phases, harmonics, mean, (3 * second * second + fourth) / (2 * math.pi) ** 4 / 2)


@kernel
def _principal_axis(tilt: Tilt, beta: float, line: Array, positions: Array) -> float:
    """Two power iterations toward the direction of the signals in which the halos' D is largest.

    Writes each node's position, and the mean change in the signals with it. Returns a halo's variance.
    """
    across, moments, variance = tilt.direction, tilt.change, 0.0
    for k in range(len(line)):
        line[k] = tilt.signal[k]
    for _ in range(2):
        for k in range(len(line)):
            across[k] = line[k] * bin_curvature(tilt, k)
        sum_over_bins(tilt.w, across, positions)
        centre, scale = dot(tilt.p, positions), 1 / math.sqrt(dot(across, line))
        for i in range(len(positions)):
            positions[i] = (positions[i] - centre) * scale
            moments[i] = tilt.p[i] * positions[i]
        variance = dot(moments, positions)
        mean_over_nodes(tilt.w, moments, line)
        for k in range(len(line)):
            line[k] /= variance
    return variance / beta


@kernel
def _exact_mean(p: Array, phases: Array, harmonics: Array, beta: float, excess: Array) -> float:
    """Re sum_j a_j (sum over nodes of p exp(i j phase / beta))^beta, with i the imaginary unit.

    `excess` starts at zero and becomes the characteristic function less 1, which keeps its precision.
    """
    for i in range(len(p)):
        if beta * p[i] > 1e-12:
            sine, cosine = math.sin(phases[i] / (2 * beta)), math.cos(phases[i] / (2 * beta))
            first = turn = complex(-2 * sine * sine, 2 * sine * cosine)
            for m in range(len(excess)):
                excess[m] += p[i] * turn
                turn += first + turn * first
    mean = 0.0
    for m in range(len(excess)):
        x, y = excess[m].real, excess[m].imag
        size, angle = exp(beta / 2 * math.log1p(max(x * (2 + x) + y * y, -1.0))), beta * math.atan2(y, 1 + x)
        mean += size * (harmonics[m].real * math.cos(angle) - harmonics[m].imag * math.sin(angle))
    return mean


@kernel
def control_value(control: ControlVariate, halo: HaloDraw, size: int) -> float:
    """The series at one halo, less its mean."""
    phase = 0.0
    for j in range(size):
        phase += halo.shares[j] * control.phases[halo.nodes[j]]
    turn, series = complex(math.cos(phase), math.sin(phase)), 0j
    for m in range(len(control.harmonics) - 1, -1, -1):
        series = (series + control.harmonics[m]) * turn
    return series.real - control.mean
