"""Finding the unit of a column."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .curves import Points
from .text import shown

_UNKNOWN = 0.0  # the size given to meV, which only its case tells from MeV
_SCALED = re.compile(r"(?i)(?<![a-z])(log|ln(?![a-z]))|10\s*(\^|\*\*)")
# Square brackets hold a unit, and so does one word in round ones, unless it says which energy or speed.
_BRACKETED = re.compile(r"(?i)\[[^\]]+\]|\((?!(nr|true|recoil|galactic|lab)\))[^\s)]+\)")


def find_unit(points: Points, units: Mapping[str, float], subject: str, option: str, stated: Any) -> float:
    """The size of x's unit, from the option, its label or the text above it. The default has size 1.

    `subject` is a pattern for the words that name x, such as "energy".
    """
    sizes = {name.casefold(): size for name, size in units.items()}
    default = next(name for name, size in units.items() if size == 1)
    mend = f"State it, as in {{file: ..., {option}: {default}}}, with one of {', '.join(units)}."
    if stated is not None:
        if not isinstance(stated, str) or stated not in units:
            raise InputError(f"{points.source}: {option} is {shown(stated)}. {mend}")
        return units[stated]
    # A unit after a number, as in "a 30 eV threshold", is no column's unit.
    unit = rf"(?<![a-z\d])(?<!\d )({'|'.join(map(re.escape, units))})(?:_?n?r)?(?![a-z])"

    def mentioned(pattern: str, text: str) -> set[float]:
        plain = re.sub(r"\\(?:mathrm|text|rm)|[${}]", "", text)
        names = re.findall(pattern, plain, re.IGNORECASE)
        return {_UNKNOWN if name == "meV" else sizes[name.casefold()] for name in names}

    found = mentioned(unit, points.x_label)
    unclear = len(found) > 1 or _UNKNOWN in found or (not found and _BRACKETED.search(points.x_label))
    if unclear or _SCALED.search(points.x_label):
        raise points.error(
            points.header_place, f"'{points.x_label}' is in no unit that we know. Convert it. {mend}"
        )
    if found:
        return found.pop()
    notes = [*points.notes, (points.header_place, f"{points.x_label} {points.y_label}")]
    if all(mentioned(unit, text) <= {1} for _, text in notes):
        return 1.0
    anywhere = set().union(*(mentioned(unit, text) for _, text in notes))
    declared = rf"\b(?:{subject}|units?)\W{{1,3}}(?:(?:is|are|given|in|units|of)\W+)*{unit}"
    if (
        len(anywhere) == 1
        and _UNKNOWN not in anywhere
        and any(mentioned(declared, text) for _, text in notes)
    ):
        return anywhere.pop()
    place, text = next(note for note in notes if mentioned(unit, note[1]) - {1})
    raise points.error(place, f"{shown(text)} names a unit, but not clearly the first column's. {mend}")
