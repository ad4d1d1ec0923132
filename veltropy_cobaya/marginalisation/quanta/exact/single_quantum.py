"""g(n), the distribution of the counts that one quantum causes, under the tilt of `rescaling`."""

import math
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....counting.count_model import ln_background
from ....numerics.compiled import allocating, inlined, kernel
from ....numerics.elementary import dot, exp, largest, ln_factorial, log, total_of
from ...special_cases import LARGE_BETA
from .series import rescale, unless_negligible


class Quanta(NamedTuple):
    """`beta` quanta, each of which lands on a node and then causes Poisson counts of mean w / beta."""

    beta: float
    ln_weights: Array
    w: Array  # [bin, node]
    shape: Array  # observed + 1 for the leading bins, which hold all the counts
    ln_backgrounds: Array  # [leading bin, count]
    # The rest is workspace.
    ln_no_counts: Array  # [node], ln P(the node, and no counts)
    weights: Array  # [node], under the tilt
    terms: Array  # [node], of whichever sum is being taken
    products: Array  # [cell of the axes after the first, node], over those axes
    mean: Array  # [leading bin, node], the tilted mean count
    ln_mean: Array
    ln_series: Array  # and roughly its exponential series, cut at the observed count


@allocating
def allocate_quanta(n_nodes: int, bins: Array) -> tuple[Array, Array, Array, Array]:
    """What `view_quanta` needs besides the point: the shape, the backgrounds, and two blocks of workspace."""
    axes = minor_cells = 1
    while axes < len(bins) and bins[axes].observed > 0:
        minor_cells *= int(bins[axes].observed) + 1
        axes += 1
    shape, ln_backgrounds = np.empty(axes, np.int64), np.empty((axes, int(bins[0].observed) + 1))
    for k in range(axes):
        shape[k] = bins[k].observed + 1
        for n in range(shape[k]):
            ln_backgrounds[k, n] = ln_background(float(n), bins[k])
    return shape, ln_backgrounds, np.empty((3 + minor_cells, n_nodes)), np.empty((3, axes, n_nodes))


@inlined
def view_quanta(
    beta: float, ln_weights: Array, w: Array, workspace: tuple[Array, Array, Array, Array]
) -> Quanta:
    """For kernels only, where naming the parts of a block counts no references and so costs nothing."""
    shape, ln_backgrounds, nodes, means = workspace
    parts = nodes[0], nodes[1], nodes[2], nodes[3:], means[0], means[1], means[2]
    return Quanta(beta, ln_weights, w, shape, ln_backgrounds, *parts)


@kernel
def set_no_count_weights(quanta: Quanta) -> float:
    """Set ln(m_i) - sum_k w_ki / beta at each node, less its maximum, which is returned.

    These are the weights m' of appendix A of arXiv:1809.02323: the chance of the node, and of no count from
    it.
    """
    ln_no_counts, per_quantum = quanta.ln_no_counts, 1 / quanta.beta
    for i in range(len(ln_no_counts)):
        ln_no_counts[i] = quanta.ln_weights[i]
    for k in range(len(quanta.w)):
        for i in range(len(ln_no_counts)):
            ln_no_counts[i] -= quanta.w[k, i] * per_quantum
    top = largest(ln_no_counts)
    for i in range(len(ln_no_counts)):
        ln_no_counts[i] -= top
    return top


@kernel
def weigh_nodes(quanta: Quanta, tilt: Array, counts: Array) -> float:
    """Weigh the nodes under a tilt, write each bin's mean signal count, and return ln of the weights' scale.

    A node's weight holds the exponential series of its tilted mean x, cut at the observed q. That is roughly
    exp(x) below q and (e x / q)^q above; `one_quantum_counts` divides by the very same, so no error remains.
    """
    weights = quanta.weights
    for i in range(len(weights)):
        weights[i] = quanta.ln_no_counts[i]
    for k in range(len(tilt)):
        w, q = quanta.w[k], float(quanta.shape[k] - 1)
        mean, ln_mean, ln_series = quanta.mean[k], quanta.ln_mean[k], quanta.ln_series[k]
        ln_factor, ln_q = tilt[k] - log(quanta.beta), log(max(q, 1.0))
        factor = exp(min(ln_factor, 700.0))
        for i in range(len(w)):
            ln_mean[i] = max(log(w[i]), -1e100) + ln_factor
        for i in range(len(w)):
            mean[i] = min(w[i] * factor, q)
        for i in range(len(w)):
            ln_series[i] = mean[i] + q * max(ln_mean[i] - ln_q, 0.0)
            weights[i] += ln_series[i]
    top = largest(weights)
    for i in range(len(weights)):
        weights[i] = exp(weights[i] - top)
    for k in range(len(tilt)):
        counts[k] = quanta.beta * dot(weights, quanta.mean[k]) / total_of(weights)
    return top


@kernel
def one_quantum_counts(quanta: Quanta, ln_scale: float, g: Array) -> float:
    """Write g(n) exp(n . tilt), over its largest term, for the tilt last given to `weigh_nodes`.

    `ln_scale` is what that returned. The result is ln of all that g has been divided by.
    """
    row, products = quanta.terms, quanta.products
    for i in range(len(row)):
        products[0, i] = unless_negligible(quanta.weights[i])
    cells = 1
    for k in range(len(quanta.shape) - 1, 0, -1):
        for n in range(quanta.shape[k] - 1, -1, -1):
            _poisson_row(quanta, k, n, row)
            for cell in range(cells):
                source, target = products[cell], products[n * cells + cell]
                for i in range(len(row)):
                    target[i] = unless_negligible(source[i] * row[i])
        cells *= quanta.shape[k]
    for n in range(quanta.shape[0]):
        _poisson_row(quanta, 0, n, row)
        for cell in range(cells):
            g[n * cells + cell] = dot(row, products[cell])
    ln_scale += rescale(g)
    return _ln_no_counts(quanta) if quanta.beta > LARGE_BETA and g[0] == 1 and ln_scale > -0.5 else ln_scale


@inlined
def _poisson_row(quanta: Quanta, k: int, n: int, row: Array) -> None:
    """Write x^n / n!, over the series' rough sum, at every node."""
    ln_mean, ln_series, ln_n_factorial = quanta.ln_mean[k], quanta.ln_series[k], ln_factorial(n)
    for i in range(len(row)):
        row[i] = unless_negligible(exp(n * ln_mean[i] - ln_series[i] - ln_n_factorial))


@kernel
def _ln_no_counts(quanta: Quanta) -> float:
    """ln g(0), to full precision when it is so near zero that only a large beta makes it count."""
    deficit = 0.0
    for i in range(len(quanta.ln_weights)):
        deficit += math.exp(quanta.ln_weights[i]) * math.expm1(-total_of(quanta.w[:, i]) / quanta.beta)
    return math.log1p(deficit)
