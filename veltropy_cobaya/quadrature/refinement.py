"""The halving of panels until they resolve the marginal likelihood.

The marginalisation needs the mean of Poisson(n | w / beta) for every n up to the observed counts. A strong
signal squeezes these into thin layers beside a threshold; many counts make them narrow peaks. So each panel
is tested on the density, on the signals, and on the two extremes: no counts and all of them.
"""

import math

import numpy as np

from ..aliases import Array, Record
from ..counting.count_model import FEW_BINS, least_mean, poisson_background
from ..numerics.compiled import inlined, kernel, reordering
from ..numerics.elementary import exp, largest, log
from .panels import (
    ALL_COUNTS,
    ANY_COUNT,
    DENSITY,
    NO_COUNTS,
    NULL_RULES,
    ORDER,
    SIGNAL,
    TOTAL,
    WEIGHTS,
    Panels,
    ln_largest,
)

TOLERANCE = 1.5e-4  # on a panel's highest Legendre terms; its integral is some ten times better

# The rest are set so that ln L keeps its stated accuracy on the reference points, with the fewest panels.
_WIDEST_STEP = 1.2  # between nodes, in Poisson standard deviations
_LN_L_TOLERANCE = 4e-3  # on one panel's estimated share of the error in ln L
_PLAIN_COUNTS, _MAX_PRECISION = 8, 100.0  # the tolerance falls as the root of more counts, by at most this
_MAX_FACTOR = 300.0  # by which it widens where the signal is far too strong for the counts
_EXCESS_UNIT = 20.0  # unexplained signal events, beyond which the tolerance on ln L is relative
_UNRESOLVED_SHARE = 0.03  # of the tolerance, for a peak that may lie between two nodes
_SPECTRUM_FACTOR, _FINE_FACTOR = 10.0, 0.1  # on the tolerance of one bin: in a spectrum, and for fine nodes
_BACKGROUND_DILUTION = 4  # a spectrum's counts are mostly background, and ask for this much less precision
_EVENTS_PER_COUNT = 3  # the most signal that the data could allow, for each event observed
_LN_ACCURACY = 1e-5  # relative, of a logarithm far out in a tail, where only the logarithm matters
_NARROWEST = 1e-13  # of its speed: rounding leaves a narrower panel no distinct nodes


@kernel
def integrate_panel(panels: Panels, p: int, beta: float) -> None:
    """Integrate each of the integrands listed in `panels` over panel p, and estimate its error.

    With the density m(v), the chance of no counts is exp(-sum_k w_k / beta), and that of all the counts is
    this times prod_k (b_k + w_k / beta)^q_k, up to a constant.
    """
    panel, bins, w, sums, scratch = (
        panels.records[p],
        panels.bins,
        panels.w[p],
        panels.sums[p],
        panels.scratch[0],
    )
    density, no_counts, all_counts, total, values = (
        scratch.density,
        scratch.no_counts,
        scratch.all_counts,
        scratch.total,
        scratch.values,
    )
    nodes = w.shape[1]  # a fixed length would be unrolled, and then not vectorised
    ln_width = math.log(panel.high - panel.low)
    for j in range(nodes):
        density[j] = no_counts[j] = all_counts[j] = panels.ln_density[p, j] + ln_width
        total[j] = scratch.steps[j] = 0.0
    per_quantum = 1 / beta
    panel.ln_scale[DENSITY] = _integrate_logs(density, nodes, sums[DENSITY])
    ln_background_only = 0.0
    for k in range(len(bins)):
        if w[k, nodes - 1] == 0:  # what the fastest node cannot cause, no other can
            sums[SIGNAL + k, 0] = sums[SIGNAL + k, 1] = 0.0
            if per_quantum:
                q, floor = bins[k].observed, poisson_background(bins[k])
                ln_background_only += _ln_counts_factor(q, floor, least_mean(bins[k]))
            continue
        for j in range(nodes):
            total[j] += w[k, j]
            values[j] = density[j] * w[k, j]
        _integrate(values, nodes, sums[SIGNAL + k])
        if per_quantum and bins[k].observed:
            _add_counts(scratch, bins[k], w[k], per_quantum)
    panel.has_signal = largest(total) > 0

    for j in range(nodes):
        no_counts[j] -= total[j] * per_quantum
        all_counts[j] += ln_background_only - total[j] * per_quantum
        values[j] = density[j] * total[j]
    _integrate(values, nodes, sums[TOTAL])
    panel.ln_scale[NO_COUNTS] = _integrate_logs(no_counts, nodes, sums[NO_COUNTS])
    panel.ln_scale[ALL_COUNTS] = _integrate_logs(all_counts, nodes, sums[ALL_COUNTS])
    panel.ln_unresolved = -np.inf
    if largest(scratch.steps) > _WIDEST_STEP**2:
        ln_bound = panel.ln_scale[DENSITY] + _ln_likeliest(bins, w, per_quantum)
        if ln_bound - panel.ln_scale[ALL_COUNTS] > _LN_ACCURACY * abs(ln_bound) - 1:
            panel.ln_unresolved = ln_bound
    ratio = exp(panel.ln_scale[NO_COUNTS] - panel.ln_scale[DENSITY])
    for j in range(nodes):
        mu = total[j] * per_quantum
        values[j] = density[j] * mu if mu < 1e-6 else density[j] - ratio * no_counts[j]
    _integrate(values, nodes, sums[ANY_COUNT])


