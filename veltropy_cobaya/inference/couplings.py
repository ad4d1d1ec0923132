"""Cross sections or couplings in fixed ratios, and the one among them that a limit is on."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..parameters import Parameter, checked
from ..physics.interactions import EFFECTIVE, STANDARD, WITH_ELECTRONS

REFERENCE_SIGMA = 1e-46  # cm^2
HIGGS_VEV = 246.2  # GeV, as LZ has it
_STRONGEST_COUPLING, _LARGEST_SIGMA = 1e9, 1e-10  # in its own unit, and in cm^2

# An isoscalar coefficient such as c1_s is the same on proton and neutron, and an isovector one is opposite.
_ISOSPIN = {
    f"{name[:-2]}_{kind}": {name: 1.0, f"{name[:-2]}_n": sign}
    for name in EFFECTIVE.strengths
    if name.endswith("_p")
    for kind, sign in (("s", 1.0), ("v", -1.0))
}


def _relabelled(proton: Parameter, kind: str) -> Parameter:
    return proton._replace(latex=proton.latex.replace("^p", f"^{kind}"))


STRENGTHS: dict[str, Parameter] = {
    **{name: each.parameters[name] for each in (WITH_ELECTRONS, EFFECTIVE) for name in each.strengths},
    **{name: _relabelled(EFFECTIVE.parameters[f"{name[:-2]}_p"], name[-1]) for name in _ISOSPIN},
}


class Couplings:
    """The strengths that a user gave, scaled together.

    Attributes:
        interaction: the description that they belong to.
        name: the strength that stands for all.
        size: its absolute value as given.
        strongest: where a search for its limit ends. Nothing so strong would reach a detector.
    """

    def __init__(self, strengths: Mapping[str, Any]) -> None:
        given = checked(strengths, STRENGTHS)
        cross_sections = [name for name in WITH_ELECTRONS.strengths if name in given]
        couplings = [name for name in given if name not in cross_sections]
        if cross_sections and couplings:
            raise InputError(
                f"{cross_sections[0]} and {couplings[0]} belong to two descriptions, whose interference "
                "would be missing. Give cross sections alone, or the effective theory's couplings alone."
            )
        self.interaction = EFFECTIVE if couplings else WITH_ELECTRONS if "sigma_e" in given else STANDARD
        values: dict[str, float] = {}
        for name, value in given.items():
            for part, sign in _ISOSPIN.get(name, {name: 1.0}).items():
                values[part] = values.get(part, 0.0) + sign * value
        if not any(values.values()):
            raise InputError(
                f"Every {'coupling' if couplings else 'cross section'} is zero. "
                f"Give one of {', '.join(couplings or self.interaction.strengths)} a value."
            )
        self.name = next(name for name in cross_sections or couplings if given[name])
        self.size = abs(given[self.name])
        self._ratios = {name: value / self.size for name, value in values.items() if value}
        self.strongest = (_STRONGEST_COUPLING if couplings else _LARGEST_SIGMA) / max(
            map(abs, self._ratios.values())
        )

    def at(self, size: float) -> dict[str, float]:
        """The likelihood's parameters when the one that stands for all has this size."""
        return {name: ratio * size for name, ratio in self._ratios.items()}


def lz_units(coefficient: ArrayLike) -> Any:
    """LZ's dimensionless (c m_v^2)^2, with m_v = 246.2 GeV.

    Args:
        coefficient: c in GeV^-2, or an array of them.
    """
    return np.square(np.multiply(coefficient, HIGGS_VEV**2))


def unit(name: str) -> str:
    """The unit of a strength, such as "GeV^-2"; empty if it has none."""
    found = re.search(r"in (\w+\^-?\d)", STRENGTHS[name].meaning)
    return found[1] if found else ""
