"""The unit of a curve's axis, and whatever above the rows contradicts the way that it is read."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .curves import Points
from .quantities import ENERGY, FOREIGN, MILLI_EV, Axis, plain
from .tables import Line
from .text import shown

LINKS = r"(?:(?:is|are|given|in|units|of|values)\W{1,3}){0,5}"  # from a quantity to its unit
SCALED = re.compile(r"(?i)10 ?(\^|\*\*)|(?<![\w.])1e[+-]?\d|(?<![a-z])[x*\xd7] ?10")
# Square brackets hold a unit, and so does one word in round ones, unless it says which energy or speed.
_BRACKETED = re.compile(
    r"(?i)\[[^\]]{1,200}\]|\((?!(nr|ee|deposited|true|recoil|galactic|lab)\))[^\s)]{1,200}\)|[/^*]"
)
_LOG = r"(?<![a-z])(?:log|ln(?![a-df-uw-z])|lg(?![a-df-uw-z]))"
_LOG_IN_LABEL = re.compile(rf"(?i){_LOG}(?!ist|[ -]?(spac|normal))")
# In other text, a logarithm of the values is told from a logarithmic grid or plot, or one of S2.
_LOG_IN_NOTE = re.compile(
    rf"(?i)(?:{_LOG}_?(?:10|arithm(?:s|ic)?(?![a-z])|(?= ?[(\[]))"
    rf"|(?<=[(\[])log(?=[)\]])|\b(?:in|as|is|are) logs?\b|{_LOG}[ _-]?(?:of )?"
    r"(?:e|er|v|f|energ\w+|recoil|eff\w*|speeds?|velocit\w+|densit\w+|values?)(?![a-z]))"
    r"(?!(?:10)?[\W_]{0,3}(?:spac|scale|grid|bin|ax[ie]s|plot|step|c?s[12]))"
)
_ELECTRON_EQUIVALENT = re.compile(
    r"(?i)(?:ev[\W_]{0,3}e\.?e|(?-i:eVer))(?![a-z])|"
    r"electron(?:[ -]equivalent|(?:ic)?[ _-]recoil[ _]energy)|\be_ee\b"
)
_NUCLEAR_RECOIL = re.compile(r"(?i)ev(?:[\W_]{0,3}nr|_?r)(?![a-z])|nuclear[ _-]recoil[ _]energy|\be_nr\b")
# For each energy scale: the units that say so, what speaks of the other scale, and the objection to that.
_SCALES = {
    "nuclear": (
        {"keVnr": "keV"},
        _ELECTRON_EQUIVALENT,
        "is electron-equivalent energy. Convert it to nuclear-recoil energy; or if the column holds that "
        "already, say so with {file: ..., energy_unit: keVnr}. For signals in electrons, give the experiment "
        "energy_scale: electronic.",
    ),
    "electronic": (
        {"keVee": "keV", "eVee": "eV"},
        _NUCLEAR_RECOIL,
        "is nuclear-recoil energy, but energy_scale is electronic. Give deposited electronic energy; or if "
        "the column holds that already, say so with {file: ..., energy_unit: keVee} or eVee.",
    ),
}
_OTHER_SCALE = re.compile(
    rf"(?i)(energ\w*?|units?)[\W_]{{1,3}}{LINKS}(ph?e|phd|adc|photo-?electrons?|channels?|tev)(?![a-z])"
)
_BINS_NOT_1_KEV = re.compile(
    r"(?i)^(?!.*(?<![\d.])1(\.0*)?[ -]?kev)(?=.*(wid(e|th)|size|spac|step|number|ind(ex|ices))).*?\bbins?\b"
)
# A unit that belongs to a mass, a density or an adjective is no column's.
_OTHER_USE = re.compile(
    r"(?i)(?:sub-?|(?:mass(?:es)?|m_?chi|rho\w?)\W{1,3}(?:in )?)[kmg]?ev"
    r"|[kmg]?ev(?:[-/]| (?:scale|dark|dm|wimp|mass))"
)


def refuse_mention(
    points: Points, pattern: re.Pattern[str], message: str, lines: list[Line] | None = None
) -> None:
    """Stop at the first line that matches. The message follows the words that did."""
    for place, text in points.texts() if lines is None else lines:
        text = plain(text)
        if match := pattern.search(text):
            start = text.rfind(" ", 0, match.start()) + 1
            raise points.error(
                place, f"{shown(text[start : match.end()] + text[match.end() :].split(' ')[0])} {message}"
            )


def refuse_logarithm(points: Points) -> None:
    message = "is a logarithm, in no unit that we know. Give the values themselves, and remove those words."
    refuse_mention(points, _LOG_IN_LABEL, message, points.texts()[:2])
    refuse_mention(points, _LOG_IN_NOTE, message, points.notes)


def to_kev(points: Points, stated: Any, energy_scale: str) -> str:
    """Bring x to keV on the nuclear or the electronic scale, and return the unit that it was in."""
    if stated is None and len(points.x) > 2 and points.x[0] in (0, 1) and all(np.diff(points.x) == 1):
        refuse_mention(
            points,
            _BINS_NOT_1_KEV,
            "suggests that the column of energies only numbers bins. Give their energies; or if it holds "
            "those, say so with {file: ..., energy_unit: keV}.",
            [] if ENERGY.units_in(points.labels[0]) else points.notes,
        )
    if stated is None:
        refuse_mention(points, _OTHER_SCALE, "is in no unit that we know. Convert it to keV.")
    marked_units, other_scale, message = _SCALES[energy_scale]
    if isinstance(stated, str) and stated in marked_units:
        return convert(points, ENERGY, marked_units[stated])
    names = [] if stated or ENERGY.units_in(points.labels[0]) else _file_name(points)
    refuse_mention(points, other_scale, message, [*points.texts(), *names])
    return convert(points, ENERGY, stated)


def convert(points: Points, axis: Axis, stated: Any) -> str:
    """Bring x to the axis' own unit, and return the one that it was in: as stated, or as the file says."""
    refuse_logarithm(points)
    mend = (
        f"State it, as in {{file: ..., {axis.name}_unit: {axis.unit}}}, with one of {', '.join(axis.units)}."
    )
    if stated is not None and (not isinstance(stated, str) or stated not in axis.units):
        raise InputError(f"{points.source}: {axis.name}_unit is {shown(stated)}. {mend}")
    unit = stated or _unit_in_file(points, axis, mend)
    for place, text in points.beside:
        if axis.units_in(text) - {unit} or FOREIGN.fullmatch(f"[{text.strip('[]()')}]"):
            raise points.error(
                place, f"{shown(text)} follows a number that is read in {unit}. Convert it. {mend}"
            )
    points.x = points.x * axis.units[unit]
    return unit