@inlined
def _ln_counts_factor(q: float, mean: float, least: float) -> float:
    """q ln(mean + u) - u, where u is any unknown background, which tops the mean up to `least`."""
    raised = max(mean, least)
    return q * log(raised) - (raised - mean)


@inlined
def _add_counts(scratch: Record, bin: Record, w: Array, per_quantum: float) -> None:
    """Add that factor to `all_counts`, and to `steps` the square of each step in the bin's mean, over it."""
    all_counts, steps, ln_factor = scratch.all_counts, scratch.steps, scratch.ln_factor
    q, floor, least = bin.observed, poisson_background(bin), least_mean(bin)
    for j in range(len(w)):
        ln_factor[j] = _ln_counts_factor(q, floor + w[j] * per_quantum, least)
        all_counts[j] += ln_factor[j]
    for j in range(len(w) - 1):  # the factor's slope is q over the mean
        steps[j] += (w[j + 1] - w[j]) * (per_quantum / q) * (ln_factor[j + 1] - ln_factor[j])


@kernel
def _ln_likeliest(bins: Array, w: Array, per_quantum: float) -> float:
    """A bound on ln of the counts' factor in `all_counts`, anywhere in a panel."""
    total = 0.0
    for k in range(len(bins)):
        least, most, q, floor = w[k, 0], w[k, 0], bins[k].observed, poisson_background(bins[k])
        for j in range(1, ORDER):
            least, most = min(least, w[k, j]), max(most, w[k, j])
        likeliest = min(max(least * per_quantum, q - floor), most * per_quantum)
        total += _ln_counts_factor(q, floor + likeliest, least_mean(bins[k])) - likeliest
    return total


@reordering
def _integrate(values: Array, nodes: int, out: Array) -> None:
    """Write the Lobatto rule's integral, and its error by three null rules: one alone may vanish by
    chance."""
    total = third = second = first = 0.0
    for j in range(nodes):
        total += WEIGHTS[j] * values[j]
        third += NULL_RULES[0, j] * values[j]
        second += NULL_RULES[1, j] * values[j]
        first += NULL_RULES[2, j] * values[j]
    out[0], out[1] = total, abs(first) + abs(second) + abs(third) / 2


@kernel
def _integrate_logs(values: Array, nodes: int, out: Array) -> float:
    """Turn logarithms into values over the largest, integrate those, and return ln of the largest."""
    top, bottom = -1e300, np.inf
    for j in range(ORDER):
        top, bottom = max(top, values[j]), min(bottom, values[j])
    for j in range(nodes):
        values[j] = exp(values[j] - top)
    _integrate(values, nodes, out)
    if top - bottom < _LN_ACCURACY * abs(top):  # so far out in a tail that its logarithm is known well enough
        out[1] = 0.0
    return top


