"""The cases that are simple under either prior and for any counts: beta = 1 or infinity, no signal, L = 0."""

import math

import numpy as np

from ..aliases import Array
from ..counting.count_model import add_ln_counts, ln_count, ln_gamma_1p, needs_signal
from ..numerics.compiled import allocating, entry, inlined, kernel
from ..numerics.elementary import dot, exp, log_sum_exp, total_of

LARGE_BETA = 1e4  # from here on, a power beta of a sum near 1 is taken through log1p
_UNDERFLOW = 1e-200  # a smaller mean signal is summed in logarithms


@entry
def special_case(ln_weights: Array, w: Array, bins: Array, beta: float) -> float:
    """ln L if the halo is irrelevant or the counts are impossible, and otherwise NaN."""
    has_signal = False
    for k in range(len(w)):
        has_signal = has_signal or total_of(w[k]) != 0
    if beta == np.inf or not has_signal:  # which also keeps the plateau without signal exactly level
        return ln_l_default_halo(ln_weights, w, bins)
    return -np.inf if is_impossible(ln_weights, w, bins) else np.nan


@allocating
def ln_l_default_halo(ln_weights: Array, w: Array, bins: Array) -> float:
    """Infinite beta: the sum over k of ln P(q_k | sum_i m_i w_ki), the ordinary likelihood."""
    weights, total = np.empty(len(ln_weights)), 0.0
    for i in range(len(weights)):
        weights[i] = exp(ln_weights[i])
    for k in range(len(bins)):
        mean = dot(weights, w[k])
        if mean < _UNDERFLOW and needs_signal(bins[k]):
            total += bins[k].observed * _ln_mean(ln_weights, w[k]) - ln_gamma_1p(bins[k].observed)
        else:
            total += ln_count(bins[k], mean)
    return total


@kernel
def _ln_mean(ln_weights: Array, w: Array) -> float:
    """ln(sum_i m_i w_i). Without background, a signal that underflows still sets the probability."""
    total = -np.inf
    for i in range(len(w)):
        total = np.logaddexp(total, ln_weights[i] + math.log(w[i]))
    return total


@entry
def one_quantum_case(ln_weights: Array, w: Array, bins: Array) -> float:
    """An entry of its own, so that a run under the default halo need not compile it."""
    return ln_l_one_quantum(ln_weights, w, bins)


@allocating
def ln_l_one_quantum(ln_weights: Array, w: Array, bins: Array) -> float:
    """beta = 1, where the whole halo is on one node: ln(sum_i m_i prod_k P(q_k | w_ki))."""
    terms = np.empty(len(ln_weights))
    for i in range(len(terms)):
        terms[i] = ln_weights[i]
    add_ln_counts(w, bins, terms)
    return log_sum_exp(terms)


@kernel
def is_impossible(ln_weights: Array, w: Array, bins: Array) -> bool:
    """Whether some bin holds counts that neither background nor signal can cause."""
    for k in range(len(bins)):
        explained = not needs_signal(bins[k])
        if not explained:
            for i in range(len(ln_weights)):
                explained |= w[k, i] > 0 and ln_weights[i] > -np.inf
        if not explained:
            return True
    return False


@inlined
def whole_betas(beta: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """The whole numbers on either side of beta, with their shares in the mixture that stands for it."""
    whole = np.floor(beta)
    return (whole, 1 - (beta - whole)), (whole + 1, beta - whole)
