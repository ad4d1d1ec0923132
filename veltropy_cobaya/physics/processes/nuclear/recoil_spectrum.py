"""The spectrum of recoil energies under the default halo, before any detector."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from ....aliases import Array
from ....numerics.compiled import entry
from ....parameters import Point, point_of
from ...constants import C
from ...halos import Halo, breakpoints, ln_density, most_breakpoints
from ...interactions import Interaction
from ...targets import isotopes
from .basis import POINTS, WEIGHTS, momentum_per_x
from .spectra import propagator_factor, rate_prefactor, v_min_coefficients

_STEPS = 2000  # in speed, shared among the stretches between the halo's breakpoints


def recoil_spectrum(
    target: str, halo: Halo, interaction: Interaction, values: Mapping[str, float], energies: Array
) -> Array:
    """dR/dE in events / (kg day keV), at a flat array of recoil energies in keV."""
    point = point_of(values)
    defaults = {name: parameter.default for name, parameter in interaction.parameters.items()}
    amplitudes = interaction.amplitudes({**defaults, **values})
    x, nuclei = np.sqrt(np.maximum(energies, 1e-30)), isotopes(target)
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
    return rate_prefactor(point.m_chi, point.rho0, point.dm_fraction) * total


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
