"""The option `halo`: a name, or a table of speeds and their density."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, log
from ..physics.halos import MAXWELLIAN, SHM_PLUS_PLUS, Halo, tabulated
from .curves import Points, as_file, from_file, ordered
from .quantities import SPEED
from .text import check_keys, shown, suggestion
from .units import convert, refuse_mention

NAMED_HALOS = {"maxwellian": MAXWELLIAN, "shm++": SHM_PLUS_PLUS}

_OBSERVER = r"(?:lab|laboratory|earth|detector|solar|sun)"
_LAB_FRAME = re.compile(
    rf"(?i)(helio|geo)centric|(?<![a-z]){_OBSERVER}('?s)?[\W_]{{1,3}}(rest\W)?(frame|speed|velocit)"
    rf"|(\bframe\W{{1,3}}(of )?|\b(seen|measured) (from|on|at|in|by) |\brelative to )(the )?{_OBSERVER}\b"
    r"|\bin the lab\b|(?<![a-z])(?<!not )boosted|(?<![a-z])[vuf]_?(lab|earth|det|helio|geo)(?![a-z])"
)
# A v_min that is given a value only bounds the table.
_INTEGRATED = re.compile(
    r"(?i)(?<![a-z])v\W?_?\W?min(?![a-z]| ?[=:] ?\d)|inverse (speed|velocity)|halo integral"
    r"|(?<![a-z])(eta|\u03b7)\b|cumulative|\bcdf\b"
)
_SPEED_SCALE = r"(v_?(0|c|esc|circ|200)|c|sigma\w{0,2})(?![a-z\d])"
_RELATIVE = re.compile(rf"(?i)^(?!.*exp).*?\bv ?/ ?{_SPEED_SCALE}|units of {_SPEED_SCALE}")


def ignored_parameters(spec: Any) -> tuple[str, ...]:
    """The parameters that mean nothing under this option."""
    if is_named(spec):
        return ()
    in_lab_frame = isinstance(spec, Mapping) and spec.get("frame") == "lab"
    return ("v0", "v_esc", "v_lab") if in_lab_frame else ("v0", "v_esc")


def load_halo(spec: Any) -> Halo:
    """A halo from its name, a table's path, or a mapping with `file`."""
    if is_named(spec):
        return Halo(NAMED_HALOS[spec.lower()])
    points, _, lab_frame = _read(spec)
    speeds, density = ordered(points).T
    if not np.any(np.diff(speeds) * (density[1:] + density[:-1])):
        raise InputError(f"{points.source}: the density is zero everywhere. Check the column.")
    fastest = speeds[density > 0].max()
    if not 10 < fastest < 30_000:
        raise points.error(
            points.places[points.x.argmax()],
            f"a halo that reaches {fastest:g} km/s is in another unit. Give km/s, or speed_unit.",
        )
    if speeds[0] < 0.05 * speeds[-1] and density[0] == density.max() > 10 * density[-1]:
        log.warning("%s peaks at rest. Is it a density of speed, with its factor v^2?", points.source)
    return tabulated(speeds, density, lab_frame=lab_frame)


def describe_halo(spec: Any) -> tuple[str, list[str]]:
    """A few words for the halo of this option, and how its file was read, if it has one."""
    if callable(spec) or is_named(spec):
        return "a function of velocity" if callable(spec) else spec.lower(), []
    points, unit, lab_frame = _read(spec)
    reading = points.reading(f"speed in {unit}", "density", "km/s")
    return f"the table {points.source}, in the {'lab' if lab_frame else 'galactic'} frame", [reading]


def is_named(spec: Any) -> bool:
    return isinstance(spec, str) and spec.lower() in NAMED_HALOS


def _read(spec: Any) -> tuple[Points, str, bool]:
    """A table's points in km/s, the unit that they were in, and whether they are in the lab frame."""
    if isinstance(spec, (str, os.PathLike)) and not os.path.exists(os.path.expanduser(spec)):
        choices = suggestion(str(spec), NAMED_HALOS)
        raise InputError(f"halo '{spec!s:.300}' is neither a name nor a file. {choices} Or mend the path.")
    file = as_file(spec)
    if file is None:
        raise InputError(f"halo is {shown(spec)}. Give maxwellian, shm++ or the path of a table.")
    check_keys(file, ["file"], ["frame", "column", "speed_column", "speed_unit"], "halo")
    if file.get("frame") not in (None, "galactic", "lab"):
        raise InputError(f"halo: frame is {shown(file['frame'])}. Give galactic or lab.")
    points = from_file(file, Path(), SPEED, "density")
    refuse_mention(
        points,
        _INTEGRATED,
        "marks a mean inverse speed, or another integral. Give the density of speed instead.",
        points.texts()[points.is_histogram :],  # whose low edges may be called v_min
    )
    refuse_mention(points, _RELATIVE, "is a speed in no unit that we know. Convert it to km/s.")
    if file.get("frame") is None:
        refuse_mention(
            points,
            _LAB_FRAME,
            "suggests lab-frame speeds, but a table is galactic by default. "
            "Say which, with halo: {file: ..., frame: lab} or frame: galactic, or with --halo-frame.",
        )
    return points, convert(points, SPEED, file.get("speed_unit")), file.get("frame") == "lab"
