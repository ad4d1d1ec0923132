"""The events function w: a bin's signal count if every particle had one speed (arXiv:1809.02323, section 2).

    w(u) = exposure * rho0 * dm_fraction / (2 m_chi mu_p^2 u)
           * sum_A xi_A * integral of eff(E) R_A(E, u) / (1 + q^2 / m_mediator^2)^2 dE

The integral runs over the recoil energies E, in keV, whose v_min is below the lab-frame speed u, in km/s. The
exposure is in kg days, rho0 in GeV/cm^3, and the masses and the momentum transfer q in GeV. xi_A is an
isotope's mass fraction, mu_p the reduced mass with the proton, and R_A the rate in cm^2 of `Interaction`.
Unlike the paper's, this w holds no background.
"""

import math

from ....aliases import Array
from ....numerics.compiled import inlined, reordering
from ..rate_factors import CANCELLATION
from .basis import POINTS, WEIGHTS, locate
from .detectors import Tables
from .spectra import CONSTANT, OFFSET, QUADRATIC, Kinematics, Spectra, recoil_range


@inlined
def add_events(
    tables: Tables, spectra: Spectra, speeds: Array, averaged: bool, v_lab: float, w: Array
) -> None:
    for e in range(len(tables.blocks)):
        state, bins, rows, counts = spectra.states[e], tables.blocks[e].bins, spectra.rows[e], spectra.counts
        for i in range(len(speeds)):
            centre, half = (max(speeds[i], v_lab), min(speeds[i], v_lab)) if averaged else (speeds[i], 0.0)
            if not centre + half > state.threshold:
                continue
            integrated = centre * half > CANCELLATION * (centre**2 + state.splitting_speed2)
            if not integrated:
                # Exothermic scattering of a very slow particle reaches a sliver of energy, as wide as u.
                centre, half = max(centre, CANCELLATION * math.sqrt(state.splitting_speed2)), 0.0
            for k in range(bins):
                counts[k] = 0.0
            for side in range(2 if integrated and centre - half > state.threshold else 1):
                sign = 1.0 - 2 * side
                _add_counts(tables, spectra, e, centre + sign * half, integrated, sign)
            scale = state.scale / (2 * centre * half if integrated else centre)
            for k in range(bins):
                w[rows[k], i] += 0.0 if counts[k] <= 0 else scale * counts[k]


@inlined
def _add_counts(tables: Tables, spectra: Spectra, e: int, u: float, integrated: bool, sign: float) -> None:
    """Add block e's u w(u) at the lab speed u, or its antiderivative in u, but for the prefactor.

    Cells that every isotope reaches whole come from the sums of `prepare`, and the rest from `_part_of_cell`.
    """
    block, orders, counts = tables.blocks[e], spectra.states[e].orders, spectra.counts
    edges, buckets, per_x = tables.edges[e, : block.cells + 1], tables.buckets[e], block.buckets_per_x
    first_low, last_low, first_high, last_high = recoil_range(spectra.kinematics, e, block.isotopes, u)
    first = first_whole = 0
    if last_low > edges[0]:
        first, first_whole = (
            locate(edges, buckets, per_x, first_low),
            locate(edges, buckets, per_x, last_low) + 1,
        )
    end_whole = locate(edges, buckets, per_x, first_high)
    end = min(locate(edges, buckets, per_x, last_high) + 1, block.cells)

    if first_whole < end_whole:
        for coefficient in range(3):
            if coefficient == CONSTANT:
                factor = u if integrated else 1.0
            elif coefficient == OFFSET and integrated:
                factor = 1.0
            elif coefficient == QUADRATIC and orders > 1:
                factor = u**3 / 3 if integrated else u * u
            else:
                continue
            above, below = spectra.sums[e, coefficient, end_whole], spectra.sums[e, coefficient, first_whole]
            for k in range(block.bins):
                counts[k] += sign * factor * (above[k] - below[k])

    c = first
    while True:
        c = end_whole if first_whole <= c < end_whole else c
        if c >= end:
            return
        integral, first_moment, cell = 0.0, 0.0, (edges[c], edges[c + 1], 1 / (edges[c + 1] - edges[c]))
        for order in range(orders):
            # 1 or u^2 - v_min^2, or the integral of either from v_min to u, in powers of u - v_min.
            if order == 0:
                powers = (0.0, 1.0, 0.0, 0.0) if integrated else (1.0, 0.0, 0.0, 0.0)
            else:
                powers = (0.0, 0.0, u, -2 / 3) if integrated else (0.0, 2 * u, -1.0, 0.0)
            part = _part_of_cell(
                spectra.quadratics[e, order, c], spectra.kinematics, e, block.isotopes, cell, u, powers
            )
            integral, first_moment = integral + sign * part[0], first_moment + sign * part[1]
        level, slope = spectra.matrix[e, c, 0], spectra.matrix[e, c, 1]
        for k in range(block.bins):
            counts[k] += level[k] * integral + slope[k] * first_moment
        c += 1


@reordering
def _part_of_cell(
    quadratic: Array,
    kinematics: Kinematics,
    e: int,
    isotopes: int,
    cell: tuple[float, float, float],
    u: float,
    powers: tuple[float, float, float, float],
) -> tuple[float, float]:
    """The integrals of R dE and of R (E - E_start) dE over what each isotope reaches of a cell, by Gauss's
    rule.

    R is the `quadratic` in x = sqrt(E / keV), times a polynomial in u - v_min with these `powers`.
    """
    a, b, low, high = kinematics.a[e], kinematics.b[e], kinematics.low[e], kinematics.high[e]
    (start, end, per_width), elastic, integral, first_moment = cell, b[0] == 0, 0.0, 0.0
    for i in range(isotopes):
        begin = min(max(low[i], start), end)
        width = max(min(high[i], end) - begin, 0.0)
        for j in range(3):
            x = begin + width * POINTS[j]
            along, above_v_min = (
                (x - start) * per_width,
                u - (a[i] * x if elastic else abs(a[i] * x + b[i] / x)),
            )
            rate = quadratic[0, i] + along * (quadratic[1, i] + along * quadratic[2, i])
            weight = (
                1.0
                if powers[0]
                else above_v_min * (powers[1] + above_v_min * (powers[2] + above_v_min * powers[3]))
            )
            value = width * WEIGHTS[j] * rate * weight
            integral += value
            first_moment += value * (x - start) * (x + start)
    return integral, first_moment
