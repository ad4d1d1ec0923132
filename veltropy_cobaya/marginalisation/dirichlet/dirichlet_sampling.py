"""ln L under the Dirichlet prior and its standard error, by importance sampling.

In the terms of `importance`, with h = -t, L is exp(A) times the prior's mean of exp(-f.h - D). Without D,
that mean is a contour integral. So the draws need only give the ratio of the two means, in which most of
their noise cancels.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ...aliases import Array, Record
from ...counting.bins import BIN
from ...numerics.compiled import allocating, entry, kernel
from ...numerics.elementary import exp, log, total_of
from ..importance.running_sums import SUMS, add_draw
from ..importance.saddle_point import overshoot_bound
from ..importance.sobol import REPLICATES, SEED, TABLE_TOO_SHORT, sobol_table, with_growing_table
from ..importance.stopping_rule import (
    PROGRESS,
    drop_from_no_signal,
    next_draws,
    rare_event_error,
    relative_scatter,
    standard_error,
    tolerance_factor,
)
from ..importance.weights import Proposal, drop_surrogates, ln_weight, make_proposal, tangent_intercept
from ..marginaliser import Marginaliser
from .contour_integral import contour_integral
from .dirichlet_proposal import find_tangents, fit_process, rare_signal_risks
from .draw_process import BLOCK, USED_COLUMNS, Block, NormalTable, ProposalProcess, draw_block, make_block
from .outcomes import Outcomes, outcomes_up_to
from .rates import subtract_least

_MAX_FACTOR = 10.0  # on the tolerance, until the quanta's is larger
_EXCLUDED_DROP = 10.0  # this far below ln L without signal, the tolerance starts to widen
_SKEW = 1.5  # the weights are skewed, so eight replicates tend to lie low together and scatter too little
_FEW_COUNTS = 1e-6  # a node that accounts for less is left out of a halo's signal


class Draws(NamedTuple):
    """The means to draw halos at one point, and the latest block of them."""

    proposal: Proposal
    process: ProposalProcess
    h: Array  # [node], the tangents' fall, measured from its least
    responsibility: Array  # [node], as `find_tangents` gives it
    ln_bound: float  # the tangents' value where h is 0
    ln_norm: float  # what the block's ln_ratios leave out
    rare: float  # the chance of an atom that spoils a halo on its own, which few draws could miss
    overshoot: float  # see `overshoot_bound`
    block: Block
    ln_tangent: Array  # [halo], ln of its weight along the tangents, over the bound
    ln_true: Array  # [halo], and with the deviance


def dirichlet_sampler(bins: Array, tolerance: float, max_draws: int) -> Marginaliser:
    """For all but the special cases."""
    return with_growing_table(
        _sampled_loglike, lambda draws: (outcomes_up_to(()), normal_table(draws)), bins, tolerance, max_draws
    )


@lru_cache(maxsize=4)
def normal_table(draws: int) -> NormalTable:
    """The Sobol table, laid out for blocks of halos."""
    normals = np.array(sobol_table(draws).normals[:, :USED_COLUMNS].T, float, order="C")
    pool = np.random.default_rng(SEED).permutation(sobol_table(draws).pool.astype(float))
    pool = np.concatenate([pool, pool[:BLOCK]])
    return NormalTable(normals, log_ndtr(normals), pool, log_ndtr(pool))


@entry
def _sampled_loglike(
    ln_weights: Array,
    w: Array,
    bins: Array,
    beta: float,
    tolerance: float,
    max_draws: int,
    no_counts: Outcomes,
    numbers: NormalTable,
) -> tuple[float, float]:
    """ln L and its error, from blocks of draws until the stopping rule ends them."""
    draws = make_draws(ln_weights, w, bins, beta)
    ln_known = contour_integral(ln_weights, draws.h.reshape(1, -1), np.zeros(1, BIN), beta - 1, no_counts)
    risks, sums, progresses = (
        rare_signal_risks(draws.proposal.tilt, beta - 1),
        np.zeros(2, SUMS),
        np.zeros(1, PROGRESS),
    )
    progress, estimate, error, allowed = progresses[0], 0.0, np.inf, tolerance
    while True:
        size = next_draws(progress, estimate, error, allowed, max_draws)
        if size == 0:
            return draws.ln_bound + progresses[0].estimate, progresses[0].error
        if size > numbers.normals.shape[1]:
            return 0.0, TABLE_TOO_SHORT
        for first in range(progress.done, size, BLOCK):
            weigh_block(draws, numbers, first, first)
            for j in range(BLOCK):
                add_draw(sums[0], first + j, draws.ln_true[j], 0.0)
                add_draw(sums[1], first + j, draws.ln_tangent[j], 0.0)
        ln_mean, ln_ratio, scatter, hidden_error = _estimate(sums[0], sums[1], ln_known, size)
        estimate = ln_mean + ln_ratio
        for k in range(len(risks)):
            hidden_error = max(
                hidden_error,
                rare_event_error(risks[k, 0], size) * math.expm1(min(risks[k, 1], -ln_ratio, 700.0)),
            )
        hidden_error = max(hidden_error, rare_event_error(draws.rare, size), min(draws.overshoot, 1 / size))
        error = standard_error(progress, size, _SKEW * scatter, hidden_error, estimate)
        allowed = tolerance * _tolerance_factor(bins, draws.ln_bound + ln_mean)


@allocating
def make_draws(ln_weights: Array, w: Array, bins: Array, beta: float) -> Draws:
    """Fit the tangents and the proposal at one point."""
    proposal = make_proposal(ln_weights, w, bins)
    responsibility, h, raised = (
        find_tangents(proposal, beta),
        np.empty(len(ln_weights)),
        np.empty(len(ln_weights)),
    )
    for i in range(len(h)):
        h[i] = raised[i] = proposal.tilt.penalty[i] - proposal.tilt.slope_sum[i]
    least = subtract_least(ln_weights, raised)
    ln_bound = tangent_intercept(proposal) - least
    overshoot = overshoot_bound(proposal.tilt, beta)
    process, rare = fit_process(proposal, beta - 1, raised)
    drop_surrogates(proposal)
    ln_norm, block = 0.0, make_block(process)
    for i in range(len(h)):
        h[i] -= least
        ln_norm -= (beta - 1) * exp(ln_weights[i]) * log(process.rates[i])
    return Draws(
        proposal,
        process,
        h,
        responsibility,
        ln_bound,
        ln_norm,
        rare,
        overshoot,
        block,
        np.empty(BLOCK),
        np.empty(BLOCK),
    )


@kernel
def weigh_block(draws: Draws, numbers: NormalTable, first: int, seed: int) -> None:
    """Draw a block of halos, and write their weights."""
    draw_block(draws.process, numbers, first, seed, draws.block)
    shares, halo = draws.block.shares, draws.proposal.halo
    ln_tangent, responsibility = draws.ln_tangent, draws.responsibility
    for j in range(len(ln_tangent)):
        ln_tangent[j] = draws.ln_norm + draws.block.ln_ratios[j]
    for i in range(len(shares)):
        row, h = shares[i], draws.h[i]
        for j in range(len(ln_tangent)):
            ln_tangent[j] -= row[j] * h
    for j in range(BLOCK):
        size = 0
        for i in range(len(shares)):  # at small beta, most nodes hold next to nothing
            halo.nodes[size], halo.shares[size] = i, shares[i, j]
            size += shares[i, j] * responsibility[i] > _FEW_COUNTS
        draws.ln_true[j] = max(ln_tangent[j] + ln_weight(draws.proposal, 1.0, size), -1e20)


@kernel
def _tolerance_factor(bins: Array, ln_bound: float) -> float:
    """The factor on the tolerance where the data exclude a point. It starts sooner than the quanta's.

    Those can all be too slow to see, which is easy to sum. Here a strong signal always leaves some events.
    """
    own = min(max(drop_from_no_signal(bins, ln_bound) / _EXCLUDED_DROP, 1.0) ** 2, _MAX_FACTOR)
    return max(own, tolerance_factor(bins, ln_bound))


@kernel
def _estimate(true: Record, tangent: Record, ln_known: float, size: int) -> tuple[float, float, float, float]:
    """ln of the mean weight along the tangents, and of the true one over that.

    Also their product's relative error by the replicates' scatter, and what that may not show.
    """
    above, below = total_of(true.weights), total_of(tangent.weights)
    ln_mean = tangent.ln_unit + math.log(below / size)
    ln_ratio = true.ln_unit - tangent.ln_unit + math.log(above / below)
    if math.isnan(ln_known):
        return ln_mean, ln_ratio, relative_scatter(true.weights), 0.0
    squares = 0.0
    for replicate in range(REPLICATES):
        squares += (true.weights[replicate] / above - tangent.weights[replicate] / below) ** 2
    # A few halos that outweigh the rest would do so in both sums, and hide their own noise. And where a
    # halo is nearly one atom, the replicates may all round its nodes' probabilities alike.
    hidden_error = abs(ln_ratio) * (relative_scatter(tangent.weights) ** 2 + (ln_mean - ln_known) ** 2)
    hidden_error = max(hidden_error, min(abs(ln_ratio), 1.0) / size)
    return ln_known, ln_ratio, math.sqrt(squares * REPLICATES / (REPLICATES - 1)), hidden_error
