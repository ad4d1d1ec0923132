"""The probability of the counts in several bins, summed exactly over the quanta.

One quantum causes the signal counts n = (n_1, n_2, ...) with the probability

    g(n) = sum_i m_i prod_k Poisson(n_k | w_ki / beta).

The quanta are independent, so L is g convolved beta times with itself and once with the backgrounds, at n =
q. This equals the sum over partitions of appendix B of arXiv:1809.02323, and costs far less.
"""

import math
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....counting.count_model import ln_background
from ....numerics.compiled import entry, inlined, kernel
from ....numerics.elementary import dot, total_of
from ...special_cases import ln_l_one_quantum, whole_betas
from .log_convolution import log_convolution
from .rescaling import Search, find_tilt, tilted_background
from .series import (
    NEGLIGIBLE,
    Box,
    convolve,
    convolve_axis,
    power_by_recurrence,
    power_by_squaring,
    recurrence_is_safe,
)
from .single_quantum import Quanta, allocate_quanta, one_quantum_counts, set_no_count_weights, view_quanta

MAX_OUTCOMES = 50_000  # the limit on the product of (observed + 1)
_LN_SAFE = math.log(1e15 * NEGLIGIBLE)  # a tilted probability above beta times this has lost nothing


_DEVIANCE_TARGETS = (100.0, 0.01)  # of the tilt: a loose one nearly always keeps the counts from underflowing


class _Work(NamedTuple):
    box: Box
    search: Search
    g: Array
    first: Array  # the two factors of g's power
    second: Array


@inlined
def _view_work(shape: Array, workspace: tuple[Array, Array, Array]) -> _Work:
    """Names for the parts of the workspace."""
    cells, axes, offsets = workspace
    box = Box(shape, offsets, cells[0], cells[1], cells[2], cells[3])
    search = Search(axes[0], axes[1], axes[2], axes[3], axes[4], axes[5], cells[4])
    return _Work(box, search, cells[5], cells[6], cells[7])


@entry
def exact_sum(ln_weights: Array, w: Array, bins: Array, beta: float) -> float:
    """ln L for all but the special cases. The arguments are those of a `Marginaliser`."""
    size = 1.0
    for k in range(len(bins)):
        size *= bins[k].observed + 1 if bins[k].observed == np.floor(bins[k].observed) else np.inf
    if size > MAX_OUTCOMES:
        raise ArithmeticError(
            "the observed counts are too many, or fractional, for a beta other than 1 or infinity"
        )
    workspace, cells = allocate_quanta(len(ln_weights), bins), int(size)
    sum_workspace = np.empty((8, cells)), np.empty((6, len(workspace[0]))), np.empty(cells, np.uint64)

    loglike = -np.inf
    for number, share in whole_betas(beta):
        if share > 0 and number == 1:
            loglike = math.log(share) + ln_l_one_quantum(ln_weights, w, bins)
        elif share > 0:
            part = _many_quanta(ln_weights, w, bins, number, workspace, sum_workspace)
            loglike = np.logaddexp(loglike, math.log(share) + part)
    return loglike


@kernel
def _many_quanta(
    ln_weights: Array, w: Array, bins: Array, beta: float, workspace: tuple, sum_workspace: tuple
) -> float:
    """ln L at a whole beta above 1. The counts are tilted so that q does not underflow, and the tilt is
    undone."""
    quanta = view_quanta(beta, ln_weights, w, workspace)
    work = _view_work(quanta.shape, sum_workspace)
    tilt = work.search.tilt
    ln_no_count_scale, ln_empty_bins = set_no_count_weights(quanta), 0.0
    for k in range(len(bins)):
        if k < len(tilt):
            tilt[k] = 0.0
        else:
            ln_empty_bins += ln_background(0.0, bins[k])
    for target in _DEVIANCE_TARGETS:
        ln_g = ln_no_count_scale + find_tilt(quanta, target, work.search)
        ln_g = one_quantum_counts(quanta, ln_g, work.g)
        ln_scale, ln_p = _tilted_probability(quanta, work)
        if ln_p > _LN_SAFE + math.log(quanta.beta):
            return ln_empty_bins + quanta.beta * ln_g + ln_scale + ln_p
    return ln_empty_bins + log_convolution(quanta, work.box, work.g, work.first)


@kernel
def _tilted_probability(quanta: Quanta, work: _Work) -> tuple[float, float]:
    """ln of the background * g^beta at the observed counts, in two parts: a scale, and a probability."""
    box, search, g, first, second = work
    tilt, row = search.tilt, search.background
    ln_mass = quanta.beta * math.log1p(g[0] - 1 + total_of(g[1:]))
    ln_scale, ln_p = ln_mass, -ln_mass
    # The power is left as two factors, since the last convolution is needed at the observed counts only.
    if recurrence_is_safe(box, g, quanta.beta):
        power_by_recurrence(box, g, quanta.beta, first)
        for i in range(len(g)):
            second[i] = 0.0 if i else 1.0
    else:
        ln_p += 2 * power_by_squaring(box, g, np.floor(quanta.beta / 2), first)
        for i in range(len(g)):
            second[i] = first[i]
        if quanta.beta % 2:
            ln_p += convolve(box, second, g)
    for k in range(len(tilt)):
        ln_scale += tilted_background(quanta, k, tilt[k], row) - (quanta.shape[k] - 1) * tilt[k]
        convolve_axis(box, second, k, row)
    return ln_scale, ln_p + math.log(dot(first, second[::-1]))


def obstacle_to_exact_sum(observed: Array) -> str | None:
    """Why these counts cannot be summed over, if that is so."""
    if np.any(observed % 1):
        return "some observed counts are fractional"
    ln_outcomes = np.log1p(observed).sum()
    if ln_outcomes > math.log(MAX_OUTCOMES + 0.5):
        return (
            "the observed counts are too many: the product of (observed + 1) over all bins is about "
            f"10^{ln_outcomes / math.log(10):.1f}, and the limit is {MAX_OUTCOMES:,}"
        )
    return None
