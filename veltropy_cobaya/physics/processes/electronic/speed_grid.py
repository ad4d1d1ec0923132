"""The counts of one point on a grid of lab speeds u, from which `interpolation` takes the events function.

With the X of `ionisation`, a bin's u w(u) is the prefactor times

    N(u) = exposure * integral of eff(E) [S(E, q+) - S(E, q-)] dE,    S(E, q) = integral to q of X F_med^2 dq,
    q+- = mu u (1 +- r),    r = sqrt(1 - E / T),    T = mu u^2 / 2.

S is summed again only for a new mediator, and N only for that or a new mass. Speeds are in km/s, and
energies, masses and momenta in GeV.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ....aliases import Array
from ....numerics.compiled import inlined, kernel
from ....numerics.elementary import log, polynomial
from ....parameters import Point
from ...constants import C
from ..rate_factors import compiled_propagator_factor, compiled_rate_prefactor
from .energy_cells import ElectronicTables
from .ionisation import MOMENTUM_CELLS

# A step in speed is at most this share of the speed, and this share of the distance from the last threshold.
_STEP, _STEP_FROM_THRESHOLD = 0.06, 0.5
_FIRST_STEP = 1e-3  # from a threshold, as a share of it
# Until T is well past the counted energies, N bends at each feature of the efficiency and of the tables.
_FINE_STEP, _WELL_PAST = 8.0, 1.3  # km/s, and a multiple of the highest energy
_FINEST = 0.01  # the share of the speed that takes over from that step beyond the halo's speeds
_MOST_SPEEDS = 1000  # enough to pass the speed of light from any threshold
_VECTOR = 8  # loops over speeds run on to a multiple of this, which spares their slow, scalar remainder
# ln(1 + r) / r from 0 to 1, to 2e-6. The logarithm itself would take a quarter of the time.
_LN_SERIES = Polynomial.cast(Chebyshev.interpolate(lambda r: np.log1p(r) / r, 6, [0, 1])).coef
_END = MOMENTUM_CELLS * (1 - 1e-15)  # the last place along q, just within the last cell
VALUE, SLOPE, INTEGRAL = range(3)
_STATE = np.dtype(
    [
        ("m_mediator", "f8"),  # that `sums` were made for; NaN if there are none
        ("mu", "f8"),  # likewise for `curves`
        ("speeds", "i8"),  # how many are on the grid
        ("scale", "f8"),  # the prefactor times the squared amplitude
        ("threshold", "f8"),
    ]
)
_SCRATCH = np.dtype(
    [
        (name, "f8", _MOST_SPEEDS)
        for name in ("per_kinetic", "ln_kinetic", "lower", "upper", "integrals", "x", "y")
    ]
)


class SpeedGrids(NamedTuple):
    """The workspace of one pipeline."""

    states: Array  # [block]
    rows: Array  # [block, its bin]: the row of w
    weights: Array  # [cell, its block's bin], as in `Block`
    shares: Array  # [block, scatterer]: of the squared amplitudes, which `sums` were made for
    propagators: Array  # [momentum cell]
    sums: Array  # S[row, momentum cell + 1], from an arbitrary end
    speeds: Array  # [block, speed]
    counts: Array  # N[its bin, speed], of the latest block
    curves: Array  # [block, speed, (N, dN/du, the integral of N du), its bin]
    scratch: Array  # one record of rows over the speeds


def make_grids(tables: ElectronicTables, rows: Array, weights: Array) -> SpeedGrids:
    blocks, bins = tables.lowest_energies.shape
    states = np.zeros(blocks, _STATE)
    states["m_mediator"] = states["mu"] = np.nan
    return SpeedGrids(
        states=states,
        rows=rows,
        weights=weights,
        shares=np.zeros(tables.per_mass.shape),
        propagators=np.empty(MOMENTUM_CELLS),
        sums=np.empty((tables.blocks["rows"].sum(), MOMENTUM_CELLS + 1)),
        speeds=np.empty((blocks, _MOST_SPEEDS)),
        counts=np.empty((bins, _MOST_SPEEDS)),
        curves=np.empty((blocks, _MOST_SPEEDS, 3, bins)),
        scratch=np.empty(1, _SCRATCH),
    )


@kernel
def prepare(
    tables: ElectronicTables,
    grids: SpeedGrids,
    point: Point,
    amplitudes: Array,
    fastest: float,
    averaged: bool,
) -> None:
    """Ready the workspace for this point, at lab speeds up to `fastest`."""
    if point.delta:
        raise ArithmeticError("delta is not 0, and there is no inelastic signal for an electronic experiment")
    for b in range(len(tables.blocks)):
        state, scatterers, strength = grids.states[b], tables.blocks[b].scatterers, 0.0
        for i in range(scatterers):
            strength += _squared_amplitude(tables.charges[b, i], amplitudes)
        state.scale = compiled_rate_prefactor(point.m_chi, point.rho0, point.dm_fraction) * strength
        state.threshold = np.inf
        if not state.scale > 0:
            continue
        # The isotopes' 1 / mu are so alike that their mean serves, weighted by the rates at small q.
        total = per_mass = 0.0
        for i in range(scatterers):
            share = _squared_amplitude(tables.charges[b, i], amplitudes) / strength
            if share != grids.shares[b, i]:
                grids.shares[b, i], state.m_mediator = share, np.nan
            rate = share * tables.rates[tables.blocks[b].first_rate + i, 0] if scatterers > 1 else 1.0
            total, per_mass = total + rate, per_mass + rate * tables.per_mass[b, i]
        mu = 1 / (1 / point.m_chi + per_mass / total)
        if mu != state.mu or point.m_mediator != state.m_mediator:
            state.mu, state.speeds = mu, 0
        state.threshold = least_speed(tables, b, mu, tables.threshold_energies[b, 0])
        if fastest <= state.threshold or (state.speeds and fastest < grids.speeds[b, state.speeds - 2]):
            continue
        if point.m_mediator != state.m_mediator:
            _sum_momenta(tables, grids, b, point.m_mediator)
        _lay_speeds(tables, grids, b, fastest)
        _sum_energies(tables, grids, b)
        for k in range(tables.blocks[b].bins):
            _fit_curve(grids, b, k, least_speed(tables, b, mu, tables.lowest_energies[b, k]))


@inlined
def _squared_amplitude(charges: Array, amplitudes: Array) -> float:
    amplitude = 0.0
    for a in range(len(charges)):
        amplitude += charges[a] * amplitudes[a]
    return amplitude * amplitude


@inlined
def least_speed(tables: ElectronicTables, b: int, mu: float, energy: float) -> float:
    """The least v_min = E / q + q / (2 mu) among the momenta of block b's table."""
    q = min(max(math.sqrt(2 * mu * energy), tables.momenta[b, 0]), tables.momenta[b, MOMENTUM_CELLS])
    return C * (energy / q + q / (2 * mu))


