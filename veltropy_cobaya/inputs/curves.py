"""A curve y(x) from a file or a list, and its points in order."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..aliases import Array
from ..errors import InputError, log
from .columns import JITTER, choose
from .headers import Header
from .quantities import Axis
from .tables import Line, Table, read_tables
from .text import number, shown


@dataclass
class Points:
    """Two columns of numbers, with what their source says of them."""

    source: str
    x: Array
    y: Array
    places: list[str]
    labels: tuple[str, str] = ("", "")  # where a header surely gives them
    header_place: str = ""
    notes: list[Line] = field(default_factory=list)  # all other text above the rows
    columns: tuple[str, str] = ("", "")  # for the user to check
    is_histogram: bool = False
    remark: str = ""  # for a warning
    beside: list[Line] = field(default_factory=list)  # units that follow a number in its row

    def error(self, place: str, message: str) -> InputError:
        return InputError(f"{self.source}, {place}: {message}")

    def texts(self) -> list[Line]:
        """All that is said of these two columns."""
        return [*(Line(self.header_place, label) for label in self.labels), *self.notes, *self.beside]

    def reading(self, x: str, y: str, unit: str) -> str:
        """How the file was read, given what x and y were taken for, and the unit that x is in now."""
        return (
            f"{self.source}: {x} from {self.columns[0]}, {y} from {self.columns[1]}; "
            f"{max(self.x.min(), 0):.4g} to {self.x.max():.4g} {unit}"
        )


def as_file(spec: Any) -> Mapping[str, Any] | None:
    """The mapping with `file` that a path is short for, or None if the data are inline."""
    if isinstance(spec, (str, os.PathLike)):
        return {"file": spec}
    return spec if isinstance(spec, Mapping) else None


def path_of(spec: Mapping[str, Any], folder: Path, where: str) -> Path:
    if not isinstance(spec["file"], (str, os.PathLike)):
        raise InputError(f"{where}: file is {shown(spec['file'])}. Give a path.")
    return folder / os.path.expanduser(spec["file"])


def from_pairs(pairs: Any, where: str, meaning: str) -> Points:
    pairs = pairs.tolist() if isinstance(pairs, np.ndarray) else pairs
    if not isinstance(pairs, Sequence):
        raise InputError(f"{where} is {shown(pairs)}. Give a list of {meaning} pairs, or a file's path.")
    places, rows = [f"row {n + 1}" for n in range(len(pairs))], []
    for pair, place in zip(pairs, places):
        place = f"{where}, {place}"
        if not isinstance(pair, (list, tuple, np.ndarray)) or len(pair) != 2:
            raise InputError(f"{place} is {shown(pair)}. Give a pair {meaning}.")
        rows.append((number(pair[0], place), number(pair[1], place)))
    x, y = np.array(rows).reshape(-1, 2).T
    return Points(where, x, y, places)


def points_of(
    table: Table, header: Header, rows: Sequence[int], columns: Sequence[int], label: str
) -> Points:
    """These cells, row by row, with all that the file says of their unit. x is the same as y."""
    values, places = table.numbers(rows, columns).ravel(), [table.places[n] for n in rows for _ in columns]
    labels = ("", label + (" [%]" if table.in_per_cent(rows, columns) else ""))
    beside = table.units_beside(rows, columns)
    return Points(str(table.path), values, values, places, labels, header.place, header.notes, beside=beside)


def from_file(spec: Mapping[str, Any], folder: Path, axis: Axis, quantity: str) -> Points:
    """The points of `spec["file"]`. Bins, given by their edges, become the corners of a histogram."""
    path = path_of(spec, folder, quantity)
    xs, y, header = choose(read_tables(path), spec, axis, quantity)
    table, used = y.table, [column.index for column in (*xs, y)]
    # HEPData marks with a dash where a curve has no point, and the shorter of two curves leaves blanks.
    kept = [
        n
        for n, row in enumerate(table.rows)
        if any(row[i] for i in used) and not (table.from_hepdata and row[y.index] == "-")
    ]
    values = table.numbers(kept, used)
    if table.in_per_cent(kept, used[:-1]):
        raise InputError(
            f"{path}: {xs[0]} is in per cent, so it cannot be the {axis.name}. Check the columns."
        )
    points = points_of(table, header, kept, [y.index], y.label)
    points.x, points.labels = values[:, 0], (xs[0].label, points.labels[1])
    points.beside += table.units_beside(kept, used[:-1])
    points.columns = (" and ".join(map(str, xs)), str(y))
    if len(xs) == 2:
        _make_histogram(points, values[:, 1])
        points.labels = (f"{xs[0].label}; {xs[1].label}", points.labels[1])
    elif table.binned or sum(bool(axis.edge(label)) for label in header.labels) > 1:
        points.remark = "is binned. The curve joins the bins' centres, and is zero beyond the outer ones."
    return points


def _make_histogram(points: Points, highs: Array) -> None:
    points.is_histogram, order = True, np.argsort(points.x, kind="stable")
    lows, highs, heights = points.x[order], highs[order], points.y[order]
    following = np.append(lows[1:], np.inf)
    highs = np.where(np.isclose(highs, following, rtol=1e-9, atol=0), following, highs)
    wrong = order[(highs <= lows) | (highs > following)]
    if len(wrong):
        raise points.error(
            points.places[wrong[0]], "this bin is empty, or overlaps the next. Mend its edges."
        )
    gap, zero = np.append(highs[:-1] < lows[1:], False), np.zeros(len(lows))
    kept = np.column_stack([zero == 0, zero == 0, gap, gap])
    points.x = np.column_stack([lows, highs, highs, following])[kept]
    points.y = np.column_stack([heights, heights, zero, zero])[kept]
    points.places = [points.places[n] for n in order.repeat(kept.sum(axis=1))]


def ordered(points: Points, ceiling: float = math.inf) -> Array:
    """Rows of (x, y) by rising x, with y from 0 to `ceiling`. Two rows at one x are a step."""
    x, y = points.x, points.y
    if points.remark:
        log.warning("%s %s", points.source, points.remark)
    if len(x) < 2 or x.min() == x.max() or x.max() <= 0:
        raise InputError(f"{points.source}: fewer than two different points. Give the curve's start and end.")
    margin = JITTER * (ceiling if math.isfinite(ceiling) else y.max())
    wrong = np.flatnonzero((x < -JITTER * min(x.max(), 100 * np.median(x))) | (y < -margin))
    if len(wrong):
        raise points.error(
            points.places[wrong[0]],
            f"({x[wrong[0]]:g}, {y[wrong[0]]:g}) is too negative for a digitiser's slip. Mend or remove it.",
        )
    strays = np.flatnonzero((x < 0) | (y < 0) | (y > ceiling))
    if strays.size:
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
    restarts = np.flatnonzero(np.diff(points.x) < 0) + 1
    runs = np.split(points.y, restarts)
    apart = sum(np.abs(np.diff(run, prepend=0, append=0)).sum() for run in runs)
    if len(runs) < len(y) / 4 and np.abs(np.diff(y, prepend=0, append=0)).sum() > apart:
        raise points.error(
            points.places[restarts[0]], "a second, different curve starts. Keep one in a file."
        )
    return x, y
