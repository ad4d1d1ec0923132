"""A detector's other curves over energy: its resolution, and the density of its background."""

import math
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..aliases import Array
from .curves import Points, as_file, from_file, from_pairs, ordered
from .quantities import ENERGY
from .text import check_keys, number, shown, to_float
from .units import to_kev
from .values import DENSITY, SIGMA, check_unit, energy_unit_of_values

_HIGHEST = 1e9  # keV: where a single number stops holding


def read_resolution(spec: Any, folder: Path, where: str, readings: list[str], energy_scale: str) -> Array:
    """Rows of (true keV, Gaussian sigma in keV)."""
    points, unit = _points(spec, folder, where, "resolution", "[keV, sigma in keV]", energy_scale)
    if unit:
        check_unit(points, SIGMA)
        own = energy_unit_of_values(points, unit)
        points.y = points.y * ENERGY.units[own]
        readings.append(points.reading(f"energy in {unit}", f"sigma in {own}", "keV"))
    if len(points.x) == 1:
        points.x, points.y, points.places = np.array([0, _HIGHEST]), points.y.repeat(2), points.places * 2
    return _ordered(points)


def read_density(spec: Any, folder: Path, where: str, readings: list[str], energy_scale: str) -> Array:
    """Rows of (measured keV, events per keV in the whole exposure)."""
    points, unit = _points(spec, folder, where, "background density", "[keV, events per keV]", energy_scale)
    if unit:
        check_unit(points, DENSITY)
        own = energy_unit_of_values(points, unit)
        points.y = points.y / ENERGY.units[own]
        readings.append(points.reading(f"energy in {unit}", f"events per {own}", "keV"))
    return _ordered(points)


def _points(
    spec: Any, folder: Path, where: str, quantity: str, meaning: str, energy_scale: str
) -> tuple[Points, str]:
    """The points of one number, of pairs or of a file; and for a file, the unit of its energies."""
    if isinstance(spec, Real) or (isinstance(spec, str) and not math.isnan(to_float(spec))):
        level = number(spec, where)
        return from_pairs([(0, level), (_HIGHEST, level)], where, meaning), ""
    file = as_file(spec)
    if file is None:
        return from_pairs(spec, where, meaning), ""
    check_keys(file, ["file"], ["column", "energy_column", "energy_unit"], where)
    points = from_file(file, folder, ENERGY, quantity)
    return points, to_kev(points, file.get("energy_unit"), energy_scale)


def _ordered(points: Points) -> Array:
    wrong = np.flatnonzero(points.y < 0)
    if len(wrong):
        raise points.error(
            points.places[wrong[0]], f"{shown(float(points.y[wrong[0]]))} is negative. Give 0 or more."
        )
    return ordered(points)
