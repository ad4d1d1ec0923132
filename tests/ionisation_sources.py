"""Electronic rates straight from the published tables, by plain sums, isotope by isotope. All is in eV."""

from functools import cache

import numpy as np
from helpers import shared
from scipy.interpolate import RegularGridInterpolator

from veltropy_cobaya.physics.nuclei import helm
from veltropy_cobaya.physics.targets import isotopes

C, M_E, M_P, ALPHA = 299792.458, 510998.95, 938272088.0, 1 / 137.035999
UNITS = 0.3e9 * 2.99792458e10 * 86400 * 5.6095886e35 * 1000  # to events / (kg day keV), at 0.3 GeV/cm^3
CRYSTALS = {"Si": ("qedark_Si", 11.3, 4130, 16.6), "Ge": ("qcdark_Ge", 14.0, 3990, 15.2)}
STEPS = (np.arange(1500) + 0.5) / 1500


@cache
def source(name):
    return dict(np.load(shared("electronic") / f"{name}.npz"))


def momenta(mass, energies, v, highest):
    """Midpoints in ln q between q- and q+, and their widths in q. Both are [energy, point]."""
    root = np.sqrt(np.maximum((mass * v) ** 2 - 2 * mass * energies, 0))[:, None]
    low, high = 2 * mass * energies[:, None] / (mass * v + root), np.minimum(mass * v + root, highest)
    span = np.log(high / low).clip(0)
    q = low * np.exp(span * STEPS)
    return q, q * span / len(STEPS)


def electrons(element, m_chi, kev, speed, m_mediator=np.inf):
    """dR/dE for a sigma_e of 1 cm^2. Masses are in GeV, and the speed in km/s."""
    m, energies, v = 1e9 * m_chi, 1e3 * np.asarray(kev, float), speed / C
    atom = 1e9 / sum(i.mass_fraction / i.mass for i in isotopes(element))
    if element in CRYSTALS:
        name, static, q_tf, plasma = CRYSTALS[element]
        table = source(f"crystals/{name}")
        qs, es = table["q_edges_eV"], table["E_edges_eV"]
        q, dq = momenta(m, energies, v, qs[-1])
        i, j = (q // qs[1]).astype(int).clip(0, len(qs) - 2), (energies[:, None] // es[1]).astype(int)
        q_cell, e_cell = (i + 0.5) * qs[1], (j + 0.5) * es[1]
        rest = 1.563 * (q_cell / q_tf) ** 2 + q_cell**4 / (2 * M_E * plasma) ** 2 - (e_cell / plasma) ** 2
        rates = ALPHA * M_E**2 / 2 * table["f2"][i, j] / (q * (1 + 1 / (1 / (static - 1) + rest))) ** 2
    else:
        table, (q, dq), rates = source(f"atoms/catena_{element}"), momenta(m, energies, v, 1e6), 0
        for shell, binding in zip(table["shells"], table["binding_eV"]):
            ks, qs, f2 = (np.log(table[f"{part}_{shell}"].astype(float)) for part in ("k_eV", "q_eV", "f2"))
            ln_k = np.maximum(np.log(2 * M_E * (energies[:, None] - binding).clip(1e-9)) / 2, ks[0])
            f2 = np.exp(RegularGridInterpolator((ks, qs), f2, "linear", False, -np.inf)((ln_k, np.log(q))))
            rates += (energies[:, None] > binding) * f2 * q / 8 * 2 * M_E / np.exp(2 * ln_k)
    heavy = 1e9 * min(m_mediator, 1e9)
    form = ((ALPHA * M_E) ** 2 + heavy**2) / (q**2 + heavy**2)
    return UNITS / (m * atom * v) * (1 / m + 1 / M_E) ** 2 * (rates * form**2 * dq).sum(axis=1)


def migdal(element, m_chi, kev, speed, m_mediator=np.inf, fn_fp=1.0):
    """dR/dE for a sigma_si of 1 cm^2."""
    m, energies, v, table = (
        1e9 * m_chi,
        1e3 * np.asarray(kev, float),
        speed / C,
        source(f"migdal/ibe_{element}"),
    )
    outermost, probability, total = max(shell[0] for shell in table["shells"]), 0, 0
    for shell, binding, p in zip(table["shells"], table["binding_eV"], table["p"]):
        ln_p = np.interp(
            np.log((energies - binding).clip(1)), np.log(table["E_e_eV"]), np.log(p), right=-np.inf
        )
        probability += (shell[0] < outermost) * (energies > binding) * np.exp(ln_p) / (2 * np.pi)
    for i in isotopes(element):
        mass = 1e9 * i.mass
        q, dq = momenta(m * mass / (m + mass), energies, v, 2e9)
        form = helm(i, q / 1e9) / (1 + (q / 1e9 / m_mediator) ** 2) ** 2
        integral = (form * (M_E * q / mass) ** 2 * q * dq).sum(axis=1)
        total += i.mass_fraction / mass * (i.Z + (i.A - i.Z) * fn_fp) ** 2 * integral
    return UNITS / (2 * m * v) * (1 / m + 1 / M_P) ** 2 * probability * total


def events(rate, element, rows, m_chi, speed, points=600, **options):
    """In 1 kg day, for an efficiency of these rows. The sum is fine where the rate ends as a square root."""
    energy, fraction = np.transpose(rows)
    low, high = energy[0], min(energy[-1], 1e6 * m_chi * (speed / C) ** 2 / 2)
    if high <= low:
        return 0.0
    edges = low * (high / low) ** np.sin(np.linspace(0, np.pi / 2, points + 1))
    kev = (edges[1:] + edges[:-1]) / 2
    return np.diff(edges) * np.interp(kev, energy, fraction) @ rate(element, m_chi, kev, speed, **options)
