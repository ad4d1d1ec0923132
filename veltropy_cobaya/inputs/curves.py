"""A curve y(x) from a file or a list: which columns hold it, and its points in order."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Array
from ..errors import InputError, log
from .tables import Table, read_tables
from .text import shown, to_float

JITTER = 0.02  # how far, as a fraction of its range, a digitised point may stray outside it

_UNCERTAINTY = re.compile(
    r"(?i)(?<![a-z])(err(or)?s?|unc(ert\w*)?|stat|sys(t\w*)?)(?![a-z])|\s[+-]$|\xb1|\+/-"
)
_BIN_EDGE = re.compile(r"\s(LOW|HIGH)$")


@dataclass
class Points:
    """Two columns of numbers, with what their source says of them."""

    source: str
    x: Array
    y: Array
    places: list[str]
    x_label: str = ""
    y_label: str = ""
    header_place: str = ""
    notes: list[tuple[str, str]] = field(default_factory=list)

    def error(self, place: str, message: str) -> InputError:
        return InputError(f"{self.source}, {place}: {message}")


class _Column(NamedTuple):
    number: int  # as the user counts: from 1, and on through HEPData's further tables
    table: Table
    x_index: int
    y_index: int

    @property
    def label(self) -> str:
        return self.table.labels[self.y_index]


def read_points(spec: Mapping[str, Any], folder: Path, x_name: re.Pattern[str], quantity: str) -> Points:
    """The points of `spec["file"]`. x is the one column whose label matches `x_name`, or else the first."""
    if not isinstance(spec["file"], (str, os.PathLike)):
        raise InputError(f"{quantity}: file is {shown(spec['file'])}. Give a path.")
    path = folder / Path(os.path.expanduser(spec["file"]))
    columns: list[_Column] = []
    before = 0
    for table in read_tables(path):
        used = [i for i in range(len(table.labels)) if any(not math.isnan(_value(r[i])) for r in table.rows)]
        named = [i for i in used if x_name.search(table.labels[i]) and not _is_ancillary(table.labels[i])]
        x_index = named[0] if len(named) == 1 and not table.from_hepdata else min(used, default=0)
        columns += [_Column(before + i + 1, table, x_index, i) for i in used if i != x_index]
        before += len(table.labels)
    if not columns:
        raise InputError(f"{path}: no column of numbers could be the {quantity}. Give two columns.")
    _, table, x_index, y_index = _choose(columns, spec.get("column"), path, quantity)

    if table.binned:
        log.warning(
            "%s is binned. The curve joins the bins' centres, and is zero beyond the outer ones.", path
        )
    # HEPData marks with a dash where a curve has no point.
    kept = [n for n, row in enumerate(table.rows) if not (table.from_hepdata and row[y_index] == "-")]
    for n in kept:
        for cell in (table.rows[n][x_index], table.rows[n][y_index]):
            if not math.isfinite(_value(cell)):
                raise InputError(
                    f"{path}, {table.places[n]}: {shown(cell)} is not a number. Mend or remove the row."
                )
    x, y = (np.array([_value(table.rows[n][i]) for n in kept]) for i in (x_index, y_index))
    points = Points(
        str(path), x, y, [table.places[n] for n in kept], table.labels[x_index], table.labels[y_index]
    )
    points.header_place, points.notes = table.header_place, table.notes
    signed = np.array([table.rows[n][y_index].endswith("%") for n in kept])
    if signed.any():
        if y[~signed].any():
            place = points.places[np.flatnonzero(~signed & (y != 0))[0]]
            raise points.error(place, "no % sign, where other rows have one. Write all rows alike.")
        points.y_label += " [%]"
    return points


def _value(cell: str) -> float:
    return to_float(cell.rstrip("%"))


def _is_ancillary(label: str) -> bool:
    return bool(_UNCERTAINTY.search(label) or _BIN_EDGE.search(label))


def _choose(columns: list[_Column], wanted: Any, path: Path, quantity: str) -> _Column:
    if wanted is None:
        edges = {f"{c.table.labels[c.x_index]} {end}" for c in columns for end in ("LOW", "HIGH")}
        found = [c for c in columns if not (_UNCERTAINTY.search(c.label) or c.label in edges)]
        found = found if len(columns) > 1 else columns
        cause = f"several columns could be the {quantity}"
    else:
        name = str(wanted).strip().casefold()
        found = (
            [c for c in columns if name == c.label.casefold()]
            or [c for c in columns if name == re.split(r"\s*[\[(]", c.label.casefold())[0]]
            or [c for c in columns if name == str(c.number)]
        )
        cause = f"column {shown(wanted)} names {'several' if found else 'none'} of the candidates"
    if len(found) == 1:
        return found[0]
    options = ", ".join(f"{c.number} ({c.label or 'no label'})" for c in (found or columns)[:12])
    raise InputError(
        f"{path}, {columns[0].table.header_place}: {cause}: {options}. "
        f"Choose one by its label or number, as in "
        f"{{file: {path.name}, column: {(found or columns)[0].number}}}."
    )


def ordered(points: Points, ceiling: float = math.inf) -> Array:
    """Rows of (x, y) by rising x, with y from 0 to `ceiling`. Two rows at one x are a step."""
    x, y = points.x, points.y
    if len(x) < 2 or x.min() == x.max() or x.max() <= 0:
        raise InputError(f"{points.source}: fewer than two different points. Give the curve's start and end.")
    margin = JITTER * (ceiling if math.isfinite(ceiling) else y.max())
    for i in np.flatnonzero((x < -JITTER * min(x.max(), 100 * np.median(x))) | (y < -margin))[:1]:
        raise points.error(
            points.places[i],
            f"({x[i]:g}, {y[i]:g}) is too negative to be a digitiser's slip. Mend or remove it.",
        )
    if (strays := np.flatnonzero((x < 0) | (y < 0) | (y > ceiling))).size:
        log.warning(
            "%s: clipped %d point(s) that are slightly negative or too large, the first at %s.",
            *(points.source, strays.size, points.places[strays[0]]),
        )
    steps = np.diff(x)
    if np.all(steps <= 0):
        x, y = x[::-1], y[::-1]
    elif np.any(steps < 0):
        x, y = _sorted(points)
    rows = np.column_stack([x.clip(0), y.clip(0, ceiling)])
    # Rows inside a vertical or horizontal stretch add nothing.
    rows = rows[np.append(True, np.diff(rows, axis=0).any(axis=1))]
    for axis in (0, 1):
        same = np.diff(rows[:, axis]) == 0
        rows = rows[~(np.append(False, same) & np.append(same, False))]
    return rows


def _sorted(points: Points) -> tuple[Array, Array]:
    order = np.lexsort((points.y, points.x))
    x, y = points.x[order], points.y[order]
    # The file's order says nothing here, so a step takes the direction that joins its neighbours.
    groups = np.split(y, np.flatnonzero(np.diff(x)) + 1)
    for i, group in enumerate(groups):
        before, after = (
            (groups[i - 1][-1] if i else 0.0),
            (groups[i + 1].mean() if i + 1 < len(groups) else 0.0),
        )
        if before > after:
            group[:] = group[::-1].copy()
    # Two curves, one below the other in the file, would be shuffled into a zigzag.
    runs = np.split(points.y, restarts := np.flatnonzero(np.diff(points.x) < 0) + 1)
    apart = sum(np.abs(np.diff(run, prepend=0, append=0)).sum() for run in runs)
    if len(runs) < len(y) / 4 and np.abs(np.diff(y, prepend=0, append=0)).sum() > apart:
        raise points.error(
            points.places[restarts[0]], "a second, different curve starts. Keep one in a file."
        )
    return x, y
