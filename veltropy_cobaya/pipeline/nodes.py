"""The halo and the events function, sampled at speeds that resolve the likelihood.

The first panels end at the halo's breakpoints and the detectors' thresholds, so the nodes follow both.
"""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Array
from ..counting.count_model import FEW_BINS
from ..errors import log
from ..numerics.compiled import entry, inlined, kernel, specialised
from ..numerics.elementary import sort
from ..numerics.held import Held, hold
from ..parameters import Parameter, Point, is_physical
from ..physics.halos import Halo, breakpoints, ln_density, most_breakpoints
from ..physics.processes import Process, events_at, prepare, thresholds
from ..quadrature.panels import NODES, ORDER, Panels, flatten, lay_panels, make_panels, usual_capacity
from ..quadrature.refinement import integrate_panel, refine

_EVEN = 15  # evenly spaced edges that fine nodes have
_HINTS = 2  # further edges, which only save halvings
_RISE = (2.5, 6.0)  # a counting experiment's w has risen by these multiples of the lowest threshold
_FULL = -1  # in place of a number of nodes: the panels need more room
_MOST_GROWTH = 16  # of that room


class _Work(NamedTuple):
    values: Array  # of the parameters, `Point`'s first; then the amplitudes
    bounds: Array  # [parameter, (lowest, highest)]
    isotropic: bool
    halo: Halo
    tables: Any  # the process's
    workspace: Any
    panels: Panels
    may_grow: bool
    edges: Array
    speeds: Array  # [node]
    ln_weights: Array
    w: Array  # flat, since the number of nodes varies


class Quadrature:
    """Places the nodes for some detectors in one halo, in a workspace of its own.

    Args:
        rows: for each of the detectors' bins, the one of `bins` that it adds to.
        owners: for each of `bins`, the entry of `signal` that it adds to.
    """

    def __init__(
        self,
        process: Process,
        halo: Halo,
        isotropic: bool,
        parameters: Sequence[Parameter],
        bins: Array,
        rows: Array,
        owners: Array,
    ) -> None:
        self._process, self._workspace = process, process.workspace(rows)
        self._edges = np.empty(most_breakpoints(halo) + _HINTS + process.most_thresholds + _EVEN)
        self.signal = np.zeros(owners.max() + 1)
        self._values = np.zeros(len(parameters) + process.amplitudes)
        self._write: Callable[..., None] = struct.Struct(f"{len(self._values)}d").pack_into
        bounds = np.array([(parameter.lowest, parameter.highest) for parameter in parameters])
        self._inputs = self._values, bounds, isotropic, halo, process.tables, self._workspace
        capacity = usual_capacity(len(self._edges), bins)
        self._most_panels = _MOST_GROWTH * capacity
        self._allocate(make_panels(capacity, bins, owners, self.signal))

    def _allocate(self, panels: Panels, may_grow: bool = True) -> None:
        self.panels = panels
        self._out = (*np.empty((2, panels.ln_density.size)), np.empty(panels.w.size))
        self._views: dict[int, tuple[Array, Array, Array]] = {}  # of those, by the number of nodes
        work = _Work(*self._inputs, panels, may_grow, self._edges, *self._out)
        self._work = specialised(hold, work)(work)
        self._nodes = specialised(_nodes, self._work, True)

    def __call__(
        self, values: Sequence[float], amplitudes: Sequence[float], fine: bool
    ) -> tuple[Array, Array, Array]:
        """Speeds, ln weights and w[bin, node]; no nodes if a value is out of its range.

        The next call overwrites them.
        """
        self._write(self._values, 0, *values, *amplitudes)
        count = self._nodes(self._work, fine)
        if count not in self._views:
            if count == _FULL:
                self._grow()
                return self(values, amplitudes, fine)
            (speeds, ln_weights, w), bins = self._out, len(self.panels.bins)
            self._views[count] = speeds[:count], ln_weights[:count], w[: bins * count].reshape(bins, count)
        return self._views[count]

    def _grow(self) -> None:
        capacity = len(self.panels.records)
        may_grow = capacity < self._most_panels
        if not may_grow:
            log.warning(
                f"At m_chi = {self._values[0]:.3g} GeV, the integral over speeds did not converge in "
                f"{capacity:,} panels. ln L may be rough at such points. This is said once.",
                extra={"once": "panels"},
            )
        capacity = min(2 * capacity, self._most_panels)
        self._allocate(make_panels(capacity, self.panels.bins, self.panels.owners, self.signal), may_grow)

    def mix(self, detector: int, weights: Array) -> None:
        """Make a detector's response this sum of its variants."""
        self._process.mix(detector, weights, self._workspace)


@entry
def _nodes(held: Held, fine: bool) -> int:
    """Write the nodes of one point, and return their number."""
    work = held.content
    n = _place(work, fine)
    if work.may_grow and n >= len(work.panels.records):
        return _FULL
    return flatten(work.panels, n, fine, work.speeds, work.ln_weights, work.w)


@inlined
def _place(work: _Work, fine: bool) -> int:
    """Fill the panels with the halo's density and the process's w, halve them as needed, and count them."""
    panels, speeds, v = work.panels, work.speeds[:ORDER], work.values
    for i in range(len(panels.signal)):
        panels.signal[i] = 0.0
    if not is_physical(v, work.bounds):
        return 0
    point = Point(v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8])
    marks = breakpoints(work.halo, work.isotropic, point, work.edges)
    sort(work.edges[:marks])
    fastest = work.edges[marks - 1] + (point.v_lab if work.isotropic else 0.0)
    prepare(work.tables, work.workspace, point, v[len(work.bounds) :], fastest, work.isotropic)
    kept = _add_thresholds(work.tables, work.workspace, work.isotropic, point.v_lab, work.edges, marks, fine)
    filled, n = 0, lay_panels(panels, work.edges[:kept])
    while n > filled:
        for p in range(n):
            panel = panels.records[p]
            if panel.pending:
                for j in range(ORDER):
                    speeds[j] = panel.low + (panel.high - panel.low) * NODES[j]
                ln_density(work.halo, work.isotropic, point, speeds, panels.ln_density[p])
                events_at(work.tables, work.workspace, speeds, work.isotropic, point.v_lab, panels.w[p])
                integrate_panel(panels, p, np.floor(point.beta))
        filled, n = n, refine(panels, n, fine)
    for signal in panels.signal:
        if not math.isfinite(signal):
            raise ArithmeticError("the signal is beyond floating-point range")
    return n


@kernel
def _add_thresholds(
    tables: Any, workspace: Any, isotropic: bool, v_lab: float, edges: Array, marks: int, fine: bool
) -> int:
    """Merge the thresholds into the `marks` sorted breakpoints that `edges` starts with. Returns the new
    number."""
    slowest, fastest = edges[0], edges[marks - 1]
    for i in range(marks, len(edges)):
        edges[i] = np.inf
    lowest, bins = thresholds(tables, workspace, v_lab if isotropic else 0.0, edges[marks + _HINTS :])
    if isotropic:
        edges[marks] = v_lab  # where the mean over directions bends
    elif bins <= FEW_BINS:
        edges[marks], edges[marks + 1] = _RISE[0] * lowest, _RISE[1] * lowest
    n = len(edges) if fine else len(edges) - _EVEN
    if fine:
        for i in range(_EVEN):
            edges[n - 1 - i] = slowest + (fastest - slowest) * (i + 1) / (_EVEN + 1)
    sort(edges[:n])
    kept = 0
    for edge in edges[:n]:
        if slowest <= edge <= fastest and (kept == 0 or edge > edges[kept - 1]):
            edges[kept] = edge
            kept += 1
    return kept
