"""The unit of what a table holds: one set of rules for curves, lists and matrices."""

import re
from typing import Any, NamedTuple

from ..errors import InputError
from .columns import JITTER
from .curves import Points
from .quantities import ENERGY, plain
from .tables import Line
from .text import shown
from .units import LINKS, SCALED, refuse_logarithm, refuse_mention

PER_CENT = r"(?<![\d.])(?<!\d[ _-])(?:%|per[ _-]?cent(?:ages?)?(?![a-z])|(?<![a-z])pct(?![a-z])|prozent)"
_DECLARED = re.compile(
    rf"(?i)(?:\b(?:eff[a-z]{{0,12}}|acceptances?|values|responses?|matrix|probabilit\w+|entries|cells|units?)"
    rf"[\W_]{{1,3}}{LINKS}|[\[(]|^(?:all )?in |^(?=per)){PER_CENT}"
)
_IN_LABEL = re.compile(rf"(?i)(?:^|[\[(]|\bin ){PER_CENT}|(?<!sub-)(?<!few ){PER_CENT}(?:[\])]|$)")
_PER_MILLE = r"\u2030|per ?mill?e?\b|\bppm\b"
_SCALED_IN_NOTE = re.compile(
    r"(?i)(units of |multiplied by |divided by |(?<![a-z\d])(?<!\d )[x*\xd7] ?)(10 ?(\^|\*\*)|1e[+-]?\d|100)"
    rf"|\bin (thousands|{_PER_MILLE})"
)
_PER = r"(?:/|(?<![a-z])per[ _-])[ (]{0,2}"
# A rate's unit follows its quantity. A bare "/d" may be part of a path, and "t/yr" of an exposure.
_OF_EVENTS = r"(?:events?|evts?|counts?|cts|entries|background|bkg|rates?|values|(?<![\w.])(?:n|1))[\s_(\[]*"
_EXPOSURE = r"(?:kg|t|ton\w{0,3}|s|sec\w*|min\w*|h|hours?|d|days?|weeks?|months?|y|yr|years?)(?![a-z\d])"
_PER_EXPOSURE = (
    rf"({_OF_EVENTS}|[kmg]?ev\w{{0,2}}[ )]*){_PER}(kev[ *.x]{{1,3}})?{_EXPOSURE}|\b(kg|days?|yr?)\^?-1"
    r"|(?<![a-z])(m?d\.?r\.?u|cpd)(?![a-z])|(?<![a-z\d])(?<!\d )hz(?![a-z])"
)
_PER_ENERGY = rf"{_OF_EVENTS}{_PER}[kmg]?ev|[kmg]?ev\w{{0,2}}\^?-1|^d[nr] ?/ ?de"
_RELATIVE = r"(?<![a-z])(?:rel|relative|fraction\w*)(?![a-z])"
_IN_PER_CENT = rf"(?!^%$){PER_CENT}"  # alone on a line above the rows, it is an empty comment
_KEV = r"[kmg]?ev(_?nr|ee|r)?"
_EVENTS = r"events?|evts?|counts?|cts|entries|number|n|of|per|bins?"

# Words in brackets that say which column this is, and nothing of its unit.
_REMARKS = (
    r"nr|er|ee|deposited|c?s[12]|si|sd|roi|cl|sigma|total|all|nominal|median|mean|central|best|fit|upper|lower|min|max|"
    r"data|mc|sim\w*|obs\w*|exp\w*|model|signal|background|bkg|true|recoil|(s?r|run)?(?!100+$)\d*|none|unitless|"
    r"cuts?|veto|pre|post|prior|neutrons?|neutrinos?|gammas?|radon|surface|wall|accidentals?|"
    r"dimensionless|abs|absolute|xe|ar|ge|o|ca|w|f|c|na|i"
)
# Round brackets hold a remark more often than a unit, so a unit there must look like one.
_LIKE_A_UNIT = re.compile(
    r"(?i)[a-z1] ?/ ?[a-z(]|[a-z\d)] ?(\^|\*\*)|[a-z]-1\b|\bper\b|\b(arb|a\.u|thousands?|1000+)\b"
    rf"|^\W*({_KEV}|[cm]?m2|[pf]b|kg|p?he|pe|phd|adc|au|[mun]?s|bq|\w?hz|rel\w*)\W*$"
)
_CONDITION = re.compile(r"(?i)[=<>:]|\bw/|^(?!1(0{3,}|e\S+)?\b)[\d.]+ ?[a-z]")  # such as (50 GeV/c^2)
_PER_BIN_WIDTH = re.compile(rf"(?i){_PER}[\d.]+ ?[kmg]?ev")
_NAME = re.compile(r" |^[A-Z]{2}")  # several words, or an acronym such as LZ
_UNKNOWN = "is in no unit that we know for this."


class Unit(NamedTuple):
    """What a kind of value may be given in."""

    words: str  # a pattern for each word of the units that we know
    wrong: str  # and one for what shows that the values are something else
    mend: str


