"""Efficiency curves, as rows of (true energy in keV, fraction)."""

import re
from pathlib import Path
from typing import Any

from ..aliases import Array
from ..errors import InputError
from .columns import JITTER
from .curves import as_file, from_file, from_pairs, ordered
from .quantities import ENERGY
from .text import check_keys
from .units import to_kev
from .values import to_fractions

_AREA = re.compile(r"\b([pfz]b|cm\^?2)\b")
_FAINTEST = 1e-20  # far below any efficiency, and far above any cross section in cm^2


def read_efficiency(
    spec: Any, folder: Path, where: str, readings: list[str] | None = None, energy_scale: str = "nuclear"
) -> Array:
    """An efficiency from a list of pairs, a path relative to `folder`, or a mapping with `file`.

    How a file was read is added to `readings`.
    """
    file = as_file(spec)
    if file is None:
        points = from_pairs(spec, where, "[keV, fraction]")
    else:
        check_keys(file, ["file"], ["column", "energy_column", "energy_unit", "efficiency_unit"], where)
        points = from_file(file, folder, ENERGY, "efficiency")
        unit = to_kev(points, file.get("energy_unit"), energy_scale)
        scale = to_fractions(points, file.get("efficiency_unit"), where)
        if readings is not None and len(points.x):
            readings.append(points.reading(f"energy in {unit}", f"efficiency {scale}", "keV"))
    has_area = any(_AREA.search(text) for _, text in points.texts())
    if 0 < points.y.max(initial=0) < (1e-3 if has_area else _FAINTEST):
        raise InputError(
            f"{points.source}: no value is above {points.y.max():.2g}, which looks like a limit on a cross "
            "section. Give the efficiency as a function of recoil energy."
        )
    if points.y.max(initial=0) > 1 + JITTER:
        raise points.error(
            points.places[points.y.argmax()],
            f"an efficiency of {points.y.max():g} is above 1. If the values are per cent, write [%] in the "
            "file's header or give {file: ..., efficiency_unit: percent}. If they are energies, give "
            "energy_column.",
        )
    rows = ordered(points, ceiling=1.0)
    # A step at either end says no more than the zero outside the table does.
    start, end = int(rows[0, 0] == rows[1, 0]), len(rows) - int(rows[-1, 0] == rows[-2, 0])
    return rows[start:end]
