"""The halving of panels until they resolve the marginal likelihood.

The marginalisation needs the mean of Poisson(n | w / beta) for every n up to the observed counts. A strong
signal squeezes these into thin layers beside a threshold; many counts make them narrow peaks. So each panel
is tested on the density, on the signals, and on the two extremes: no counts and all of them.
"""

import math

import numpy as np

from ..aliases import Array, Record
from ..numerics.compiled import inlined, kernel, merged, outermost, reordering
from ..numerics.elementary import exp, largest, log
from .panels import ACTIVE, DENSITY, FULL, NULL, ORDER, SIGNAL, SILENT, TOTAL, WEIGHTS, Panels, ln_largest

TOLERANCE = 1.5e-4  # on a panel's highest Legendre terms; its integral is some ten times better
FEW_BINS = 8  # more than this are a spectrum, in which no one bin is given much care
_WIDEST_STEP = 1.2  # between nodes, in Poisson standard deviations
_MISFIT = 4e-3  # on one panel's estimated share of the error in ln L


@kernel
def assess(panels: Panels, p: int, beta: float) -> None:
    """Integrate one panel, and estimate its errors."""
    panel, bins, w, sums, room = panels.records[p], panels.bins, panels.w[p], panels.sums[p], panels.room[0]
    density, silent, full, total, values = room.density, room.silent, room.full, room.total, room.values
    nodes = w.shape[1]  # a fixed length would be unrolled, and then not vectorised
    ln_width = math.log(panel.high - panel.low)
    for j in range(nodes):
        density[j] = silent[j] = full[j] = panels.ln_density[p, j] + ln_width
        total[j] = room.steps[j] = 0.0
    per_quantum = 1 / beta
    panel.ln_scale[DENSITY] = _integrate_logs(density, nodes, sums[DENSITY])
    ln_idle = 0.0
    for k in range(len(bins)):
        if w[k, nodes - 1] == 0:  # what the fastest node cannot cause, no other can
            sums[SIGNAL + k, 0] = sums[SIGNAL + k, 1] = 0.0
            ln_idle += bins[k].observed * log(_known_background(bins[k])) if per_quantum else 0.0
            continue
        for j in range(nodes):
            total[j] += w[k, j]
            values[j] = density[j] * w[k, j]
        _integrate(values, nodes, sums[SIGNAL + k])
        if per_quantum and bins[k].observed:
            _add_counts(room, bins[k], w[k], per_quantum)
    panel.has_signal = largest(total) > 0

    for j in range(nodes):
        silent[j] -= total[j] * per_quantum
        full[j] += ln_idle - total[j] * per_quantum
        values[j] = density[j] * total[j]
    _integrate(values, nodes, sums[TOTAL])
    panel.ln_scale[SILENT] = _integrate_logs(silent, nodes, sums[SILENT])
    panel.ln_scale[FULL] = _integrate_logs(full, nodes, sums[FULL])
    panel.ln_hidden = -np.inf
    if largest(room.steps) > _WIDEST_STEP**2:
        ln_bound = panel.ln_scale[DENSITY] + _ln_likeliest(bins, w, per_quantum)
        if ln_bound - panel.ln_scale[FULL] > 1e-5 * abs(ln_bound) - 1:
            panel.ln_hidden = ln_bound
    ratio = exp(panel.ln_scale[SILENT] - panel.ln_scale[DENSITY])
    for j in range(nodes):
        mu = total[j] * per_quantum
        values[j] = density[j] * mu if mu < 1e-6 else density[j] - ratio * silent[j]
    _integrate(values, nodes, sums[ACTIVE])


@inlined
def _add_counts(room: Record, bin: Record, w: Array, per_quantum: float) -> None:
    """Add ln of a bin's mean, times its count, to `full`; and the squares of its steps between nodes, in
    Poisson standard deviations, to `steps`."""
    full, steps, ln_mean, floor = room.full, room.steps, room.ln_mean, _known_background(bin)
    for j in range(len(w)):
        ln_mean[j] = log(floor + w[j] * per_quantum)
        full[j] += bin.observed * ln_mean[j]
    for j in range(len(w) - 1):
        steps[j] += (w[j + 1] - w[j]) * per_quantum * (ln_mean[j + 1] - ln_mean[j])