FRACTION = Unit(
    r"fractions?|frac|prob\w*|per|cent|percent(age)?|pct|prozent|in|to|ratio|pass\w*|selected|generated",
    _PER_MILLE,
    "Give fractions or per cent; if it is one of those, say which with efficiency_unit.",
)
EVENTS = Unit(
    _EVENTS,
    rf"{_PER_EXPOSURE}|{_PER_ENERGY}|{_IN_PER_CENT}|{_RELATIVE}[\W_]+(err|unc)|(err|unc).*{_RELATIVE}",
    "Give numbers of events in each bin, in the whole exposure, and label them so.",
)
DENSITY = Unit(
    rf"{_EVENTS}|{_KEV}",
    rf"{_PER_EXPOSURE}|{_PER}(bin|(?!1 ?kev)[\d.]+ ?[kmg]?ev)|[\[(](events|counts)[\])]|{_IN_PER_CENT}",
    "Give events per keV, in the whole exposure, and label them so.",
)
SIGMA = Unit(
    rf"{_KEV}|rms|sd|std|gauss\w*",
    rf"fwhm|relative|fractional|variance|(sigma|\u03c3)\w{{0,2}} ?/ ?e\b|{PER_CENT}",
    "It is no Gaussian sigma in keV: convert it, and label it so.",
)
ENERGIES = Unit(
    rf"{_KEV}|{_EVENTS}", PER_CENT, "Give energies; if that is what they are, say so with energy_unit."
)


def check_unit(points: Points, unit: Unit) -> None:
    """Refuse values whose label, or any line about them, gives a unit other than this."""
    refuse_logarithm(points)
    refuse_mention(points, re.compile(f"(?i){unit.wrong}"), f"{_UNKNOWN} {unit.mend}")
    for place, text in points.beside:
        if text == "%" and not _IN_LABEL.search(points.labels[1]):
            raise points.error(place, f"a % sign stands apart from its number. {unit.mend}")
    refuse_mention(points, _SCALED_IN_NOTE, f"is scaled. {unit.mend}", points.notes)
    label = plain(points.labels[1])
    if SCALED.search(label):
        raise points.error(points.header_place, f"{shown(label)} is scaled. {unit.mend}")
    check_brackets(points, Line(points.header_place, label), unit)


def check_brackets(points: Points, label: Line, unit: Unit) -> None:
    """Refuse a label whose brackets hold a unit that we do not know."""
    for square, rounded in re.findall(
        r"\[([^\]]*)\]|\((.*?\)*)\)", _PER_BIN_WIDTH.sub("", plain(label.text))
    ):
        inside = square or rounded
        is_unit = _LIKE_A_UNIT.search(inside) or (square and not _NAME.search(square))
        words = re.findall(r"[^\W_]+", inside)
        is_poisson = all(re.fullmatch(f"(?i){unit.words}|{_REMARKS}", word) for word in words)
        if is_unit and not is_poisson and not _CONDITION.search(inside):
            raise points.error(label.place, f"{shown(label.text)} {_UNKNOWN} {unit.mend}")


def to_fractions(points: Points, stated: Any, where: str) -> str:
    """Bring y to fractions, from the unit that is stated or that the file gives. Returns which, in words."""
    if stated not in (None, "fraction", "percent"):
        raise InputError(f"{where}: efficiency_unit is {shown(stated)}. Give fraction or percent.")
    if stated is None:
        check_unit(points, FRACTION)
    if per_cent := stated == "percent" or (stated is None and _says_per_cent(points)):
        points.y = points.y / 100
    return "in per cent" if per_cent else "as a fraction"


def energy_unit_of_values(points: Points, energy_unit: str) -> str:
    """The unit of energy in y. Without one, it is certain only if the energies are in keV too."""
    found = ENERGY.units_in(points.labels[1]) or ({"keV"} if energy_unit == "keV" else set())
    if len(found) != 1 or not found <= ENERGY.units.keys():
        raise InputError(
            f"{points.source}, {points.header_place}: the unit of {points.columns[1]} is unclear. "
            "Name one unit of energy in its label, such as keV."
        )
    return found.pop()


def _says_per_cent(points: Points) -> bool:
    label = plain(points.labels[1])
    if _IN_LABEL.search(label):
        return True
    for place, text in points.notes:
        text = plain(text)
        if match := _DECLARED.search(text):
            # Numbers that could be fractions are per cent only on the word of a line that says nothing else.
            alone = not label and not text[match.end() :].strip(" .])") and match[0][0] not in "[("
            if points.y.max(initial=0) <= 1 + JITTER and not alone:
                raise points.error(
                    place,
                    "per cent is mentioned here, but not in a header, and no value is above 1. "
                    "Give {file: ..., efficiency_unit: fraction} or percent.",
                )
            return True
    # A line that ends in per cent may be a header, and that is enough for values that cannot be fractions.
    ending = (re.search(f"(?i){PER_CENT}$", plain(text)) for _, text in points.notes[-1:])
    return bool(points.y.max(initial=0) > 1 + JITTER) and any(ending)
