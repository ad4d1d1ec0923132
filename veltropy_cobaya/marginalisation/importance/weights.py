"""The importance weight of a halo, and the intercept of the tangents."""

from typing import NamedTuple

import numpy as np

from ...aliases import Array
from ...counting.count_model import is_poisson, ln_background, ln_gamma_1p
from ...numerics.compiled import allocating, kernel
from ...numerics.elementary import log
from .deviance import DevianceTable, HaloDraw, half_deviance, make_deviance_table, sum_signals
from .general_bins import GeneralBins, general_deviance, general_tangents, make_general_bins
from .saddle_point import Tilt, make_tilt


class Proposal(NamedTuple):
    """All that is needed to draw halos at one point, and to weigh them."""

    tilt: Tilt
    deviances: DevianceTable
    general: GeneralBins
    halo: HaloDraw


@allocating
def make_proposal(ln_weights: Array, w: Array, bins: Array) -> Proposal:
    """One with a first guess at the tangents."""
    tilt, workspace = make_tilt(ln_weights, w, bins), len(ln_weights) + 3
    return Proposal(
        tilt,
        make_deviance_table(tilt),
        make_general_bins(bins),
        HaloDraw(np.empty(workspace, np.uint64), np.empty(workspace)),
    )


@kernel
def tangent_intercept(proposal: Proposal) -> float:
    """A, the tangents' sum at no signal. A Poisson bin adds q (ln(q / z) - 1) - ln q! + (z - 1) b."""
    tilt, bins = proposal.tilt, proposal.general.bins
    total, ln_means = general_tangents(proposal.general, tilt), tilt.direction
    for k in range(len(ln_means)):
        ln_means[k] = log(tilt.observed[k] / tilt.z[k])
    for k in range(len(bins)):
        q = bins[k].observed
        if q == 0:
            total += ln_background(0.0, bins[k])
        elif is_poisson(bins[k]):
            total += q * (ln_means[k] - 1) - ln_gamma_1p(q) + (tilt.z[k] - 1) * bins[k].background
    return total


@kernel
def drop_surrogates(proposal: Proposal) -> None:
    """Take the Poisson surrogates out of D, once the tilt is fitted. `general_deviance` takes their place."""
    for curve in proposal.general.curves:
        proposal.deviances.counts[curve.row] = 0


@kernel
def ln_weight(proposal: Proposal, beta: float, size: int) -> float:
    """-D + beta sum_i f_i penalty_i, for the halo in the first `size` places of `proposal.halo`.

    The second term gives back what the penalties took from the tilt.
    """
    tilt, deviances, halo, penalty = proposal.tilt, proposal.deviances, proposal.halo, 0.0
    for j in range(size):
        penalty += halo.shares[j] * tilt.penalty[halo.nodes[j]]
    sum_signals(deviances, halo, size)
    deviance = half_deviance(deviances, deviances.totals) + general_deviance(
        proposal.general, tilt.z, deviances.totals, deviances.units
    )
    return beta * penalty - deviance
