"""The recoil spectra of one point, on the energy basis and summed through the detectors' matrices.

An isotope's rate is A(E) + B(E) (u^2 - v_min^2) at the lab speed u, with v_min = |a x + b / x|. In a cell
that all isotopes reach whole, the count is then a polynomial in u. Its coefficients are summed over cells.
"""

import math
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....numerics.compiled import inlined, kernel
from ....parameters import Point
from ...constants import KEV, C
from ..rate_factors import CANCELLATION, compiled_propagator_factor, compiled_rate_prefactor
from .basis import TO_QUADRATIC, WEIGHTS, locate
from .detectors import Matrices, Tables

# A whole cell's count is CONSTANT + QUADRATIC u^2. Its antiderivative in u has the further constant OFFSET.
CONSTANT, OFFSET, QUADRATIC = range(3)
_STATE = np.dtype(
    [
        ("orders", "i8"),  # 2 if there is any B, and else 1
        ("scale", "f8"),
        ("threshold", "f8"),  # km/s
        ("splitting_speed2", "f8"),  # (km/s)^2: the largest 4 |a b| = 2 |delta| / mu_A
    ]
)


class Kinematics(NamedTuple):
    """Each is [block, isotope]."""

    a: Array
    per_a: Array
    b: Array
    scatters: Array  # whether it scatters at all
    low: Array  # the range of x that the latest speed reaches
    high: Array


class Spectra(NamedTuple):
    """The workspace of one pipeline."""

    states: Array  # [block]
    rows: Array  # [block, its bin]: the row of w
    matrix: Array  # [block, cell, (level, slope), its bin]
    shape: Array  # the amplitudes over their largest, then m_mediator, that the next two were made for
    rates: Array  # [block, order, isotope, sample]
    quadratics: Array  # [block, order, cell, power, isotope], in the fraction of the cell
    kinematics: Kinematics
    moments: Array  # [coefficient, sample]
    sums: Array  # [block, coefficient, cell + 1, its bin], from an arbitrary cell
    counts: Array  # [its bin]


def make_spectra(tables: Tables, matrices: Matrices, rows: Array) -> Spectra:
    """A workspace with the nominal responses, in which each bin goes to its one of `rows`."""
    (blocks, isotopes), samples, bins = tables.masses.shape, tables.x.shape[1], matrices.bins.shape[1]
    cells, orders = samples // 3, tables.terms["order"].max() + 1
    matrix = np.zeros((blocks, cells, 2, bins))
    for block, variants in zip(matrix, matrices.variants):
        block[: variants.shape[1], :, : variants.shape[3]] = variants[0]
    return Spectra(
        states=np.zeros(blocks, _STATE),
        rows=rows[matrices.bins].astype("u8"),  # unsigned, so that numba tests no index for being negative
        matrix=matrix,
        shape=np.full(tables.amplitudes + 1, np.nan),
        rates=np.zeros((blocks, orders, isotopes, samples)),
        quadratics=np.zeros((blocks, orders, cells, 3, isotopes)),
        kinematics=Kinematics(*np.zeros((len(Kinematics._fields), blocks, isotopes))),
        moments=np.zeros((3, samples)),
        sums=np.zeros((blocks, 3, cells + 1, bins)),
        counts=np.zeros(bins),
    )


def v_min_coefficients(m_chi: float, delta: float, m_nucleus: float) -> tuple[float, float]:
    """a and b in v_min = |a x + b / x|, the least speed in km/s that gives a recoil of E = x^2 keV.

    That is |m_A E / mu_A + delta| / sqrt(2 m_A E), with masses in GeV and the splitting delta in keV
    (Tucker-Smith and Weiner, hep-ph/0101138).
    """
    speed = C * math.sqrt(KEV / (2 * m_nucleus))
    return speed * (1 + m_nucleus / m_chi), speed * delta


_v_min_coefficients = inlined(v_min_coefficients)


