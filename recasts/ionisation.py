"""Reduce the published ionisation form factors and Migdal probabilities to the tables that the package ships.

    python recasts/ionisation.py FOLDER

docs/electrons.md gives the formulas and the sources. Every table holds means over cells of deposited energy
E, summed over shells. Those for scattering on electrons hold integrals over cells of momentum transfer q too.
Energies and momenta are in eV here, and in keV and GeV in the package.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from veltropy_cobaya.physics.constants import ELECTRON_MASS, FINE_STRUCTURE
from veltropy_cobaya.physics.processes.electronic.ionisation import FOLDER, MOMENTUM_CELLS, write_table

M_E = 1e9 * ELECTRON_MASS
STEP = 0.01  # in ln E, for smooth functions
HIGHEST = 1e4  # for atoms: their table's q ends at 1 MeV, which deposits more only above 3,000 km/s
LOWEST_Q = 100.0  # for crystals: less crosses the gap only above 2,000 km/s
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(4)
# The file of each crystal, and its static permittivity, Thomas-Fermi momentum and plasma frequency.
CRYSTALS = {"Si": ("qedark_Si", 11.3, 4130.0, 16.6), "Ge": ("qcdark_Ge", 14.0, 3990.0, 15.2)}


def energy_edges(thresholds, highest):
    """Equal steps in ln E between the shells' thresholds."""
    ends = np.append(np.sort(thresholds[thresholds < highest]), highest)
    pieces = np.ceil(np.diff(np.log(ends)) / STEP).astype(int)
    return np.unique(np.concatenate([np.geomspace(*ends[i : i + 2], n + 1) for i, n in enumerate(pieces)]))


def gauss_points(edges):
    return (edges[:-1, None] + np.diff(edges)[:, None] * (1 + POINTS) / 2).ravel()


def cell_means(values):
    """Along the last axis, from values at `gauss_points`."""
    return values.reshape(*values.shape[:-1], -1, len(POINTS)) @ WEIGHTS / 2


def atom(source):
    """The sum over shells of the integral of f2 q dq / (4 E_e)."""
    edges, momenta = energy_edges(source["binding_eV"], HIGHEST), np.geomspace(1e3, 1e6, MOMENTUM_CELLS + 1)
    energies, q = gauss_points(edges), gauss_points(momenta)
    total = np.zeros((len(energies), len(q)))
    for shell, binding in zip(source["shells"], source["binding_eV"]):
        ks, qs, f2 = (source[f"{name}_{shell}"].astype(float) for name in ("k_eV", "q_eV", "f2"))
        ln_f2 = RegularGridInterpolator((np.log(ks), np.log(qs)), np.log(f2), "linear", False, -np.inf)
        is_open = energies > binding
        k = np.maximum(np.sqrt(2 * M_E * (energies[is_open, None] - binding)), ks[0])
        total[is_open] += np.exp(ln_f2((np.log(k), np.log(q)))) * 2 * M_E / k**2
    return edges, momenta, cell_means(cell_means(total * q / 4).T).T * np.diff(momenta)


def crystal(source, permittivity, q_tf, plasma):
    """The integral of alpha m_e^2 f2 / (eps^2 q^2) dq, with f2 / eps^2 constant in each of its cells."""
    edges, qs = source["E_edges_eV"], source["q_edges_eV"]
    energy, q = (edges[:-1, None] + edges[1:, None]) / 2, (qs[:-1] + qs[1:]) / 2
    inverse = 1 / (permittivity - 1) + 1.563 * (q / q_tf) ** 2 + (q**2 / (2 * M_E * plasma)) ** 2
    screened = source["f2"].T / (1 + 1 / (inverse - (energy / plasma) ** 2)) ** 2
    momenta = np.geomspace(LOWEST_Q, qs[-1], MOMENTUM_CELLS + 1)
    low, high = np.maximum(qs[:-1, None], momenta[:-1]), np.minimum(qs[1:, None], momenta[1:])
    rates = FINE_STRUCTURE * M_E**2 * screened @ (1 / low - 1 / high).clip(0)
    above_gap = np.flatnonzero(rates.any(axis=1))[0]
    return edges[above_gap:], momenta, rates[above_gap:]


def migdal(source):
    """P(E) in eV^-3, from all shells but the outermost n, which a liquid or crystal alters."""
    n = np.array([int(shell[0]) for shell in source["shells"]])
    bindings, ejected = source["binding_eV"][n < n.max()], source["E_e_eV"]
    edges = energy_edges(bindings, ejected[-1] + bindings.max())
    energies, total = gauss_points(edges), 0.0
    for binding, p in zip(bindings, source["p"][n < n.max()].astype(float)):
        ln_p = np.interp(np.log((energies - binding).clip(1)), np.log(ejected), np.log(p), right=-np.inf)
        total += (energies > binding) * np.exp(ln_p) / (2 * np.pi)
    return edges, cell_means(total)


def main():
    parser = argparse.ArgumentParser(description="Rebuild the ionisation tables: see docs/electrons.md.")
    parser.add_argument("folder", type=Path, help="the public tables, in atoms/, crystals/ and migdal/")
    parser.add_argument("--into", type=Path, default=FOLDER, help="default: the package")
    arguments = parser.parse_args()
    arguments.into.mkdir(parents=True, exist_ok=True)
    for element in ("Xe", "Ar", "Si", "Ge"):
        if element in CRYSTALS:
            name, *screening = CRYSTALS[element]
            edges, momenta, rates = crystal(np.load(arguments.folder / f"crystals/{name}.npz"), *screening)
        else:
            edges, momenta, rates = atom(np.load(arguments.folder / f"atoms/catena_{element}.npz"))
        migdal_edges, probabilities = migdal(np.load(arguments.folder / f"migdal/ibe_{element}.npz"))
        path = arguments.into / f"{element}.npz"
        write_table(
            path, 1e-3 * edges, 1e-9 * momenta, 1e-9 * rates, 1e-3 * migdal_edges, 1e27 * probabilities
        )
        print(f"Wrote {path}: {path.stat().st_size / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
