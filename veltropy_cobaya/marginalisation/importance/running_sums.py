"""Running sums over the draws, and the mean weight that they give."""

import math

import numpy as np

from ...aliases import Array, Record
from ...numerics.compiled import kernel
from ...numerics.elementary import exp, total_of
from .sobol import REPLICATES

_MAX_SLOPE = 3.0  # of the control variate, which peaks near 1 as the weights do
# A poor control variate adds more to the error of quasi-random draws than it takes away. It is faded in
# from this squared correlation with the weights, over this range.
_FADE_FROM, _FADE_OVER = 0.6, 0.3
SUMS = np.dtype(
    [
        ("ln_unit", "f8"),  # of the weights: the largest so far
        ("weights", "f8", REPLICATES),
        ("controls", "f8", REPLICATES),
        ("weights_squared", "f8"),
        ("controls_squared", "f8"),
        ("products", "f8"),
    ]
)


@kernel
def add_draw(sums: Record, draw: int, ln_weight: float, control: float) -> None:
    """Add one halo's weight and control variate to the sums, and to those of its replicate."""
    if draw == 0 or ln_weight > sums.ln_unit:
        ln_unit = max(ln_weight, -1e23)  # an impossible halo stays far below it
        shrink, sums.ln_unit = exp(min(sums.ln_unit - ln_unit, 0.0)), ln_unit
        sums.weights_squared, sums.products = sums.weights_squared * shrink * shrink, sums.products * shrink
        for replicate in range(REPLICATES):
            sums.weights[replicate] *= shrink
    weight = exp(ln_weight - sums.ln_unit)
    sums.weights[draw % REPLICATES] += weight
    sums.controls[draw % REPLICATES] += control
    sums.weights_squared += weight * weight
    sums.controls_squared += control * control
    sums.products += weight * control


@kernel
def controlled_mean(sums: Record, draws: int, replicates: Array) -> tuple[float, float, float]:
    """The mean of weight - slope * control, with the slope by least squares. Writes each replicate's sum.

    Returns ln of that mean; and, over the mean, the spread that is left and the slope.
    """
    mean, control = total_of(sums.weights) / draws, total_of(sums.controls) / draws
    variance = max(sums.weights_squared / draws - mean * mean, 0.0)
    covariance = sums.products / draws - mean * control
    control_variance = max(sums.controls_squared / draws - control * control, 1e-12)
    explained = covariance * covariance / max(variance * control_variance, 1e-300)
    slope = min(max(covariance / control_variance, 0.0), _MAX_SLOPE, mean / (2 * abs(control) + 1e-300))
    slope *= min(max((explained - _FADE_FROM) / _FADE_OVER, 0.0), 1.0)
    for replicate in range(REPLICATES):
        replicates[replicate] = sums.weights[replicate] - slope * sums.controls[replicate]
    mean -= slope * control
    variance -= slope * (2 * covariance - slope * control_variance)
    spread, per_mean = math.sqrt(max(variance, 0.0)), 1 / max(mean, 1e-300)
    return sums.ln_unit + math.log(mean), spread * per_mean, slope * per_mean
