"""Isotopes, and how each responds to a momentum transfer."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.special import spherical_jn

from ..aliases import Array
from .constants import HBAR_C

HELM_SKIN = 0.9  # fm


@dataclass(frozen=True)
class Isotope:
    """One kind of nucleus in a target."""

    element: str
    Z: int
    A: int
    mass: float  # GeV, atomic
    mass_fraction: float

    @property
    def name(self) -> str:
        return f"{self.element}-{self.A}"

    @property
    def radius(self) -> float:
        """Helm's radius in fm, with the figures of Lewin and Smith (1996)."""
        c, a = 1.23 * self.A ** (1 / 3) - 0.6, 0.52
        return float(np.sqrt(c**2 + 7 / 3 * (np.pi * a) ** 2 - 5 * HELM_SKIN**2))

    @property
    def has_spin(self) -> bool:
        return self.Z % 2 == 1 or self.A % 2 == 1

    @property
    def spin_fit(self) -> dict[str, Any] | None:
        return _table("structure_factors").get(self.name)

    @property
    def spin_cutoff(self) -> float:
        """The momentum in GeV past which the spin structure factors are zero."""
        fit = self.spin_fit
        return float(np.sqrt(2 * fit["u_max"]) / fit["b_fm"] * HBAR_C) if fit else 0.0


def helm(isotope: Isotope, q: Array) -> Array:
    """Helm's form factor, squared, at momenta q in GeV: (3 j1(q r) / (q r))^2 exp(-q^2 s^2).

    r is the isotope's `radius` and s the skin thickness (Lewin and Smith, Astropart. Phys. 6 (1996) 87).
    """
    qr = np.maximum(q * isotope.radius / HBAR_C, 1e-8)
    return (3 * spherical_jn(1, qr) / qr) ** 2 * np.exp(-((q * HELM_SKIN / HBAR_C) ** 2))


def spin_structure(isotope: Isotope, q: Array, part: str) -> Array:
    """4 pi / (3 (2J + 1)) times the structure factor S00, S01 or S11, at momenta q in GeV.

    Each is exp(-u) times a polynomial in u = (q b)^2 / 2, as fitted by Klos et al. (arXiv:1304.7684).
    """
    fit = isotope.spin_fit
    if fit is None:
        return np.zeros_like(q)
    u = (q * fit["b_fm"] / HBAR_C) ** 2 / 2
    structure = np.exp(-u) * np.polynomial.polynomial.polyval(u, fit[part])
    return np.where(u <= fit["u_max"], 4 * np.pi / (3 * (2 * fit["spin"] + 1)) * structure, 0.0)


def nuclear_responses(isotope: Isotope, q: Array) -> dict[str, dict[str, Array]]:
    """16 pi / (2J + 1) times the effective theory's responses W, at momenta q in GeV.

    Each is given for the nucleons "pp", "pn", "np" and "nn". An isotope without a table has M alone.
    """
    pairs = [first + second for first in "pn" for second in "pn"]
    table = _table("nuclear_responses").get(isotope.name)
    if table is None:
        number, form = {"p": isotope.Z, "n": isotope.A - isotope.Z}, helm(isotope, q)
        return {"M": {pair: number[pair[0]] * number[pair[1]] * form for pair in pairs}}
    y = (q / HBAR_C) ** 2 / 4 * 41.467 / (45 * isotope.A ** (-1 / 3) - 25 * isotope.A ** (-2 / 3))
    common = 16 * np.pi / (2 * table["spin"] + 1) * np.exp(-2 * y)
    share = {"0p": 0.5, "0n": 0.5, "1p": 0.5, "1n": -0.5}  # of a nucleon's coupling in each isospin's

    def between(pair: str, fits: dict[str, list[float]]) -> Array:
        return common * sum(
            share[taus[0] + pair[0]] * share[taus[1] + pair[1]] * np.polynomial.polynomial.polyval(y, fit)
            for taus, fit in fits.items()
        )

    return {
        name: {pair: between(pair, fits) for pair in pairs} for name, fits in table.items() if name != "spin"
    }


@cache
def _table(name: str) -> dict[str, dict[str, Any]]:
    text = Path(__file__).with_name(f"{name}.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
