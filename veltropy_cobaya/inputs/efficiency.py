"""Efficiency curves, as rows of (recoil energy in keV, fraction)."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .curves import JITTER, Points, ordered, read_points
from .text import check_keys, number, shown
from .units import find_unit

_ENERGY = r"energy|energies|energie|e_?n?r?"
_ENERGY_LABEL = re.compile(rf"(?i)^(?!.*(eff|accept))(.*(energ|(?<![a-z])[kmg]?ev)|({_ENERGY})\b)")
_ENERGY_UNITS = {"eV": 1e-3, "keV": 1.0, "MeV": 1e3, "GeV": 1e6}
_PER_CENT = r"(?:(?<![\d.])(?<!\d )%|per[ _-]?cent|(?<![a-z])pct(?![a-z])|prozent)"


def read_efficiency(spec: Any, folder: Path, where: str) -> Array:
    """An efficiency from a list of pairs, a path relative to `folder`, or a mapping with `file`."""
    if isinstance(spec, (str, os.PathLike)):
        spec = {"file": spec}
    points = _from_file(spec, folder, where) if isinstance(spec, Mapping) else _from_pairs(spec, where)
    if points.y.max(initial=0) > 1 + JITTER:
        raise points.error(
            points.places[points.y.argmax()],
            f"an efficiency of {points.y.max():g} is above 1. If the values are per cent, write [%] in the "
            "file's header or give {file: ..., efficiency_unit: percent}. Energy is the first column.",
        )
    rows = ordered(points, ceiling=1.0)
    # A step at either end says no more than the zero outside the table does.
    start, end = int(rows[0, 0] == rows[1, 0]), len(rows) - int(rows[-1, 0] == rows[-2, 0])
    return rows[start:end]


def _from_pairs(pairs: Any, where: str) -> Points:
    pairs = pairs.tolist() if isinstance(pairs, np.ndarray) else pairs
    if not isinstance(pairs, Sequence):
        raise InputError(
            f"{where} is {shown(pairs)}. Give a list of [keV, fraction] pairs, or a file's path."
        )
    places = [f"row {n + 1}" for n in range(len(pairs))]
    rows = np.empty((len(pairs), 2))
    for row, pair, place in zip(rows, pairs, places):
        if not isinstance(pair, (list, tuple)) or len(pair) != 2:
            raise InputError(f"{where}, {place} is {shown(pair)}. Give a pair [keV, fraction].")
        row[:] = [number(value, f"{where}, {place}") for value in pair]
    return Points(where, rows[:, 0], rows[:, 1], places)


def _from_file(spec: Mapping[str, Any], folder: Path, where: str) -> Points:
    check_keys(spec, ["file"], ["column", "energy_unit", "efficiency_unit"], where)
    points = read_points(spec, folder, _ENERGY_LABEL, "efficiency")
    if re.search(r"(?i)ev[\W_]*(?:\\?(?:mathrm|text|rm)\W*)?ee(?![a-z])", points.x_label):
        raise points.error(
            points.header_place,
            f"'{points.x_label}' is electron-equivalent energy. Convert it to nuclear-recoil energy.",
        )
    points.x = points.x * find_unit(points, _ENERGY_UNITS, _ENERGY, "energy_unit", spec.get("energy_unit"))
    unit = spec.get("efficiency_unit")
    if unit not in (None, "fraction", "percent"):
        raise InputError(f"{where}: efficiency_unit is {shown(unit)}. Give fraction or percent.")
    if unit == "percent" or (unit is None and _says_per_cent(points)):
        points.y = points.y / 100
    return points


def _says_per_cent(points: Points) -> bool:
    if re.search(_PER_CENT, points.y_label, re.IGNORECASE):
        return True
    declared = rf"\b(?:eff\w*|acceptance)\W{{1,3}}(?:(?:is|are|given|in)\W+)*{_PER_CENT}"
    for place, text in points.notes:
        if re.search(declared, text, re.IGNORECASE):
            if points.y.max(initial=0) <= 1 and points.y_label:
                raise points.error(
                    place,
                    "per cent is mentioned here, but not in the header, and no value is above 1. "
                    "Give {file: ..., efficiency_unit: fraction} or percent.",
                )
            return True
    return False
