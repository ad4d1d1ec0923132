"""Turning the halo and the events function into arrays: speeds, their weights, and w at each.

Panels end at the halo's landmarks and the bins' thresholds, so they follow both smoothly. Those that do
not resolve the likelihood are then halved.
"""

import math

import numpy as np

from .compiled import Array, allocating, kernel
from .parameters import Point
from .physics.events import averaged_events, lab_events
from .physics.halos import Halo, landmarks, ln_density
from .physics.spectra import Spectra
from .statistics.panels import DENSITY, NODES, ORDER, PANEL, SIGNAL, WEIGHTS, assess, mark_unresolved

_LN_WEIGHTS = np.log(WEIGHTS)


@allocating
def place_nodes(
    halo: Halo, isotropic: bool, point: Point, spectra: Spectra, bins: Array, signal: Array
) -> tuple[Array, Array]:
    """Normalised ln weights[node] and w[node, bin]. Each bin's mean signal is written to `signal`."""
    edges = np.empty(2 * len(halo.corners) + len(bins) + 8)
    n = _first_edges(halo, isotropic, point, spectra, len(bins), edges) - 1
    # Room for a peak at every count up to the observed ones, and for 50 halvings at several places.
    capacity = 2 * n + 300 + int(2 * math.sqrt(bins[0].observed))
    panels, sums = np.empty(capacity, PANEL), np.empty((capacity, SIGNAL + len(bins), 2))
    ln_weights, w = np.empty(capacity * ORDER), np.empty((capacity * ORDER, len(bins)))
    room, shares, totals = np.empty((4, ORDER)), np.empty((capacity, 3)), np.empty(SIGNAL + len(bins) + 3)
    for p in range(n):
        panels[p].low, panels[p].high, panels[p].split = edges[p], edges[p + 1], True

    while True:
        for p in range(n):
            if panels[p].split:
                nodes = slice(p * ORDER, (p + 1) * ORDER)
                low, high = panels[p].low, panels[p].high
                _fill(halo, isotropic, point, spectra, low, high, room[0], ln_weights[nodes], w[nodes])
                assess(panels[p], ln_weights[nodes], w[nodes], bins, np.floor(point.beta), sums[p], room)
        unresolved, ln_total = mark_unresolved(panels[:n], sums, totals, shares)
        if not unresolved or n == capacity:
            break
        n = _halve(panels, n)

    for k in range(len(bins)):
        signal[k] = totals[SIGNAL + k] / totals[DENSITY]
    for p in range(n):
        for j in range(ORDER):
            ln_weights[p * ORDER + j] += _LN_WEIGHTS[j] - ln_total
    return ln_weights[: n * ORDER], w[: n * ORDER]


@kernel
def _first_edges(halo: Halo, isotropic: bool, point: Point, spectra: Spectra, n_bins: int, edges: Array) -> int:
    """Write the sorted edges of the first panels, and return their number."""
    n = landmarks(halo, isotropic, point, edges)
    slowest, fastest = np.inf, 0.0
    for i in range(n):
        slowest, fastest = min(slowest, edges[i]), max(fastest, edges[i])
    for k in range(n_bins):
        edges[n] = np.inf
        for curve in spectra.curves:
            if curve.bin == k:
                edges[n] = min(edges[n], curve.threshold - point.v_lab if isotropic else curve.threshold)
        n += 1
    edges[n] = point.v_lab  # a quantum this fast can be at rest in the other frame
    n += 1
    for i in range(1, n):
        while i > 0 and edges[i - 1] > edges[i]:
            edges[i - 1], edges[i] = edges[i], edges[i - 1]
            i -= 1
    kept = 0
    for i in range(n):
        if slowest <= edges[i] <= fastest and (kept == 0 or edges[i] > edges[kept - 1]):
            edges[kept] = edges[i]
            kept += 1
    return kept


@kernel
def _fill(
    halo: Halo,
    isotropic: bool,
    point: Point,
    spectra: Spectra,
    low: float,
    high: float,
    speeds: Array,
    ln_weights: Array,
    w: Array,
) -> None:
    """Write ln(density * width) and w at one panel's nodes."""
    for j in range(ORDER):
        speeds[j] = low + (high - low) * NODES[j]
        for k in range(w.shape[1]):
            w[j, k] = 0.0
    ln_density(halo, isotropic, point, speeds, ln_weights)
    ln_width = math.log(high - low)
    for j in range(ORDER):
        ln_weights[j] += ln_width
    if isotropic:
        averaged_events(spectra, speeds, point.v_lab, w)
    else:
        lab_events(spectra, speeds, w)


@kernel
def _halve(panels: Array, n: int) -> int:
    """Halve the panels marked `split`, as far as there is room, and return the new number."""
    for p in range(n):
        panels[p].split &= n < len(panels)
        if panels[p].split:
            middle = (panels[p].low + panels[p].high) / 2
            panels[n].low, panels[n].high, panels[n].split = middle, panels[p].high, True
            panels[p].high = middle
            n += 1
    return n
