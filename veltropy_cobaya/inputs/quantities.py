"""The words that name a table's axis, energy or speed, and what is tabulated over it."""

import re
import unicodedata
from typing import NamedTuple

_LOW, _HIGH = "low|lo|lower|min|left|start|from", "high|hi|upper|up|max|right|end|stop|to"
_ANY_AXIS = rf"{_LOW}|{_HIGH}|bins?|edges?|cent(?:er|re)s?|mid|values?|in"
_VALUE = re.compile(
    r"(?i)(?<![a-z])(?:eff|accept|eps|\u03b5|prob|pdf|densit|distrib|sigma|resol|rate|fraction|y$"
    r"|[fp]\s?(?:[\[(_]|$))"
)
_PROSE = re.compile(r"(?i)=|(?<![\w.])\d|\b(vs|versus|against|as|of|by|for|with|and|at)\b")
# Quantities that tables of this field start with, and that no curve of ours is a function of.
FOREIGN = re.compile(
    r"(?i)(c?s[12]c?|(wimp |dm )?mass|m(_?(chi|dm|x))?|time|n_?e|charge|channel|radius|"
    r"((?!\w*energ)[\w.#-]{1,14}[ _]){0,3}(electrons|pairs))"
    r"\s?([\[(_/].*)?|.*[\[(](phd|phe|pe|adc)[\])]"
)
_SCALE = r"(?:_?n?r|_?e\.?e|(?-i:(?<=V)er))"  # as in keVnr and eVee; "ever" is no unit
MILLI_EV = "meV"  # no unit of ours, and only its case tells it from MeV
_UNCERTAINTY = re.compile(
    r"(?i)(?<![a-z])(err(or)?s?|unc(ert\w*)?|stat|sys(t\w*)?)(?![a-z])|\s[+-]$|\xb1|\+/-"
)


class Axis(NamedTuple):
    """The quantity that a curve is a function of."""

    name: str
    nouns: str  # a pattern for the words that name it whatever stands before them
    symbols: str  # and for those that name it beside the next alone
    qualifiers: str
    units: dict[str, float]  # the first is the default, and the one that we work in

    @property
    def names(self) -> str:
        return f"{self.nouns}|{self.symbols}"

    @property
    def unit(self) -> str:
        return next(iter(self.units))

    def is_named(self, label: str) -> bool:
        """Whether a label is a name of this quantity and nothing else, but for a unit."""
        stem = _stem(label)
        words = _words(stem)
        if is_value(label) or is_uncertainty(label) or _PROSE.search(stem) or FOREIGN.fullmatch(label):
            return False
        if label == "ER":  # electron recoils, as likely as not
            return False
        if 0 < len(words) <= 4 and re.fullmatch(self.nouns, words[-1]):
            return True
        if len(words) <= 2 and re.search(r"[\[(_/]", label) and self.units_in(label):
            return True
        known = f"{self.names}|{self.qualifiers}|{_ANY_AXIS}|x"
        return all(re.fullmatch(known, word) for word in words) and (
            any(re.fullmatch(f"{self.names}|x", word) for word in words) or bool(self.edge(label))
        )

    def units_in(self, text: str, after: str = "") -> set[str]:
        """The units that a text names, where they follow the pattern `after`. Each size has one name."""
        by_size = {size: name for name, size in reversed(self.units.items())}
        names = {name.casefold(): by_size[size] for name, size in self.units.items()}
        # A unit after a number, as in "a 30 eV threshold", is no column's unit.
        unit = rf"(?<![a-z\d])(?<!\d )({'|'.join(map(re.escape, self.units))}){_SCALE}?(?![a-z])"
        found = re.findall(f"(?i){after}{unit}", re.sub(r"(?i)(?<=energy)(?=[kmg]?ev)", " ", plain(text)))
        return {name if name == MILLI_EV else names[name.casefold()] for name in found}

    def edge(self, label: str) -> str:
        """ "low" or "high" for the label of a bin's edge, and otherwise empty."""
        words = _words(re.sub(r"\[[^\]]*\]|\([^)]*\)", " ", plain(label)))
        rest = f"{self.names}|{self.qualifiers}|{_ANY_AXIS}|x"
        for side, ends in (("low", _LOW), ("high", _HIGH)):
            marked = [bool(re.fullmatch(f"(?:{self.names}|x)?(?:{ends})", word)) for word in words]
            if any(marked) and all(mark or re.fullmatch(rest, word) for mark, word in zip(marked, words)):
                return side
        return ""


ENERGY = Axis(
    "energy",
    r"[^\W\d_]{0,20}nerg(?:y|ies?|ia)",
    r"recoil|e(?:n|nr|r|rec|recoil|true)?|e?[kmg]?ev(?:nr|r|ee)?",
    "nuclear|true|nr|r|rec|ee|k|kinetic|deposited|measured|reconstructed|reco",
    {"keV": 1.0, "eV": 1e-3, "MeV": 1e3, "GeV": 1e6},
)
SPEED = Axis(
    "speed",
    "speeds?|velocity|velocities",
    r"vel|u|v(?:lab|gal|earth|det|helio|geo|sun)?",
    "lab|gal|galactic|earth|det|helio|heliocentric|geo|geocentric|sun|frame|dm|chi|abs|mag|km|kms|m|cm|s",
    {"km/s": 1.0, "km s^-1": 1.0, "km s-1": 1.0, "m/s": 1e-3, "cm/s": 1e-5},
)


def plain(text: str) -> str:
    """Text without TeX's dressing, accents or runs of spaces."""
    text = re.sub(
        r"\\(?:mathrm|text|rm)|\\(?=[a-zA-Z%])|[${}\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)
    )
    return " ".join(re.sub(r"\\[,; ]|~", " ", text).split())


def is_value(label: str) -> bool:
    """Whether a label names what is tabulated, such as an efficiency or a density."""
    return bool(_VALUE.search(plain(label)) or re.search(r"(?i)(?<![\d ])%|^%|^per ?cent", label))


def is_uncertainty(label: str) -> bool:
    return bool(_UNCERTAINTY.search(label))


def _stem(label: str) -> str:
    return re.split(r" ?[\[(/^*]| in ", plain(label))[0]


def _words(text: str) -> list[str]:
    text = re.sub(r"(?i)[kmg]?ev(?:_?nr|ee)?(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
