"""The mean weight without draws, for quanta so weak or so rare that they hardly act together.

A halo's D is then the sum of the D_i that each of its quanta would cause alone, so that

    mean weight = exp(-D at the mean signal) (sum_i p_i exp(-max(D_i - penalty_i, 0)))^beta.

What pairs of quanta add is of second order in the mean D, and is reported as the error.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import allocating, inlined
from ...numerics.elementary import exp
from ..importance.deviance import single_quantum_deviances
from ..importance.general_bins import excess_deviance_at_mean
from ..importance.saddle_point import SADDLE_TOLERANCE, deviance_at_mean, overshoot_bound
from ..importance.stopping_rule import if_large
from ..importance.weights import Proposal

_NOTICEABLE = 0.1  # a smaller D costs a halo so little weight that the first draws show it


class WeakEstimate(NamedTuple):
    """That estimate, and the chances of events that a few draws could miss."""

    estimate: float  # ln of the mean weight, if the quanta's deviances simply added up
    error: float  # the size of what that leaves out
    p_spoiling: float  # the chance of one or two quanta that spoil a halo's weight
    strong: float  # of one that moves its signals far
    penalised: float  # of one with a large penalty
    overshoot: float  # see `overshoot_bound`


@allocating
def weak_estimate(proposal: Proposal, beta: float) -> WeakEstimate:
    """The estimate for the fitted proposal of a whole beta."""
    tilt, deviances = proposal.tilt, proposal.deviances
    single, loss, p_spoiling, strong, penalised = np.empty(len(tilt.p)), 0.0, 0.0, 0.0, 0.0
    single_quantum_deviances(deviances, tilt, beta, np.empty(len(deviances.totals), np.float32), single)
    for i in range(len(single)):
        own = _loss(max(single[i] - tilt.penalty[i], 0.0))
        loss += tilt.p[i] * own
        if single[i] > _NOTICEABLE:
            p_spoiling += beta * tilt.p[i] * if_large(own)
            strong += beta * tilt.p[i] * if_large(_loss(single[i]))
            penalised += beta * tilt.p[i] * if_large(_loss(tilt.penalty[i]))
    # Pairs of quanta add the square of the mean D, and more in bins with too few counts to be Gaussian.
    off_centre = deviance_at_mean(tilt)
    mean, error = off_centre, 2 * max(off_centre - SADDLE_TOLERANCE, 0.0)
    for k in range(len(tilt.z)):
        mean += deviances.totals[k]
        error += deviances.totals[k] * min(3 * deviances.totals[k] / tilt.observed[k], 1.0)
    for curve in proposal.general.curves:
        error += deviances.totals[curve.row]
    estimate = beta * math.log1p(-loss) - off_centre - excess_deviance_at_mean(proposal.general, tilt)
    overshoot = overshoot_bound(tilt, beta)
    error += mean * mean + overshoot
    return WeakEstimate(estimate, error, p_spoiling + strong * strong / 2, strong, penalised, overshoot)


@inlined
def _loss(deviance: float) -> float:
    """1 - exp(-D), the share of its weight that a halo loses."""
    return 1 - exp(-deviance) if deviance > 1e-5 else deviance
