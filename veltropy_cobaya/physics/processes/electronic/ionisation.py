"""The ways in which a target is ionised, as tables over deposited energy E and momentum transfer q.

Either gives the rate per target mass at the lab speed u (docs/electrons.md has the sources):

    dR/dE = rho0 dm_fraction / (2 m_chi mu_p^2 u) * integral of X(E, q) F_med^2(q) dq, over v_min < u
    v_min = E / q + q / (2 mu)

For scattering on electrons mu is m_chi, and X is f_e^2 = sigma_e mu_p^2 / mu_e^2 times

    sum over shells of f2 q / (4 M E_e)         in an atom (Essig, Mardon and Volansky, arXiv:1108.5383),
    alpha m_e^2 f2 / (M eps^2 q^2)              in a crystal (Essig et al., arXiv:1509.01598),

with the form factor f2, the mean atomic mass M, the ejected electron's energy E_e and the permittivity eps.
For the Migdal effect (Ibe et al., arXiv:1707.07258) mu is the reduced mass with the nucleus, and

    X = P(E) sum_A xi_A (Z f_p + (A - Z) f_n)^2 F^2(q) m_e^2 q^3 / m_A^3,

with the probability of ionisation P, an isotope's mass fraction xi_A and Helm's form factor F.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....errors import InputError
from ...constants import ATOMIC_MOMENTUM, ELECTRON_MASS
from ...interactions import Interaction
from ...interactions.standard import F_E, F_N, F_P, WITH_ELECTRONS
from ...nuclei import Isotope, helm

ELEMENTS = ("Xe", "Ar", "Si", "Ge")
FOLDER = Path(__file__).with_name("tables")
MOMENTUM_CELLS = 600  # equal in ln q, and 1% to 2.4% wide
_MIGDAL_MOMENTA = (1e-6, 1.5)  # GeV: less ionises only above 10,000 km/s, and F^2 is below 1e-20 at more
_LN_STEP = 0.002  # to which the stored rates are rounded
_ZERO = -(10**6)  # in place of a number of such steps


class Channel(NamedTuple):
    """One way of ionising. A scatterer is an isotope, or all of the electrons."""

    energies: Array  # keV, the edges of the cells
    factors: Array  # [energy cell]
    rows: Array  # [energy cell]: its row of `rates`, which `factors` multiplies
    momenta: Array  # GeV, the edges of the cells
    rates: Array  # [scatterer, row, momentum cell]: the integral of X dq, over the squared amplitude
    charges: Array  # [scatterer, amplitude of `WITH_ELECTRONS`]: what each adds to the scatterer's own
    per_mass: Array  # [scatterer]: 1 / mu - 1 / m_chi, per GeV
    reference_momentum: float  # GeV, at which F_med is 1
    falls_with_momentum: bool  # so steeply that sums over q must start from the top


def channels(nuclei: Sequence[Isotope], interaction: Interaction) -> list[Channel]:
    """Those that an interaction has in a target that passes `check_ionisable`."""
    return [_MAKERS[name](tuple(nuclei)) for name in interaction.strengths if name in _MAKERS]


def tabulated_energies(nuclei: Sequence[Isotope], strength: str) -> tuple[float, float] | None:
    """The range in keV over which a cross section or coupling has an electronic signal, if it has any."""
    if strength not in _MAKERS:
        return None
    energies = _MAKERS[strength](tuple(nuclei)).energies
    return energies[0], energies[-1]


def check_ionisable(nuclei: Sequence[Isotope]) -> None:
    if {isotope.element for isotope in nuclei} not in [{element} for element in ELEMENTS]:
        raise InputError(
            f"energy_scale is electronic, but there are ionisation tables only for pure "
            f"{', '.join(ELEMENTS)}, and they do not hold in a compound. Name one of these as the target."
        )


@cache
def _electrons(nuclei: tuple[Isotope, ...]) -> Channel:
    with np.load(FOLDER / f"{nuclei[0].element}.npz") as table:
        energies, momenta, steps = table["energies"], table["momenta"], table["steps"].cumsum(axis=1)
    rates = np.exp(_LN_STEP * steps) * sum(isotope.mass_fraction / isotope.mass for isotope in nuclei)
    return Channel(
        energies=energies,
        factors=np.ones(len(rates)),
        rows=np.arange(len(rates)),
        momenta=momenta,
        rates=rates[None],
        charges=np.eye(WITH_ELECTRONS.size)[[F_E]],
        per_mass=np.zeros(1),
        reference_momentum=ATOMIC_MOMENTUM,
        falls_with_momentum=True,
    )


@cache
def _migdal(nuclei: tuple[Isotope, ...]) -> Channel:
    with np.load(FOLDER / f"{nuclei[0].element}.npz") as table:
        energies, probabilities = table["migdal_energies"], table["migdal_probabilities"]
    momenta = np.geomspace(*_MIGDAL_MOMENTA, MOMENTUM_CELLS + 1)
    q, integrals = np.sqrt(momenta[:-1] * momenta[1:]), np.diff(momenta**4) / 4
    rates = [[i.mass_fraction * ELECTRON_MASS**2 / i.mass**3 * helm(i, q) * integrals] for i in nuclei]
    charges = np.zeros((len(nuclei), WITH_ELECTRONS.size))
    charges[:, [F_P, F_N]] = [(isotope.Z, isotope.A - isotope.Z) for isotope in nuclei]
    return Channel(
        energies=energies,
        factors=probabilities,
        rows=np.zeros(len(probabilities), int),
        momenta=momenta,
        rates=np.array(rates),
        charges=charges,
        per_mass=np.array([1 / isotope.mass for isotope in nuclei]),
        reference_momentum=0.0,
        falls_with_momentum=False,
    )


_MAKERS = {"sigma_si": _migdal, "sigma_e": _electrons}


def write_table(
    path: Path, energies: Array, momenta: Array, rates: Array, migdal_energies: Array, probabilities: Array
) -> None:
    """Store an element's tables: M times the integral of X dq / f_e^2 in GeV, and P in GeV^-3.

    The rates are kept as whole steps in their logarithm from one cell to the next, which compress well.
    """
    levels = np.full(rates.shape, _ZERO, "i4")
    levels[rates > 0] = np.round(np.log(rates[rates > 0]) / _LN_STEP)
    np.savez_compressed(
        path,
        energies=energies,
        momenta=momenta,
        steps=np.diff(levels, axis=1, prepend=np.int32(0)),
        migdal_energies=migdal_energies,
        migdal_probabilities=probabilities,
    )
