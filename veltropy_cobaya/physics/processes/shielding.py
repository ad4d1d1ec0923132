"""Whether the rock above a detector would slow the particles, which no rate here allows for."""

from collections.abc import Mapping

import numpy as np
from scipy import integrate

from ...aliases import Array
from ..constants import ATOMIC_MOMENTUM, KEV, KILOGRAM, PROTON_MASS, C
from ..interactions import Interaction
from ..interactions.standard import F_E
from ..nuclei import Isotope
from ..targets import isotopes
from .rate_factors import propagator_factor

DEPTH = 1400.0  # m, as at Gran Sasso
_DENSITY = 2.7e-3  # kg/cm^3
_ROCK = {
    "O[16]": 0.47,
    "Si[28]": 0.28,
    "Al[27]": 0.08,
    "Na[23]": 0.07,
    "Fe[56]": 0.06,
    "Ca[40]": 0.04,
}  # by mass
_SPEED = 700.0 / C  # of the fast particles on which a limit for light dark matter rests
_SOFTEST = 1e-4  # of the largest momentum transfer: about where atoms screen a long-range force


def optical_depth(interaction: Interaction, values: Mapping[str, float]) -> float:
    """The share of its momentum that a particle loses in the rock, to first order. Above 1 it is shielded.

    It is the column density of nuclei times the momentum-transfer cross section, with
    d sigma / dE = m_A R / (2 mu_p^2 v^2) for the R of docs/method.md.
    """
    m_chi, delta, amplitudes = values["m_chi"], values["delta"] * KEV, interaction.amplitudes(values)
    mu_p, depth = m_chi * PROTON_MASS / (m_chi + PROTON_MASS), 0.0
    for name, share in _ROCK.items():
        (nucleus,) = isotopes(name)
        mu = m_chi * nucleus.mass / (m_chi + nucleus.mass)
        final_squared = _SPEED**2 - 2 * delta / mu
        if final_squared <= 0:
            continue
        largest = mu * (_SPEED + np.sqrt(final_squared))
        q = np.geomspace(max(abs(2 * mu * _SPEED - largest), _SOFTEST * largest), largest, 200)
        v_min = (q / (2 * mu) + delta / q).clip(-_SPEED, _SPEED)
        rate = propagator_factor(q**2, values["m_mediator"]) * sum(
            amplitudes[t.first] * amplitudes[t.second] * t.values * (_SPEED**2 - v_min**2 if t.v_perp else 1)
            for t in interaction.terms(nucleus, q)
        )
        if "sigma_e" in interaction.parameters:
            rate = np.maximum(rate, amplitudes[F_E] ** 2 * _by_dark_photon(nucleus, q, values["m_mediator"]))
        loss = q * v_min / (m_chi * _SPEED**2)
        cross_section = integrate.trapezoid(loss * rate * q, q) / (2 * mu_p**2 * _SPEED**2)
        depth += 100 * DEPTH * _DENSITY * KILOGRAM * share / nucleus.mass * cross_section
    return float(depth)


def _by_dark_photon(nucleus: Isotope, q: Array, m_mediator: float) -> Array:
    """R / f_e^2, if the mediator of sigma_e sees the nuclear charge, with Thomas-Fermi screening."""
    screening = ATOMIC_MOMENTUM * nucleus.Z ** (1 / 3) / 0.8853
    charge = nucleus.Z * q**2 / (q**2 + screening**2)
    return charge**2 * propagator_factor(q**2, m_mediator, ATOMIC_MOMENTUM**2)