def _unit_in_file(points: Points, axis: Axis, mend: str) -> str:
    label = plain(points.labels[0])
    labelled = axis.units_in(label)
    if (
        len(labelled) > 1
        or MILLI_EV in labelled
        or SCALED.search(label)
        or (not labelled and _BRACKETED.search(label))
    ):
        raise points.error(
            points.header_place, f"{shown(label)} is in no unit that we know. Convert it. {mend}"
        )
    subject = rf"(?<![a-z])(?:{axis.names}|units?)[\W_]{{1,3}}{LINKS}"
    declared = list(_mentions(points.notes, axis, subject))
    names = [] if declared else _file_name(points)
    doubts = declared if labelled else list(_mentions([*points.notes, *names], axis))
    (unit,) = labelled or {next((name for _, name in declared if name != MILLI_EV), axis.unit)}
    for line, name in doubts:
        if name != unit:
            cause = f"but the header has {unit}" if labelled else f"but not clearly that of the {axis.name}"
            raise points.error(line.place, f"{shown(line.text)} names a unit, {cause}. {mend}")
    return unit


def _file_name(points: Points) -> list[Line]:
    """As a note, if it names a unit of energy. There, "ev" may be events, and GeV is a mass."""
    name = " ".join(re.split(r"[\s_-]+", Path(points.source).stem))
    found = re.search(r"(?<![\d.])(?<!\d )(?<![Ss]ub )(?<![Ss]ub)(?<![GkmM])([kM]?eV\w*)", name)
    return [Line("its name", found[0])] if found else []


def _mentions(notes: list[Line], axis: Axis, after: str = "") -> Iterator[tuple[Line, str]]:
    for line in notes:
        yield from (
            (line, name) for name in sorted(axis.units_in(_OTHER_USE.sub(" ", plain(line.text)), after))
        )
