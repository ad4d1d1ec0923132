"""The spectrum of true energies under the default halo, before any detector."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...aliases import Array
from ...numerics.compiled import entry
from ...parameters import Point, point_of
from ..constants import KEV, C
from ..halos import Halo, breakpoints, ln_density, most_breakpoints
from ..interactions import Interaction
from ..nuclei import Isotope
from ..targets import isotopes
from .electronic.ionisation import channels
from .nuclear.basis import POINTS, WEIGHTS, momentum_per_x
from .nuclear.spectra import v_min_coefficients
from .rate_factors import propagator_factor, rate_prefactor

_STEPS = 2000  # in speed, shared among the stretches between the halo's breakpoints


def energy_spectrum(
    target: str,
    energy_scale: str,
    halo: Halo,
    interaction: Interaction,
    values: Mapping[str, float],
    energies: Array,
) -> Array:
    """dR/dE in events / (kg day keV), at a flat array of recoil or deposited energies in keV."""
    point = point_of(values)
    defaults = {name: parameter.default for name, parameter in interaction.parameters.items()}
    amplitudes = np.array(interaction.amplitudes({**defaults, **values}))
    rates = _deposits if energy_scale == "electronic" else _recoils
    total = rates(isotopes(target), halo, interaction, point, amplitudes, energies)
    return rate_prefactor(point.m_chi, point.rho0, point.dm_fraction) * total


def _recoils(
    nuclei: Sequence[Isotope],
    halo: Halo,
    interaction: Interaction,
    point: Point,
    amplitudes: Array,
    energies: Array,
) -> Array:
    x = np.sqrt(np.maximum(energies, 1e-30))
    v_min = np.array(
        [
            abs(a * x + b / x)
            for a, b in (v_min_coefficients(point.m_chi, point.delta, i.mass) for i in nuclei)
        ]
    )
    inverse, speed = _moments_above(halo, point, v_min)
    means = np.array([inverse, (speed - v_min**2 * inverse) / C**2])  # of 1 / u, and of v_perp^2 / u
    total = np.zeros(len(x))
    for i, isotope in enumerate(nuclei):
        q, rates = x * momentum_per_x(isotope), np.zeros((2, len(x)))
        for term in interaction.terms(isotope, q):
            rates[int(term.v_perp)] += amplitudes[term.first] * amplitudes[term.second] * term.values
        rate = (rates.clip(0) * means[:, i].clip(0)).sum(axis=0)
        total += isotope.mass_fraction * rate * propagator_factor(q**2, point.m_mediator)
    return total


def _deposits(
    nuclei: Sequence[Isotope],
    halo: Halo,
    interaction: Interaction,
    point: Point,
    amplitudes: Array,
    energies: Array,
) -> Array:
    total = np.zeros(len(energies))
    for channel in channels(nuclei, interaction):
        is_tabulated = (channel.energies[0] <= energies) & (energies < channel.energies[-1])
        cells = np.searchsorted(channel.energies, energies[is_tabulated], "right") - 1
        q = np.sqrt(channel.momenta[:-1] * channel.momenta[1:])
        own = channel.charges[:, : len(amplitudes)] @ amplitudes
        for rates, amplitude, per_mass in zip(channel.rates, own, channel.per_mass):
            if amplitude and len(cells):
                v_min = C * (KEV * energies[is_tabulated, None] / q + q * (1 / point.m_chi + per_mass) / 2)
                integrands = rates[channel.rows[cells]] * _moments_above(halo, point, v_min)[0]
                integrals = integrands @ propagator_factor(
                    q**2, point.m_mediator, channel.reference_momentum**2
                )
                total[is_tabulated] += amplitude**2 * channel.factors[cells] * integrals
    return total


def _moments_above(halo: Halo, point: Point, v_min: Array) -> tuple[Array, Array]:
    """The integrals of f(u) / u and of f(u) u over the lab speeds above each v_min."""
    marks = np.empty(most_breakpoints(halo))
    marks = np.unique(marks[: _breakpoints(halo, point, marks)])
    steps = [np.linspace(low, high, 10 + _STEPS // len(marks)) for low, high in pairwise(marks)]
    v_min = v_min.clip(marks[0], marks[-1])
    edges = np.unique(np.concatenate([*steps, v_min.ravel()]))
    u = edges[:-1, None] + np.diff(edges)[:, None] * POINTS
    ln_f = np.empty(u.size)
    _ln_density(halo, point, u.ravel(), ln_f)
    f = np.exp(ln_f - ln_f.max()).reshape(u.shape) * np.diff(edges)[:, None] * WEIGHTS
    first = np.searchsorted(edges, v_min)
    inverse, speed = (
        np.append(np.cumsum((f * g).sum(1)[::-1])[::-1], 0)[first] / f.sum() for g in (1 / u, u)
    )
    return inverse, speed


@entry
def _breakpoints(halo: Halo, point: Point, out: Array) -> int:
    return breakpoints(halo, False, point, out)


@entry
def _ln_density(halo: Halo, point: Point, speeds: Array, out: Array) -> None:
    ln_density(halo, False, point, speeds, out)