@inlined
def prepare(
    tables: Tables, spectra: Spectra, point: Point, amplitudes: Array, fastest: float, averaged: bool
) -> None:
    """Ready the workspace for this point, at lab speeds up to `fastest` in km/s.

    The rates are summed again only if the couplings' ratios or the mediator have changed.
    """
    shape, kinematics, strength = spectra.shape, spectra.kinematics, 0.0
    for amplitude in amplitudes:
        strength = max(strength, abs(amplitude))
    changed = shape[len(shape) - 1] != point.m_mediator
    shape[len(shape) - 1] = point.m_mediator
    for i in range(len(shape) - 1):
        share = amplitudes[i] / strength if strength else 0.0
        changed, shape[i] = changed | (shape[i] != share), share
    for e in range(len(tables.blocks)):
        block, state = tables.blocks[e], spectra.states[e]
        if changed:
            _sum_terms(tables, spectra, e)
        state.scale, state.splitting_speed2 = (
            compiled_rate_prefactor(point.m_chi, point.rho0, point.dm_fraction) * strength * strength,
            0.0,
        )
        for i in range(block.isotopes):
            a, b = _v_min_coefficients(point.m_chi, point.delta, tables.masses[e, i])
            kinematics.a[e, i], kinematics.per_a[e, i], kinematics.b[e, i] = a, 1 / a, b
            state.splitting_speed2 = max(state.splitting_speed2, 4 * abs(a * b))
        state.threshold = threshold(tables, spectra, e, tables.edges[e, 0], tables.edges[e, block.cells])
        if fastest > state.threshold:
            _sum_cells(
                tables,
                spectra,
                e,
                max(fastest, CANCELLATION * math.sqrt(state.splitting_speed2)) * (1 + CANCELLATION),
                averaged,
            )


@inlined
def threshold(tables: Tables, spectra: Spectra, e: int, x_low: float, x_high: float) -> float:
    """The least speed in km/s that gives block e any recoil in this range."""
    least, kinematics = np.inf, spectra.kinematics
    for i in range(tables.blocks[e].isotopes):
        if kinematics.scatters[e, i] and spectra.states[e].scale > 0:
            a, b = kinematics.a[e, i], kinematics.b[e, i]
            # A recoil there needs no speed, unless the scattering is endothermic.
            x_least_v_min = math.sqrt(abs(b) * kinematics.per_a[e, i])
            x = min(max(x_least_v_min, x_low), x_high)
            least = min(least, 0.0 if x == x_least_v_min and b <= 0 else abs(a * x + b / x))
    return least


@kernel
def _sum_terms(tables: Tables, spectra: Spectra, e: int) -> None:
    """Block e's rates R = sum over terms of two amplitudes times their table, and the quadratics through
    them."""
    block, state, shape, rates = tables.blocks[e], spectra.states[e], spectra.shape, spectra.rates[e]
    samples, x, scatters, m_mediator = 3 * block.cells, tables.x[e], spectra.kinematics.scatters[e], shape[-1]
    for i in range(block.isotopes):
        scatters[i] = 0.0
        for order in range(len(rates)):
            for s in range(samples):
                rates[order, i, s] = 0.0
    state.orders = 1
    for t in range(block.first_term, block.end_term):
        term = tables.terms[t]
        product = shape[term.first] * shape[term.second]
        if product:
            rate, values = rates[term.order, term.isotope], tables.values[t]
            for s in range(samples):
                rate[s] += product * values[s]
            scatters[term.isotope], state.orders = 1.0, max(state.orders, term.order + 1)
    for order in range(state.orders):
        for i in range(block.isotopes):
            rate, quadratics, q2_per_x2 = (
                rates[order, i],
                spectra.quadratics[e, order],
                2 * KEV * tables.masses[e, i],
            )
            # Where couplings nearly cancel, fitted nuclear responses can dip below zero.
            for s in range(samples):
                rate[s] = 0.0 if rate[s] < 0 else rate[s]
            if m_mediator < np.inf:
                for s in range(samples):
                    rate[s] *= compiled_propagator_factor(q2_per_x2 * x[s] ** 2, m_mediator, 0.0)
            for c in range(block.cells):
                first, second, third = rate[3 * c], rate[3 * c + 1], rate[3 * c + 2]
                for n in range(3):
                    row = TO_QUADRATIC[n]
                    quadratics[c, n, i] = row[0] * first + row[1] * second + row[2] * third


