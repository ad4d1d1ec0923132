"""Judging whether a set of quadrature panels resolves the marginal likelihood.

The marginalisation needs the mean of Poisson(n | w / beta) for every n up to the observed counts. A strong
signal squeezes these into thin layers beside a threshold; many counts make them narrow peaks. So each panel
is tested on the density, on every bin's signal, and on the two extremes: no counts and all of them.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from ..compiled import Array, Record, kernel, largest

ORDER = 13  # nodes in a panel
TOLERANCE = 2e-4  # on a panel's highest Legendre terms; the integral is some 30 times better
_WIDEST_STEP = 1.2  # between nodes, in Poisson standard deviations


def _lobatto() -> tuple[Array, Array, Array]:
    """Nodes and weights on [0, 1], and the weights that pick out the two highest Legendre terms."""
    x = np.concatenate([[-1], legendre.Legendre.basis(ORDER - 1).deriv().roots().real, [1]])
    highest = legendre.legvander(x, ORDER - 1).T[-2:]
    weights = 1 / (ORDER * (ORDER - 1) * highest[-1] ** 2)
    null = highest * weights
    # Nodes at a panel's ends leave no blind spot. They sit just inside, on their own side of any step.
    return 0.5 + (0.5 - 1e-11) * x, weights, np.ascontiguousarray(null / np.abs(null).sum(1, keepdims=True))


NODES, WEIGHTS, _NULL = _lobatto()

# What is integrated. Each bin's signal follows these, and shares the density's scale with _ACTIVE.
_SILENT, _FULL, DENSITY, _ACTIVE, SIGNAL = range(5)
PANEL = np.dtype([("low", "f8"), ("high", "f8"), ("ln_scale", "f8", 3), ("ln_hidden", "f8"), ("split", "?")], align=True)


@kernel
def assess(panel: Record, ln_density: Array, w: Array, bins: Array, beta: float, sums: Array, room: Array) -> None:
    """Write one panel's integrals and their errors, sums[integrand, (value, error)], and their scales."""
    density, silent, full, values = room[0], room[1], room[2], room[3]
    for j in range(ORDER):
        density[j] = silent[j] = full[j] = ln_density[j]
        values[j] = 0.0
    # An upper bound on _FULL, for peaks that may hide between the nodes, and for those of lower counts.
    ln_hidden, step2 = largest(ln_density), 0.0
    for k in range(len(bins)):
        q = bins[k].observed
        floor = 0.0 if bins[k].background_error else bins[k].background
        least, widest, previous = np.inf, 0.0, 0.0
        for j in range(ORDER):
            mu = w[j, k] / beta
            values[j] += mu
            silent[j] -= mu
            full[j] += (q * math.log(floor + mu) if q and (floor or w[ORDER // 2, k]) else 0.0) - mu
            least, root = min(least, mu), math.sqrt(floor + mu)
            widest, previous = (max(widest, abs(root - previous)) if j else 0.0), root
        likeliest = max(least, q - floor)
        ln_hidden += (q * math.log(floor + likeliest) if q else 0.0) - likeliest
        step2 += (2 * widest) ** 2 if q else 0.0

    panel.ln_scale[DENSITY] = _integrate_logs(density, sums[DENSITY])
    panel.ln_scale[_SILENT] = _integrate_logs(silent, sums[_SILENT])
    panel.ln_scale[_FULL] = _integrate_logs(full, sums[_FULL])
    coarse = step2 > _WIDEST_STEP**2 and ln_hidden - panel.ln_scale[_FULL] > 1e-5 * abs(ln_hidden) - 1
    panel.ln_hidden = ln_hidden if coarse else -np.inf
    ratio = math.exp(panel.ln_scale[_SILENT] - panel.ln_scale[DENSITY])
    for j in range(ORDER):
        values[j] = density[j] * values[j] if values[j] < 1e-6 else density[j] - ratio * silent[j]
    _integrate(values, sums[_ACTIVE])
    for k in range(len(bins)):
        for j in range(ORDER):
            values[j] = density[j] * w[j, k]
        _integrate(values, sums[SIGNAL + k])


@kernel
def _integrate(values: Array, out: Array) -> None:
    total = odd = even = 0.0
    for j in range(ORDER):
        total += WEIGHTS[j] * values[j]
        odd += _NULL[0, j] * values[j]
        even += _NULL[1, j] * values[j]
    out[0], out[1] = total, abs(odd) + abs(even)


@kernel
def _integrate_logs(values: Array, out: Array) -> float:
    """Turn logarithms into values over the largest, integrate those, and return ln of the largest."""
    top, bottom = -1e300, np.inf
    for j in range(ORDER):
        top, bottom = max(top, values[j]), min(bottom, values[j])
    for j in range(ORDER):
        values[j] = math.exp(values[j] - top) if values[j] - top > -700 else 0.0
    _integrate(values, out)
    if top - bottom < 1e-5 * abs(top):  # so far out in a tail that its logarithm is known well enough
        out[1] = 0.0
    return top


@kernel
def mark_unresolved(panels: Array, sums: Array, totals: Array, shares: Array) -> tuple[bool, float]:
    """Set each panel's `split`. Returns whether any is set, and ln of the density's integral.

    `totals` gets the integrals, so that totals[SIGNAL + k] / totals[DENSITY] is bin k's mean signal.
    """
    for scale in range(3):
        top = -np.inf
        for panel in panels:
            top = max(top, panel.ln_scale[scale])
        for p in range(len(panels)):
            shares[p, scale] = math.exp(panels[p].ln_scale[scale] - top)
        totals[len(totals) - 3 + scale] = top
    n_integrands = len(totals) - 3
    for f in range(n_integrands):
        totals[f] = 0.0
        for p in range(len(panels)):
            totals[f] += shares[p, min(f, DENSITY)] * sums[p, f, 0]
    ln_total = totals[n_integrands + DENSITY] + math.log(totals[DENSITY])
    # Many quanta multiply an error in one of them, so it is measured against the chance of any count.
    active = totals[_ACTIVE] / totals[DENSITY]
    ln_visible = totals[n_integrands + _FULL] + math.log(0.03 * TOLERANCE * active * totals[_FULL])
    any_split = False
    for p in range(len(panels)):
        split = panels[p].ln_hidden > ln_visible
        for f in range(n_integrands):
            split |= shares[p, min(f, DENSITY)] * sums[p, f, 1] > TOLERANCE * totals[f] + 1e-300
        panels[p].split = split and panels[p].high - panels[p].low > 1e-13 * panels[p].high
        any_split |= panels[p].split
    return any_split, ln_total
