"""Quadrature panels over one variable, and the nodes that they give the marginalisation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..aliases import Array
from ..numerics.compiled import kernel

ORDER = 16  # nodes in a panel


def _lobatto() -> tuple[Array, Array, Array]:
    """Nodes and weights on [0, 1], and the weights that pick out the three highest Legendre terms."""
    x = np.concatenate([[-1], legendre.legroots(legendre.legder(np.eye(ORDER)[-1])).real, [1]])
    highest = legendre.legvander(x, ORDER - 1).T[-3:]
    weights = 1 / (ORDER * (ORDER - 1) * highest[-1] ** 2)
    null = highest * weights
    # Nodes at a panel's ends leave no blind spot. They sit just inside, on their own side of any step.
    return 0.5 + (0.5 - 1e-11) * x, weights, np.ascontiguousarray(null / np.abs(null).sum(1, keepdims=True))


NODES, WEIGHTS, NULL_RULES = _lobatto()
_LN_WEIGHTS = np.log(WEIGHTS)

# What a panel integrates, each times the halo's density: one quantum's chance of no counts, and of all the
# counts; 1; its chance of any count; the total signal; and then each bin's signal. The first three are kept
# over scales of their own, so that none underflows. The rest share the density's.
NO_COUNTS, ALL_COUNTS, DENSITY, ANY_COUNT, TOTAL, SIGNAL = range(6)
_PANEL = np.dtype(
    [
        ("low", "f8"),
        ("high", "f8"),
        ("above", "i8"),  # the next panel up. The first is the lowest.
        ("ln_scale", "f8", 3),
        ("share", "f8", 3),  # its scales over the largest panel's
        ("ln_unresolved", "f8"),  # a bound on what ALL_COUNTS may hold between nodes that are too far apart
        ("ln_l_variance", "f8"),  # the squared error that its bins' signals cause in ln L
        ("pending", "?"),  # to be halved or filled
        ("has_signal", "?"),
    ],
    align=True,
)
_SCRATCH = np.dtype(
    [
        (name, "f8", ORDER)
        for name in ("density", "no_counts", "all_counts", "total", "steps", "ln_factor", "values")
    ]
)


class Panels(NamedTuple):
    """Workspace for panels. The caller fills `ln_density` and `w` of each pending one, then integrates it."""

    bins: Array
    owners: Array  # [bin]: the group, such as an experiment, whose signal it is part of
    signal: Array  # [group]: the mean, once `refine` has found nothing more to halve
    records: Array
    ln_density: Array  # [panel, node], per unit of the variable
    w: Array  # [panel, bin, node]
    sums: Array  # [panel, integrand, (value, error)]
    totals: Array  # [integrand]
    scratch: Array  # one record of rows over the nodes


def usual_capacity(most_edges: int, bins: Array) -> int:
    """Room for a peak at every count up to the observed ones, and for 50 halvings at several places."""
    return 2 * most_edges + 300 + int(2 * math.sqrt(min(bins["observed"].sum(), 1e8)))


def make_panels(capacity: int, bins: Array, owners: Array, signal: Array) -> Panels:
    return Panels(
        bins,
        owners,
        signal,
        np.empty(capacity, _PANEL),
        np.empty((capacity, ORDER)),
        np.empty((capacity, len(bins), ORDER)),
        np.empty((capacity, SIGNAL + len(bins), 2)),
        np.empty(SIGNAL + len(bins)),
        np.empty(1, _SCRATCH),
    )


@kernel
def lay_panels(panels: Panels, edges: Array) -> int:
    """Lay pending panels between these edges, and return their number."""
    for p in range(len(edges) - 1):
        panel = panels.records[p]
        panel.low, panel.high, panel.above, panel.pending = edges[p], edges[p + 1], p + 1, True
    return len(edges) - 1


@kernel
def ln_largest(records: Array, scale: int) -> float:
    """ln of the largest of these panels' scales."""
    top = -np.inf
    for panel in records:
        top = max(top, panel.ln_scale[scale])
    return top


def mean_signals(panels: Panels) -> Array:
    """Each bin's, once `refine` has found nothing more to halve."""
    return panels.totals[SIGNAL:] / panels.totals[DENSITY]


@kernel
def flatten(panels: Panels, n: int, fine: bool, nodes: Array, ln_weights: Array, w: Array) -> int:
    """Write the nodes of n panels in order, their normalised ln weights, and w[bin, node] as a flat array.

    Returns the number of nodes. A panel without signal has one, unless `fine`.
    """
    count = start = p = 0
    for panel in panels.records[:n]:
        count += ORDER if panel.has_signal or fine else 1
    ln_total = ln_largest(panels.records[:n], DENSITY) + math.log(panels.totals[DENSITY])
    for _ in range(n):
        panel = panels.records[p]
        distinct = ORDER if panel.has_signal or fine else 1
        ln_width = math.log(panel.high - panel.low)
        for j in range(distinct):
            nodes[start + j] = panel.low + (panel.high - panel.low) * NODES[j]
            ln_weights[start + j] = panels.ln_density[p, j] + ln_width - ln_total + _LN_WEIGHTS[j]
        if distinct == 1:
            ln_weights[start] = panel.ln_scale[DENSITY] - ln_total + math.log(panels.sums[p, DENSITY, 0])
        for k in range(len(panels.bins)):
            row, own = w[k * count + start :], panels.w[p, k]
            for j in range(distinct):
                row[j] = own[j]
        start, p = start + distinct, panel.above
    return count
