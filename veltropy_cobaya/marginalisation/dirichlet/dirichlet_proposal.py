"""The process from which halos are drawn, fitted to those that the data favour.

Along the tangents, ln P(counts) is A - f.h. Dividing the prior's gamma variates by the rates z + h imitates
that factor. It cannot make a rare node hold most of the halo, as a strong signal may demand, so one atom is
placed on purpose. A poor fit costs draws, and biases nothing.
"""

import math

import numpy as np

from ...aliases import Array
from ...numerics.compiled import allocating, kernel, reordering
from ...numerics.elementary import dot, exp, log, log_sum_exp
from ..importance.deviance import half_deviance, set_tangents
from ..importance.general_bins import match_poisson_surrogates
from ..importance.saddle_point import (
    Tilt,
    bin_curvature,
    bin_deviance,
    deviance_at_mean,
    expected_count,
    mean_over_nodes,
    set_slope_sums,
    sum_over_bins,
)
from ..importance.stopping_rule import if_large
from ..importance.weights import Proposal
from .draw_process import ProposalProcess, make_process
from .rates import find_z, shapes_of, subtract_least

_EM_TOLERANCE = 1e-5  # half the square of the last step, in the counts' standard deviations
_MOST_STEPS = 100  # of expectation maximisation; tangents that have not settled cost draws, and bias nothing
_DEFENSIVE_SHARE = 0.3  # the share of the atoms that are placed by the rates alone


@allocating
def find_tangents(proposal: Proposal, beta: float) -> Array:
    """Put the tangents at the halo f that maximises ln P(counts) + beta sum_i m_i ln f_i.

    Expectation maximisation: share the counts among the nodes, and take the best halo for those shares.
    Returns each node's responsibility, sum_k z_k w_ki: its share of the counts, for each unit of f.
    """
    tilt = proposal.tilt
    f, prior = tilt.p, shapes_of(tilt.ln_weights, beta)
    shapes, responsibility, events = np.empty(len(f)), np.empty(len(f)), np.empty(len(f))
    for k in range(len(tilt.z)):
        tilt.direction[k] = 1.0
    sum_over_bins(tilt.w, tilt.direction, events)
    for i in range(len(f)):
        events[i] += tilt.empty[i]
    subtract_least(tilt.ln_weights, events)
    moved = np.inf
    for step in range(_MOST_STEPS + 1):
        sum_over_bins(tilt.w, tilt.z, responsibility)
        for i in range(len(f)):
            shapes[i] = max(prior[i] + f[i] * responsibility[i], 1e-100)
        z = find_z(shapes, events, 0.0)
        for i in range(len(f)):
            # The tangents promise far too much of a strong node whose share is still growing. Take that back.
            tilt.penalty[i] = responsibility[i] * max(1 - f[i] * (z + events[i]) / shapes[i], 0.0)
            f[i] = shapes[i] / (z + events[i])
        if moved < _EM_TOLERANCE or step == _MOST_STEPS:
            break
        mean_over_nodes(tilt.w, f, tilt.signal)
        moved = deviance_at_mean(tilt)
        match_poisson_surrogates(proposal.general, tilt)
        for k in range(len(tilt.z)):
            tilt.z[k] = tilt.observed[k] / max(expected_count(tilt, k), 1e-280)
    set_slope_sums(tilt)
    set_tangents(proposal.deviances, tilt, True)
    return responsibility