@inlined
def recoil_range(
    kinematics: Kinematics, e: int, isotopes: int, u: float
) -> tuple[float, float, float, float]:
    """Note the range of x in which each isotope has v_min < u: between the roots of a x^2 - u x + |b|, or so.

    Where there is none, `low` is the greater. Returns the least and the greatest of the lower ends, and
    those of the upper ones.
    """
    a, per_a, b = kinematics.a[e], kinematics.per_a[e], kinematics.b[e]
    low, high = kinematics.low[e], kinematics.high[e]
    if b[0] == 0:
        for i in range(isotopes):
            low[i], high[i] = 0.0, u * per_a[i]
    else:
        for i in range(isotopes):
            root = (u + math.sqrt(max(u * u - 4 * a[i] * b[i], 0.0))) / 2
            low[i], high[i] = abs(b[i]) / root, root * per_a[i]
    first_low = last_low = low[0]
    first_high = last_high = high[0]
    for i in range(1, isotopes):
        first_low, last_low = min(first_low, low[i]), max(last_low, low[i])
        first_high, last_high = min(first_high, high[i]), max(last_high, high[i])
    return first_low, last_low, first_high, last_high


@kernel
def _sum_cells(tables: Tables, spectra: Spectra, e: int, fastest: float, averaged: bool) -> None:
    """Block e's running sums of the integral of eff(E) R(E) dE, over the cells that `fastest` reaches."""
    block, kinematics, orders = tables.blocks[e], spectra.kinematics, spectra.states[e].orders
    edges, buckets, per_x = tables.edges[e, : block.cells + 1], tables.buckets[e], block.buckets_per_x
    low, _, _, high = recoil_range(kinematics, e, block.isotopes, fastest)
    first, end = locate(edges, buckets, per_x, low), min(locate(edges, buckets, per_x, high) + 1, block.cells)
    if first >= end:
        return
    x, moments = tables.x[e, 3 * first : 3 * end], spectra.moments
    constant, offset, quadratic = moments[CONSTANT], moments[OFFSET], moments[QUADRATIC]
    for s in range(len(x)):
        constant[s] = offset[s] = quadratic[s] = 0.0
    for i in range(block.isotopes):
        a, b, rate = kinematics.a[e, i], kinematics.b[e, i], spectra.rates[e, 0, i, 3 * first :]
        for s in range(len(x)):
            constant[s] += rate[s]
        if averaged:
            for s in range(len(x)):
                offset[s] -= rate[s] * abs(a * x[s] + b / x[s])
        if orders > 1:
            rate = spectra.rates[e, 1, i, 3 * first :]
            for s in range(len(x)):
                v_min = abs(a * x[s] + b / x[s])
                constant[s] -= rate[s] * v_min**2
                offset[s] += rate[s] * v_min**3 * (2 / 3)
                quadratic[s] += rate[s]
    # Every range of recoils holds the easiest one. Summing outwards from it, no difference cancels.
    x_least_v_min = math.sqrt(abs(kinematics.b[e, 0]) * kinematics.per_a[e, 0])
    origin = min(max(locate(edges, buckets, per_x, x_least_v_min), first), end)
    for coefficient in range(3):
        if (coefficient == OFFSET and not averaged) or (coefficient == QUADRATIC and orders == 1):
            continue
        sums, values = spectra.sums[e, coefficient], moments[coefficient]
        for k in range(block.bins):
            sums[origin, k] = 0.0
        for step in range(end - first):
            upwards = origin + step < end
            c = origin + step if upwards else end - 1 - step
            start, integral, first_moment = edges[c], 0.0, 0.0
            width = edges[c + 1] - start if upwards else start - edges[c + 1]
            for j in range(3):
                s = 3 * (c - first) + j
                integral += width * WEIGHTS[j] * values[s]
                first_moment += width * WEIGHTS[j] * values[s] * (x[s] - start) * (x[s] + start)
            done, new = (sums[c], sums[c + 1]) if upwards else (sums[c + 1], sums[c])
            level, slope = spectra.matrix[e, c, 0], spectra.matrix[e, c, 1]
            for k in range(block.bins):
                new[k] = done[k] + level[k] * integral + slope[k] * first_moment


@inlined
def thresholds(tables: Tables, spectra: Spectra, shift: float, out: Array) -> tuple[float, int]:
    """One for each bin, or else for each target."""
    lowest = np.inf
    for own in tables.threshold_ranges:
        speed = threshold(tables, spectra, own.block, own.x_low, own.x_high)
        lowest, out[own.edge] = min(lowest, speed), min(out[own.edge], speed - shift)
    return lowest, len(spectra.counts)