@kernel
def _ln_likeliest(bins: Array, w: Array, per_quantum: float) -> float:
    """A bound on ln of the counts' factor in `full`, anywhere in a panel."""
    total = 0.0
    for k in range(len(bins)):
        least, most, q, floor = w[k, 0], w[k, 0], bins[k].observed, _known_background(bins[k])
        for j in range(1, ORDER):
            least, most = min(least, w[k, j]), max(most, w[k, j])
        likeliest = min(max(least * per_quantum, q - floor), most * per_quantum)
        total += q * log(floor + likeliest) - likeliest
    return total


@inlined
def _known_background(bin: Record) -> float:
    return 1e-300 + (0.0 if bin.background_error else bin.background)


@reordering
def _integrate(values: Array, nodes: int, out: Array) -> None:
    """Write the integral, and its error. One Legendre term may vanish by chance; three hardly do."""
    total = third = second = first = 0.0
    for j in range(nodes):
        total += WEIGHTS[j] * values[j]
        third += NULL[0, j] * values[j]
        second += NULL[1, j] * values[j]
        first += NULL[2, j] * values[j]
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
    if top - bottom < 1e-5 * abs(top):  # so far out in a tail that its logarithm is known well enough
        out[1] = 0.0
    return top


@outermost
def refine(panels: Panels, n: int, fine: bool) -> int:
    """Halve those of the first n panels that are unresolved, as far as there is room. Returns the new n."""
    _sum_panels(panels, n)
    bins, records, sums, totals = panels.bins, panels.records[:n], panels.sums, panels.totals
    counts, gain, spectrum, per_total = 0.0, 0.0, len(bins) > FEW_BINS, 1 / totals[DENSITY]
    for k in range(len(bins)):
        counts += bins[k].observed
        gain += bins[k].observed * log(1 + min(_mean_signal(panels, k) / _known_background(bins[k]), 1e300))
    # More counts measure the signal better, and so need it better. Those of a spectrum are mostly background.
    demand = min(math.sqrt(1 + bins[0].observed / 8), 100.0)
    tolerance = TOLERANCE / (max(demand / 4, 1.0) if spectrum else demand)
    # Where the signal is far too strong for the counts, ln L is large, and needs only relative accuracy.
    silence = (
        ln_largest(records, DENSITY) - ln_largest(records, SILENT) + log(totals[DENSITY] / totals[SILENT])
    )
    leeway = min(max(silence - 3 * counts, 1.0), 300.0)
    excess = max((totals[TOTAL] * per_total - min(gain, 3 * counts)) / 20, 1.0)
    # Many quanta multiply an error in one, so what may hide is set against the chance of any count.
    visible = 0.03 * tolerance * leeway * totals[FULL] * totals[ACTIVE] / totals[DENSITY]
    ln_visible = ln_largest(records, FULL) + log(visible)
    for p, panel in enumerate(records):
        panel.pending, panel.misfit = panel.ln_hidden > ln_visible, 0.0
        for f in range(SIGNAL):
            allowed = tolerance * totals[f] * (leeway if f < DENSITY else 1.0)
            panel.pending |= panel.share[min(f, DENSITY)] * sums[p, f, 1] > allowed + 1e-300
    # The bins' errors add in quadrature, so a small part of a group's signal can be rough, unless its events
    # rest on it. Resolving every bin alike would make the panels grow with the bins.
    tolerance *= 0.1 if fine else 10.0 if spectrum else 1.0
    for k in range(len(bins)):
        own = _mean_signal(panels, k)
        allowed = tolerance * math.sqrt(own) * math.sqrt(panels.signal[panels.owners[k]])
        per_event = 1 / (bins[k].background + own + 1e-300)
        for p, panel in enumerate(records):
            error = panel.share[DENSITY] * sums[p, SIGNAL + k, 1] * per_total
            panel.pending |= error > allowed + 1e-300
            panel.misfit += (bins[k].observed * per_event * error) ** 2
    for panel in records:
        panel.pending |= panel.misfit > (_MISFIT * excess) ** 2
        panel.pending &= panel.high - panel.low > 1e-13 * panel.high and n < len(panels.records)
        if panel.pending:
            upper, middle = panels.records[n], (panel.low + panel.high) / 2
            upper.low, upper.high, upper.above, upper.pending = middle, panel.high, panel.above, True
            panel.high, panel.above = middle, n
            n += 1
    return n


@merged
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
    return panels.totals[SIGNAL + k] / panels.totals[DENSITY]