@allocating
def fit_process(proposal: Proposal, alpha: float, h: Array) -> tuple[ProposalProcess, float]:
    """The process for h, measured from its least. Also the chance of a rare atom that spoils a halo."""
    tilt, n = proposal.tilt, len(h)
    shapes = shapes_of(tilt.ln_weights, alpha)
    z, rates, by_rate, by_fit, rare = find_z(shapes, h, 1.0), np.empty(n), np.empty(n), np.empty(n), 0.0
    for i in range(n):
        rates[i] = z + h[i]
        tilt.p[i] = shapes[i] / rates[i]  # the mean halo, less the share 1 / z that is left for the atom
    rest, centre = np.empty(len(tilt.z)), tilt.signal
    mean_over_nodes(tilt.w, tilt.p, rest)
    for i in range(n):
        by_rate[i] = tilt.ln_weights[i] - log(rates[i])
        deviance = _deviance_with_atom(proposal, rest, 1.0, i, 1 / z)
        by_fit[i] = tilt.ln_weights[i] - (h[i] - tilt.penalty[i]) / z - deviance
        spoiled = 1 - exp(-_deviance_with_atom(proposal, centre, 1 - 1 / rates[i], i, 1 / rates[i]))
        rare += shapes[i] * if_large(spoiled)
    ln_rate_sum, ln_fit_sum = _ln_sum(by_rate, tilt.change), _ln_sum(by_fit, tilt.change)
    for i in range(n):
        defensive = by_rate[i] - ln_rate_sum + math.log(_DEFENSIVE_SHARE)
        by_fit[i] = np.logaddexp(defensive, by_fit[i] - ln_fit_sum + math.log(1 - _DEFENSIVE_SHARE))
    return make_process(alpha, tilt.ln_weights, rates, by_fit, _spans(tilt, rates, alpha)), rare


@allocating
def rare_signal_risks(tilt: Tilt, alpha: float) -> Array:
    """For each bin, the chance that a halo can supply the signal at its tangent, and D if no signal comes.

    With little background, the counts may need a tiny share on a rare, strong node, which draws seldom have.
    """
    risks, shapes = np.empty((len(tilt.z), 2)), shapes_of(tilt.ln_weights, alpha)
    for k in range(len(risks)):
        per_count = tilt.z[k] / tilt.observed[k]
        for i in range(len(shapes)):
            tilt.change[i] = min(tilt.w[k, i] * per_count, 1.0)
        risks[k, 0], risks[k, 1] = dot(shapes, tilt.change), bin_deviance(tilt, k, 0.0)
    return risks


@kernel
def _ln_sum(terms: Array, workspace: Array) -> float:
    """As `log_sum_exp`, but the terms are kept."""
    for i in range(len(terms)):
        workspace[i] = terms[i]
    return log_sum_exp(workspace)


@kernel
def _deviance_with_atom(proposal: Proposal, signal: Array, kept: float, node: int, size: float) -> float:
    """D when an atom of this size on this node is added to the share `kept` of a signal."""
    deviances = proposal.deviances
    for k in range(len(deviances.totals)):
        deviances.totals[k] = size * deviances.signals[node, k]
    for k in range(len(signal)):
        deviances.totals[k] += min(kept * signal[k] / deviances.units[k], 1e24)
    return half_deviance(deviances, deviances.totals)


@allocating
def _spans(tilt: Tilt, rates: Array, alpha: float) -> Array:
    """Strata of equal span leave the least variance within them: (weight * step^2)^(1/3), node by node."""
    spans = np.zeros(len(rates))
    for i in range(len(rates)):
        tilt.change[i] = 1 / rates[i]
    for k in range(len(tilt.z)):
        _add_steps(tilt.w[k], tilt.signal[k], bin_curvature(tilt, k), tilt.change, spans)
    _add_steps(rates, alpha + 1, 1.0, tilt.change, spans)
    for i in range(len(spans)):
        spans[i] = exp((max(tilt.ln_weights[i], -600.0) + log(min(spans[i], 1e200) + 1e-30)) / 3)
    return spans


@reordering
def _add_steps(values: Array, centre: float, curvature: float, inverse_rates: Array, out: Array) -> None:
    """Add the square of the step from each node to the next in an atom's effect on `values`."""
    for i in range(1, len(out)):
        step = (values[i] - centre) * inverse_rates[i] - (values[i - 1] - centre) * inverse_rates[i - 1]
        out[i] += curvature * step * step