@kernel
def _sum_momenta(tables: ElectronicTables, grids: SpeedGrids, b: int, m_mediator: float) -> None:
    """S, from the end at which the rates are least, so that no difference cancels."""
    block, momenta, propagators = tables.blocks[b], tables.momenta[b], grids.propagators
    for c in range(len(propagators)):
        q2 = momenta[c] * momenta[c + 1]
        propagators[c] = compiled_propagator_factor(q2, m_mediator, block.reference_momentum**2)
    for row in range(block.rows):
        sums, total = grids.sums[block.first_row + row], 0.0
        for c in range(len(sums)):
            sums[c] = 0.0
        for i in range(block.scatterers):
            share, rates = grids.shares[b, i], tables.rates[block.first_rate + i * block.rows + row]
            for c in range(len(rates)):
                sums[c] += share * rates[c] * propagators[c]
        if block.falls_with_momentum:
            for c in range(MOMENTUM_CELLS - 1, -1, -1):
                total -= sums[c]
                sums[c] = total
        else:
            for c in range(MOMENTUM_CELLS + 1):
                sums[c], total = total, total + sums[c]
    grids.states[b].m_mediator = m_mediator


@kernel
def _lay_speeds(tables: ElectronicTables, grids: SpeedGrids, b: int, fastest: float) -> None:
    """From the threshold until two are beyond `fastest`, on which the speeds before those do not depend."""
    state, speeds, energies = grids.states[b], grids.speeds[b], tables.threshold_energies[b]
    speeds[0] = passed = state.threshold
    past = C * math.sqrt(2 * _WELL_PAST * tables.cells[tables.blocks[b].end_cell - 1].high / state.mu)
    n, following = 1, 1
    while n < 3 or speeds[n - 2] <= fastest:
        if n == _MOST_SPEEDS - _VECTOR:
            raise ArithmeticError("a speed is far beyond that of light")
        u, threshold = speeds[n - 1], np.inf
        if following < tables.blocks[b].thresholds:
            threshold = least_speed(tables, b, state.mu, energies[following])
        step = min(_STEP * u, _FIRST_STEP * u + _STEP_FROM_THRESHOLD * (u - passed))
        if u < past:
            step = min(step, max(_FINE_STEP, _FINEST * u))
        if threshold < u + step / 2:  # so near that this speed serves for it
            passed, following = u, following + 1
        else:
            speeds[n], n = (threshold if threshold < u + 1.5 * step else u + step), n + 1
    state.speeds = n


