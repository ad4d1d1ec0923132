"""More draws for nodes where a single quantum explains counts that the tangents cannot.

Counts with little or no background may need one rare, strong quantum. A straight tangent that favoured it
enough would favour stronger ones without end. The tangent that serves touches at a signal too small for
floating point, so each such bin is dealt with here in logarithms, and only the penalties learn of it.
"""

import math

import numpy as np

from ...aliases import Array
from ...numerics.compiled import allocating, kernel, reordering
from ...numerics.elementary import exp, log, normalise
from ..importance.saddle_point import Tilt

# Of a bin's expected count, to come from background and from quanta that each count for at most all of it.
_MIN_EXPLAINED_SHARE = 0.5


_MOST_BISECTIONS, _PRECISION = 80, 0.01  # the second is in ln P; a rough proposal biases nothing


@allocating
def boost_rare_quanta(tilt: Tilt, beta: float, ln_p: Array) -> None:
    """Add to the proposal's `ln_p`, for each bin that `needs_boost`. It need not stay normalised."""
    p, ln_ratios = np.empty(len(ln_p)), np.empty(len(ln_p))
    normalise(ln_p, p)
    for k in range(len(tilt.z)):
        if not needs_boost(tilt, k, beta, p):
            continue
        q, w, per_count = tilt.observed[k], tilt.w[k], tilt.z[k] / tilt.observed[k]
        floor = tilt.background[k] * per_count
        for i in range(len(p)):
            ln_ratios[i] = log(floor + w[i] * (per_count / beta))
        # Lower the tangent by a factor exp(fall), until that share is explained.
        low, high = 0.0, -math.log(floor) if floor else np.inf
        for _ in range(_MOST_BISECTIONS):
            fall = min((low + high) / 2, 4 * low + 1)
            if _explained_share(ln_p, ln_ratios, q, floor, fall, beta, p) < _MIN_EXPLAINED_SHARE:
                low = fall
            else:
                high = fall
            if (high - low) * q < _PRECISION or low > 1e12:
                break
        _explained_share(ln_p, ln_ratios, q, floor, fall, beta, p)
        for i in range(len(p)):
            ln_p[i] += q * (_rise(ln_ratios[i] + fall) - _rise(ln_ratios[i]))


@reordering
def needs_boost(tilt: Tilt, k: int, beta: float, p: Array) -> bool:
    """Whether background and typical quanta explain too little of the expected count at bin k's tangent."""
    w, per_count = tilt.w[k], tilt.z[k] / tilt.observed[k]
    floor, explained = tilt.background[k] * per_count, 0.0
    if floor >= _MIN_EXPLAINED_SHARE or tilt.least[k]:
        return False
    for i in range(len(p)):
        explained += p[i] * min(w[i] * per_count, beta * (1 - floor))
    return floor + explained < _MIN_EXPLAINED_SHARE


@kernel
def _rise(ln_ratio: float) -> float:
    """A quantum's part in ln P for each count: the tangent up to where it touches, and then the curve."""
    return exp(min(ln_ratio, 0.0)) + max(ln_ratio, 0.0)


@kernel
def _explained_share(
    ln_p: Array, ln_ratios: Array, q: float, floor: float, fall: float, beta: float, p: Array
) -> float:
    """Write p under a tangent that is lower by exp(fall), and return the share of its count that is
    explained."""
    for i in range(len(p)):
        p[i] = ln_p[i] + q * (_rise(ln_ratios[i] + fall) - _rise(ln_ratios[i]))
    normalise(p, p)
    floor, explained = exp(log(floor) + fall), 0.0
    for i in range(len(p)):
        explained += p[i] * (exp(min(ln_ratios[i] + fall, 0.0)) - floor)
    return floor + beta * explained
