"""The option `halo`: a name, or a table of speeds and their density."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, log
from ..physics.halos import MAXWELLIAN, SHM_PLUS_PLUS, Halo, tabulated
from .curves import Points, ordered, read_points
from .text import check_keys, shown, suggestion
from .units import find_unit

NAMED_HALOS = {"maxwellian": MAXWELLIAN, "shm++": SHM_PLUS_PLUS}

_SPEED = r"speeds?|velocity|velocities|v"
_SPEED_LABEL = re.compile(rf"(?i)^\W*({_SPEED})(?![a-z^*\d])")
_SPEED_UNITS = {"km/s": 1.0, "km s^-1": 1.0, "km s-1": 1.0, "m/s": 1e-3, "cm/s": 1e-5}
_LAB_FRAME = re.compile(
    r"(?i)(helio|geo)centric|\b(lab|laboratory|earth|detector|solar|sun)('s)?[\W_]+(rest\W)?frame"
)


def ignored_parameters(spec: Any) -> tuple[str, ...]:
    """The parameters that mean nothing under this option."""
    if _is_named(spec):
        return ()
    in_lab_frame = isinstance(spec, Mapping) and spec.get("frame") == "lab"
    return ("v0", "v_esc", "v_lab") if in_lab_frame else ("v0", "v_esc")


def load_halo(spec: Any) -> Halo:
    """A halo from its name, a table's path, or a mapping with `file`."""
    if _is_named(spec):
        return Halo(NAMED_HALOS[spec.lower()])
    if isinstance(spec, (str, os.PathLike)):
        if not os.path.exists(os.path.expanduser(spec)):
            choices = suggestion(str(spec), NAMED_HALOS)
            raise InputError(f"halo '{spec}' is neither a name nor a file. {choices} Or mend the path.")
        spec = {"file": spec}
    if not isinstance(spec, Mapping):
        raise InputError(f"halo is {shown(spec)}. Give maxwellian, shm++ or the path of a table.")
    check_keys(spec, ["file"], ["frame", "column", "speed_unit"], "halo")
    if spec.get("frame") not in (None, "galactic", "lab"):
        raise InputError(f"halo: frame is {shown(spec['frame'])}. Give galactic or lab.")
    points = read_points(spec, Path(), _SPEED_LABEL, "density")
    _check_header(points, frame_given=spec.get("frame") is not None)
    points.x = points.x * find_unit(points, _SPEED_UNITS, _SPEED, "speed_unit", spec.get("speed_unit"))
    speeds, density = ordered(points).T
    if not np.any(np.diff(speeds) * (density[1:] + density[:-1])):
        raise InputError(f"{points.source}: the density is zero everywhere. Check the column.")
    if not 2 < (fastest := speeds[density > 0].max()) < 30_000:
        raise points.error(
            points.places[points.x.argmax()],
            f"a halo that reaches {fastest:g} km/s is in another unit. Give km/s, in the first column.",
        )
    if speeds[0] < 0.05 * speeds[-1] and density[0] == density.max() > 10 * density[-1]:
        log.warning("%s peaks at rest. Is it a density of speed, with its factor v^2?", points.source)
    return tabulated(speeds, density, lab_frame=spec.get("frame") == "lab")


def _is_named(spec: Any) -> bool:
    return isinstance(spec, str) and spec.lower() in NAMED_HALOS


def _check_header(points: Points, frame_given: bool) -> None:
    if re.search(r"(?i)v\W?_?\W?min", points.x_label):
        raise points.error(
            points.header_place,
            f"a function of '{points.x_label}' is a mean inverse speed. Give the density of speed instead.",
        )
    for place, text in [*points.notes, (points.header_place, f"{points.x_label} {points.y_label}")]:
        if not frame_given and (match := _LAB_FRAME.search(text)):
            raise points.error(
                place,
                f"'{match[0]}' suggests lab-frame speeds, but a table is galactic by default. "
                "Say which, with halo: {file: ..., frame: lab} or frame: galactic.",
            )
