"""The distribution p over nodes from which the quanta are drawn."""

import numpy as np

from ...aliases import Array
from ...numerics.compiled import allocating, kernel
from ...numerics.elementary import largest, normalise
from ..importance.deviance import set_penalties, set_tangents
from ..importance.general_bins import correct_penalties, match_poisson_surrogates
from ..importance.saddle_point import Tilt, find_saddle, ln_normalisation, set_slope_sums
from ..importance.weights import Proposal, tangent_intercept
from .rare_quanta import boost_rare_quanta, needs_boost

_ROUNDS = 8  # of fitting the penalties and the tangents to each other
_MOST_STEPS = 60  # of conjugate gradients, in each round
# A penalty and the deviance that it cancels are in single precision, so the tangents may not grow steeper
# without end: a node stops them beyond this penalty, and no round multiplies z by more than this.
_MAX_PENALTY, _MAX_STEEPENING = 500.0, 4.0


@allocating
def fit_proposal(proposal: Proposal, beta: float) -> float:
    """Fit the tangents and the penalties for a whole beta, set p, and return ln B."""
    tilt, deviances, general = proposal.tilt, proposal.deviances, proposal.general
    clipped, steepest, is_clipped = Tilt(np.empty(tilt.w.shape), *tilt[1:]), np.empty(len(tilt.z)), False
    set_slope_sums(tilt)
    # The penalties depend on the tangents, and the tangents on them. Starting from too much signal is safe.
    for turn in range(_ROUNDS + 1):
        if turn < _ROUNDS:
            match_poisson_surrogates(general, tilt)
        set_tangents(deviances, tilt, turn > 0)
        if not (set_penalties(deviances, tilt, beta) or turn == 0 or len(general.curves)) or turn == _ROUNDS:
            break
        is_clipped = turn > 0 and _clip(tilt, beta, clipped.w)
        for k in range(len(steepest)):
            steepest[k] = _MAX_STEEPENING * tilt.z[k]
        if not find_saddle(clipped if is_clipped else tilt, beta, _MOST_STEPS) and turn > 0:
            break
        if is_clipped:
            for k in range(len(steepest)):
                tilt.z[k] = min(tilt.z[k], steepest[k])
            set_slope_sums(tilt)
    if is_clipped or turn == _ROUNDS:
        find_saddle(tilt, beta, 0)  # only to renew the mean signal
    return ln_normalisation(tilt, beta) + tangent_intercept(proposal)


@kernel
def _clip(tilt: Tilt, beta: float, out: Array) -> bool:
    """Write the part of w whose weight follows the tangents. Returns whether that is less than all of it.

    Past a tangent, a node's penalty undoes any change in the slope. If the search for the saddle point
    overlooked that, the rounds would swing ever wider under a strong signal.
    """
    past = tilt.change
    for i in range(len(past)):
        past[i] = max(min(tilt.penalty[i] - 0.5, 2 - tilt.penalty[i] / _MAX_PENALTY, 1.0), 0.0)
    if largest(past) == 0:
        return False
    for k in range(len(out)):
        w, row = tilt.w[k], out[k]
        ceiling = beta * max(tilt.observed[k] / tilt.z[k] - tilt.background[k], 0.0)
        for i in range(len(past)):
            row[i] = (1 - past[i]) * w[i] + past[i] * min(w[i], ceiling)
    return True


@allocating
def correct_tails(proposal: Proposal, beta: float) -> float:
    """Correct p where one strong quantum matters: in bins that are not Poisson, or that only it can explain.

    The penalties take up the change, so B stays as it is. Returns how many quanta it moves, on average.
    """
    tilt, boosting = proposal.tilt, False
    for k in range(len(tilt.z)):
        boosting |= needs_boost(tilt, k, beta, tilt.p)
    if not (boosting or len(proposal.general.curves)):
        return 0.0
    ln_p, p = np.empty(len(tilt.p)), np.empty(len(tilt.p))
    for i in range(len(p)):
        ln_p[i] = tilt.ln_weights[i] + (tilt.slope_sum[i] / beta - tilt.penalty[i])
    before, ln_sum = ln_p.copy(), normalise(ln_p, p)
    correct_penalties(proposal.general, tilt, beta, 0.0 if boosting else 1e-12 / beta, ln_p)
    boost_rare_quanta(tilt, beta, ln_p)
    shift, moved = normalise(ln_p, tilt.p) - ln_sum, 0.0  # the bound stays as it is
    for i in range(len(p)):
        tilt.penalty[i] += shift - (ln_p[i] - before[i] if before[i] > -np.inf else 0.0)
        moved += beta * abs(tilt.p[i] - p[i]) / 2
    return moved
