"""The rates z + h at which a gamma process has the mean total 1."""

import numpy as np

from ...aliases import Array
from ...numerics.compiled import allocating, kernel, reordering
from ...numerics.elementary import exp


@allocating
def shapes_of(ln_weights: Array, concentration: float) -> Array:
    """Each node's share of the concentration. None is quite zero, so that it can be divided by."""
    shapes = np.empty(len(ln_weights))
    for i in range(len(shapes)):
        shapes[i] = max(concentration * exp(ln_weights[i]), 1e-300)
    return shapes


@kernel
def subtract_least(ln_weights: Array, h: Array) -> float:
    """Measure h from its least value, and return that.

    A node too rare to matter even with its small h would put a pole in the way. Its h is raised instead.
    """
    mean, least = 0.0, np.inf
    for i in range(len(h)):
        mean += exp(ln_weights[i]) * h[i]
    for i in range(len(h)):
        if ln_weights[i] - h[i] > -mean - 40 - 1e-9 * abs(mean):
            least = min(least, h[i])
    for i in range(len(h)):
        h[i] = max(h[i] - least, 0.0)
    return least


@kernel
def find_z(shapes: Array, h: Array, extra: float) -> float:
    """The z at which shapes / (z + h) add up to 1. An `extra` shape at h = 0 keeps z from that pole."""
    z, total, moment = extra, extra, 0.0
    for i in range(len(h)):
        z, total, moment = max(z, shapes[i] - h[i]), total + shapes[i], moment + shapes[i] * h[i]
    z = max(z, total - moment / total)
    # The sum's reciprocal is concave, so Newton's method climbs from these bounds and never passes the root.
    for _ in range(100):
        total, slope = _sum_and_slope(shapes, h, z)
        total, slope = total + extra / z, slope + extra / z**2
        if not total > 1 + 1e-9:
            break
        z += total * (total - 1) / slope
    return z


@reordering
def _sum_and_slope(shapes: Array, h: Array, z: float) -> tuple[float, float]:
    """sum_i shapes_i / (z + h_i), and minus its derivative by z."""
    total = slope = 0.0
    for i in range(len(h)):
        inverse = 1 / (z + h[i])
        total += shapes[i] * inverse
        slope += shapes[i] * inverse * inverse
    return total, slope
