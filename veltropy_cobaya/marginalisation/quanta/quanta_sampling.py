"""ln L of the quanta and its standard error, by importance sampling. `importance` derives the method.

    ln L = ln B + ln(mean over the drawn halos of their weight)

`quanta_proposal` fits the tilt and gives the bound B. `weak_quanta` gives the mean weight without draws,
where that is good enough. Otherwise `draw_quanta` draws the halos, and `control_variate` removes most of
their noise.
"""

import math
from typing import NamedTuple

import numpy as np

from ...aliases import Array
from ...numerics.compiled import allocating, entry
from ..importance.running_sums import SUMS, add_draw, controlled_mean
from ..importance.sobol import RANKS, REPLICATES, TABLE_TOO_SHORT, SobolTable, sobol_table, with_growing_table
from ..importance.stopping_rule import (
    BLEND_FROM,
    PROGRESS,
    next_draws,
    rare_event_error,
    relative_scatter,
    standard_error,
    tolerance_factor,
)
from ..importance.weights import Proposal, drop_surrogates, ln_weight, make_proposal
from ..marginaliser import Marginaliser
from ..special_cases import ln_l_one_quantum, whole_betas
from .control_variate import control_value, make_control_variate
from .draw_quanta import draw_by_halves, draw_in_order, make_inverse_cdf, make_tree
from .quanta_proposal import correct_tails, fit_proposal
from .weak_quanta import weak_estimate

# Quasi-random draws cannot beat an error of about 1 / draws, times this share of the weights' spread or this
# floor. Both are set so that the errors cover as they should in docs/scripts/sampled_errors.py.
_SPREAD_SHARE, _ERROR_FLOOR = 0.7, 0.08


class _Goal(NamedTuple):
    """The accuracy wanted of one whole beta. Where the other in the mixture outweighs it, it may be
    rougher."""

    tolerance: float
    max_draws: int
    other: float  # ln of the other's part in L, over this one's share of the mixture
    other_error: float


def quanta_sampler(bins: Array, tolerance: float, max_draws: int) -> Marginaliser:
    """For all but the special cases."""
    return with_growing_table(_sampled_loglike, sobol_table, bins, tolerance, max_draws)


@entry
def _sampled_loglike(
    ln_weights: Array,
    w: Array,
    bins: Array,
    beta: float,
    tolerance: float,
    max_draws: int,
    exponentials: Array,
    normals: Array,
    pool: Array,
) -> tuple[float, float]:
    """ln L and its error, as the mixture of two whole betas. The last three arguments are a `SobolTable`."""
    proposal, table = make_proposal(ln_weights, w, bins), SobolTable(exponentials, normals, pool)
    loglike, error = -np.inf, 0.0
    for number, share in whole_betas(beta):
        if share == 0:
            continue
        if number == 1:
            part, own = ln_l_one_quantum(ln_weights, w, bins), 0.0
        else:
            goal = _Goal(tolerance, max_draws, loglike - math.log(share), error)
            part, own = _many_quanta(proposal, number, goal, table)
        if own == TABLE_TOO_SHORT:
            return part, own
        part += math.log(share)
        loglike = np.logaddexp(loglike, part)
        # The two parts share their random numbers, so their errors add.
        error += (own - error) * (math.exp(part - loglike) if loglike > -np.inf else 1.0)
    return loglike, error


@allocating
def _many_quanta(proposal: Proposal, beta: float, goal: _Goal, table: SobolTable) -> tuple[float, float]:
    """ln L and its error, at a whole beta above 1."""
    # 1. Tilt the default halo towards the data. If the quanta are weak, their deviances simply add up.
    ln_bound = fit_proposal(proposal, beta)
    single = weak_estimate(proposal, beta)
    moved = correct_tails(proposal, beta)
    estimate, error = single.estimate, single.error + moved
    if error <= BLEND_FROM * goal.tolerance:
        return ln_bound + estimate, error
    # 2. Otherwise draw halos, doubling their number until the error of their mean weight is small enough.
    tolerance = goal.tolerance * tolerance_factor(proposal.general.bins, ln_bound)
    tolerance += max(tolerance - goal.other_error, 0.0) * math.exp(min(goal.other - ln_bound, 50.0))
    control = make_control_variate(proposal.tilt, proposal.deviances, beta)
    p, halo, in_order = proposal.tilt.p, proposal.halo, beta <= RANKS
    inverse_cdf = make_inverse_cdf(p, min(beta, RANKS))
    tree = make_tree(p[:1] if in_order else p, beta)  # only one of the two is used
    progress, sums, replicates = np.zeros(1, PROGRESS), np.zeros(1, SUMS), np.empty(REPLICATES)
    drop_surrogates(proposal)
    while True:
        draws = next_draws(progress[0], estimate, error, tolerance, goal.max_draws)
        if draws == 0:
            return ln_bound + progress[0].estimate, progress[0].error
        if draws > len(table.exponentials):
            return 0.0, TABLE_TOO_SHORT
        for draw in range(progress[0].done, draws):
            if in_order:
                size = draw_in_order(inverse_cdf, table.exponentials[draw], halo)
            else:
                size = draw_by_halves(tree, beta, draw, table.normals[draw], table.pool, halo)
            add_draw(sums[0], draw, ln_weight(proposal, beta, size), control_value(control, halo, size))
        estimate, spread, control_slope = controlled_mean(sums[0], draws, replicates)
        # The replicates may all miss the rare quanta, or all happen to round a jump in the weight alike.
        hidden_error = max(min(control.wrapped, 1 / draws), rare_event_error(single.strong, draws))
        hidden_error = control_slope * max(hidden_error, rare_event_error(single.penalised, draws))
        hidden_error = max(
            hidden_error, rare_event_error(single.p_spoiling, draws), rare_event_error(moved, draws)
        )
        hidden_error = max(
            hidden_error, max(_SPREAD_SHARE * spread, _ERROR_FLOOR) / draws, min(single.overshoot, 1 / draws)
        )
        error = standard_error(progress[0], draws, relative_scatter(replicates), hidden_error, estimate)