@inlined
def refine(panels: Panels, n: int, fine: bool) -> int:
    """Halve those of the first n panels that are unresolved, as far as there is room. Returns the new n."""
    _sum_panels(panels, n)
    bins, records, sums, totals = panels.bins, panels.records[:n], panels.sums, panels.totals
    counts, explained, spectrum, per_total = 0.0, 0.0, len(bins) > FEW_BINS, 1 / totals[DENSITY]
    for k in range(len(bins)):
        counts += bins[k].observed
        explained += bins[k].observed * log(
            1 + min(_mean_signal(panels, k) / poisson_background(bins[k]), 1e300)
        )
    # More counts measure the signal better, and so need it better. Those of a spectrum are mostly background.
    precision = min(math.sqrt(1 + bins[0].observed / _PLAIN_COUNTS), _MAX_PRECISION)
    tolerance = TOLERANCE / (max(precision / _BACKGROUND_DILUTION, 1.0) if spectrum else precision)
    # Where the signal is far too strong for the counts, ln L is large, and needs only relative accuracy.
    minus_ln_no_counts = (
        ln_largest(records, DENSITY)
        - ln_largest(records, NO_COUNTS)
        + log(totals[DENSITY] / totals[NO_COUNTS])
    )
    tolerance_factor = min(max(minus_ln_no_counts - _EVENTS_PER_COUNT * counts, 1.0), _MAX_FACTOR)
    excess = max((totals[TOTAL] * per_total - min(explained, _EVENTS_PER_COUNT * counts)) / _EXCESS_UNIT, 1.0)
    # Many quanta multiply an error in one, so what may hide is set against the chance of any count.
    negligible = (
        _UNRESOLVED_SHARE
        * tolerance
        * tolerance_factor
        * totals[ALL_COUNTS]
        * totals[ANY_COUNT]
        / totals[DENSITY]
    )
    ln_negligible = ln_largest(records, ALL_COUNTS) + log(negligible)
    for p, panel in enumerate(records):
        panel.pending, panel.ln_l_variance = panel.ln_unresolved > ln_negligible, 0.0
        for f in range(SIGNAL):
            allowed = tolerance * totals[f] * (tolerance_factor if f < DENSITY else 1.0)
            panel.pending |= panel.share[min(f, DENSITY)] * sums[p, f, 1] > allowed + 1e-300
    # The bins' errors add in quadrature, so a small part of a group's signal can be rough, unless its events
    # rest on it. Resolving every bin alike would make the panels grow with the bins.
    tolerance *= _FINE_FACTOR if fine else _SPECTRUM_FACTOR if spectrum else 1.0
    for k in range(len(bins)):
        own = _mean_signal(panels, k)
        allowed = tolerance * math.sqrt(own) * math.sqrt(panels.signal[panels.owners[k]])
        per_event = 1 / (max(bins[k].background + own, least_mean(bins[k])) + 1e-300)
        for p, panel in enumerate(records):
            error = panel.share[DENSITY] * sums[p, SIGNAL + k, 1] * per_total
            panel.pending |= error > allowed + 1e-300
            panel.ln_l_variance += (bins[k].observed * per_event * error) ** 2
    for panel in records:
        panel.pending |= panel.ln_l_variance > (_LN_L_TOLERANCE * excess) ** 2
        panel.pending &= panel.high - panel.low > _NARROWEST * panel.high and n < len(panels.records)
        if panel.pending:
            upper, middle = panels.records[n], (panel.low + panel.high) / 2
            upper.low, upper.high, upper.above, upper.pending = middle, panel.high, panel.above, True
            panel.high, panel.above = middle, n
            n += 1
    return n


@kernel
def _sum_panels(panels: Panels, n: int) -> None:
    """Set the first n panels' shares, the totals and the groups' signals."""
    records, totals = panels.records[:n], panels.totals
    for scale in range(3):
        top = ln_largest(records, scale)
        for panel in records:
            panel.share[scale] = exp(panel.ln_scale[scale] - top)
    for f in range(len(totals)):
        totals[f] = 0.0
        for p in range(n):
            totals[f] += records[p].share[min(f, DENSITY)] * panels.sums[p, f, 0]
    for group in range(len(panels.signal)):
        panels.signal[group] = 0.0
    for k in range(len(panels.bins)):
        panels.signal[panels.owners[k]] += _mean_signal(panels, k)


@inlined
def _mean_signal(panels: Panels, k: int) -> float:
    """The mean of w_k over the default halo, in events."""
    return panels.totals[SIGNAL + k] / panels.totals[DENSITY]