@kernel
def _sum_energies(tables: ElectronicTables, grids: SpeedGrids, b: int) -> None:
    """N for each bin, by the midpoint rule in E. Places along q are counted in momentum cells."""
    block, state, momenta, scratch = tables.blocks[b], grids.states[b], tables.momenta[b], grids.scratch[0]
    speeds, counts = grids.speeds[b, : state.speeds], grids.counts
    lower, upper, integrals = scratch.lower, scratch.upper, scratch.integrals
    per_ln_q = MOMENTUM_CELLS / math.log(momenta[MOMENTUM_CELLS] / momenta[0])
    for j in range(len(speeds) + _VECTOR):
        kinetic = state.mu / 2 * (speeds[min(j, len(speeds) - 1)] / C) ** 2
        scratch.per_kinetic[j], scratch.ln_kinetic[j] = 1 / kinetic, math.log(kinetic)
        for k in range(block.bins):
            counts[k, j] = 0.0
    first, ln_scale = 1, math.log(2 * state.mu / momenta[0] ** 2)
    for c in range(block.first_cell, block.end_cell):
        low, high, ln_middle = tables.cells[c].low, tables.cells[c].high, tables.cells[c].ln_middle
        threshold, sums = (
            least_speed(tables, b, state.mu, low),
            grids.sums[block.first_row + tables.cells[c].row],
        )
        while first < len(speeds) and speeds[first] <= threshold:
            first += 1
        length = (len(speeds) - first + _VECTOR - 1) // _VECTOR * _VECTOR
        per_kinetic, ln_kinetic = scratch.per_kinetic[first:], scratch.ln_kinetic[first:]
        centre = per_ln_q * (ln_scale + ln_middle) / 2  # the place of sqrt(2 mu E)
        for j in range(length):
            half = per_ln_q * _half_width(
                low * per_kinetic[j], high * per_kinetic[j], ln_kinetic[j] - ln_middle
            )
            lower[j], upper[j] = _within_table(centre - half), _within_table(centre + half)
        if length and upper[0] == _END:  # as for all heavy particles, which spares half of the look-ups
            whole = _sum_at(sums, _END)
            for j in range(length):
                integrals[j] = whole - _sum_at(sums, lower[j])
        else:
            for j in range(length):
                integrals[j] = _sum_at(sums, upper[j]) - _sum_at(sums, lower[j])
        for j in range(length):
            if high * per_kinetic[j] <= 1:
                break
            integrals[j] *= max(1 / per_kinetic[j] - low, 0.0) / (high - low)  # what T reaches of the cell
        for k in range(block.bins):
            weight, own = grids.weights[c, k], counts[k, first:]
            if weight:
                for j in range(length):
                    own[j] += weight * integrals[j]


@inlined
def _half_width(start: float, end: float, ln_ratio: float) -> float:
    """Half of ln(q+ / q-), which is ln(1 + r) + ln(T / E) / 2, for a cell with E / T from `start` to `end`.

    r has an infinite slope at E = T, so we take its mean over what T reaches of the cell. `ln_ratio` is
    ln(T / E) in the middle of the cell; in the middle of a part that ends at T, it is (1 - start) / 2.
    """
    r_start, r_end = math.sqrt(max(1 - start, 0.0)), math.sqrt(max(1 - end, 0.0))
    r = 2 / 3 * (r_start + r_end - r_start * r_end / (r_start + r_end + 1e-300))
    return r * polynomial(_LN_SERIES, r) + max(ln_ratio, r_start**2 / 2) / 2


@inlined
def _within_table(place: float) -> float:
    return min(max(place, 0.0), _END)


@inlined
def _sum_at(sums: Array, place: float) -> float:
    """S at a place counted in momentum cells, linear between their edges."""
    c = np.uint32(place)  # unsigned, so that numba does not test its sign
    return sums[c] + (place - c) * (sums[c + np.uint32(1)] - sums[c])


@kernel
def _fit_curve(grids: SpeedGrids, b: int, k: int, threshold: float) -> None:
    """The slopes of a cubic Hermite spline through bin k's N, and its integral.

    N is close to a power of u - threshold, so the slopes are those of parabolas in the logarithms of both.
    Capped at three times either chord's, they keep the spline from falling (Fritsch and Carlson, 1980).
    """
    speeds, curves, scratch = grids.speeds[b, : grids.states[b].speeds], grids.curves[b], grids.scratch[0]
    counts, x, y = grids.counts[k], scratch.x, scratch.y
    for j in range(len(speeds)):
        counts[j] = max(counts[j], 0.0)  # variations can add up to less
        x[j], y[j] = log(speeds[j] - threshold), log(counts[j])
    curves[0, VALUE, k] = curves[0, SLOPE, k] = curves[0, INTEGRAL, k] = 0.0
    for j in range(1, len(speeds) - 1):
        below, above, slope = speeds[j] - speeds[j - 1], speeds[j + 1] - speeds[j], 0.0
        if x[j] + y[j] + y[j + 1] > -np.inf:
            power = (y[j + 1] - y[j]) / (x[j + 1] - x[j])
            if x[j - 1] + y[j - 1] > -np.inf:
                power_below = (y[j] - y[j - 1]) / (x[j] - x[j - 1])
                power += (power_below - power) * (x[j + 1] - x[j]) / (x[j + 1] - x[j - 1])
            chord = min((counts[j] - counts[j - 1]) / below, (counts[j + 1] - counts[j]) / above)
            slope = max(min(power * counts[j] / (speeds[j] - threshold), 3 * chord), 0.0)
        area = below * ((counts[j - 1] + counts[j]) / 2 + below * (curves[j - 1, SLOPE, k] - slope) / 12)
        curves[j, VALUE, k], curves[j, SLOPE, k] = counts[j], slope
        curves[j, INTEGRAL, k] = curves[j - 1, INTEGRAL, k] + area
