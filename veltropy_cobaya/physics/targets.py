"""From the name of a target to its isotopes."""

import math
import re
import unicodedata
from collections import Counter
from functools import cache
from typing import Any

import periodictable
from periodictable.core import ision, isisotope

from ..errors import InputError
from .constants import ATOMIC_MASS_UNIT
from .nuclei import Isotope

_SYMBOL = r"[A-Z][a-z]?"
# The makes of germanium detector, and the states and origins of a noble liquid.
_PREFIXED = re.compile(r"(?:HP|BE|PPC|ICPC) ?-?(Ge)|(?:L|G|U|A)(He|Ne|Ar|Kr|Xe)")
_DOPED = re.compile(rf"([A-Za-z\d]+) ?(?:\({_SYMBOL}\)|\[{_SYMBOL}\]|: ?{_SYMBOL})|(NaI|CsI)[ +(-]*T[lI]\)?")
_ISOTOPE = re.compile(rf"\^?\{{?(\d{{1,3}})\}}?[ -]?({_SYMBOL})|({_SYMBOL})[ _-]?(\d{{1,3}})")
# In capitals alone, these are formulae too: SI would be sulphur and iodine.
_MISREAD = {"SI": "Si", "CSI": "CsI", "SIC": "SiC", "SIO2": "SiO2", "PBWO4": "PbWO4", "PICO": "C3F8"}


def formula(target: str) -> str:
    """A target as a chemical formula: HPGe is Ge, NaI(Tl) is NaI, and Ge73 or 73Ge is Ge[73]."""
    name = unicodedata.normalize("NFKC", target).strip()
    if match := _PREFIXED.fullmatch(name) or _DOPED.fullmatch(name):
        name = match[1] or match[2]
    if name in _MISREAD:
        raise InputError(f"target '{target}' would be read letter by letter. Write {_MISREAD[name]}.")
    match = _ISOTOPE.fullmatch(name)
    if match and (element := _element(match[2] or match[3])):
        count = int(match[1] or match[4])
        if name == f"{element}{count}" and (name == "H2" or (count <= 8 and count not in _natural(element))):
            return name  # a molecule
        if count not in element.isotopes:
            raise InputError(
                f"target '{target}': {element} has no such isotope. Write {element} if it is natural."
            )
        return f"{element}[{count}]"
    _refuse_mass_numbers(name, target)
    return name


def _refuse_mass_numbers(name: str, target: str) -> None:
    """In a compound, a number that could be a mass number is never taken for a count of atoms."""
    if "//" in name:  # a mixture, by the shares that it gives
        return
    for before, digits, after in re.findall(rf"(^|{_SYMBOL})[ (^]*(\d+)(?![\d.])(?=({_SYMBOL})?)", name):
        count = int(digits)
        suspects = ([before] if before not in ("C", "H") else []) + [after] * (not before or count > 40)
        for element in filter(None, map(_element, suspects)):
            if count in _natural(element) or not before:
                raise InputError(
                    f"target '{target}': {count} may be a mass number. Write an isotope as "
                    f"{element}[{count}], as in Li[6]F, or a number of atoms as {count}.0."
                )


def _element(symbol: str) -> Any:
    return next((element for element in periodictable.elements if element.symbol == symbol), None)


def _natural(element: Any) -> list[int]:
    return [isotope.isotope for isotope in element if isotope.abundance]


@cache
def isotopes(target: str) -> tuple[Isotope, ...]:
    """The isotopes of a target: natural ones, unless it names its own, as in Xe[136]."""
    mend = "Write a chemical formula with its capitals, such as Xe, C3F8 or CaWO4."
    name = formula(target)
    try:
        atoms = periodictable.formula(name).atoms
    except Exception as error:  # the parser has many kinds
        raise InputError(f"target '{target}' is no chemical formula. {mend}") from error
    masses: Counter[Any] = Counter()
    for atom, number in atoms.items():
        atom = atom.element if ision(atom) else atom
        abundances = {atom: 1.0} if isisotope(atom) else {i: i.abundance for i in atom if i.abundance}
        if not abundances or atom.number == 0:
            raise InputError(f"target '{target}': {atom} has no natural isotopes. Name one, as in Xe[136].")
        for nuclide, abundance in abundances.items():
            masses[nuclide] += number * nuclide.mass * abundance / sum(abundances.values())
    if not 0 < masses.total() < math.inf:
        raise InputError(f"target '{target}' holds no atoms. {mend}")
    return tuple(
        Isotope(n.element.symbol, n.number, n.isotope, n.mass * ATOMIC_MASS_UNIT, mass / masses.total())
        for n, mass in masses.items()
        if mass
    )
