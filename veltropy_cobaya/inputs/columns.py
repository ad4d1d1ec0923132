"""Which columns of a table hold a curve. Each is certain, or the user names it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .headers import Header, headers
from .quantities import FOREIGN, Axis, is_uncertainty, is_value
from .tables import Table
from .text import shown

JITTER = 0.02  # how far, as a fraction of its range, a digitised point may stray outside it

_WITH_UNIT = re.compile(r"[^\W\d][\w ]{0,30}\[[^\]\d]+\]")
_IN_PER_CENT = re.compile(r"(?i)(?<!\d)(?<!\d )(%|pct|per ?cent)[\])]?$")
_ROW_NUMBER = re.compile(r"(?i)|#|i|n|no\.?|id|idx|index|row|bin|point|unnamed: 0")


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    index: int
    number: int  # as the user counts: from 1, and on through HEPData's further tables
    label: str

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({self.label:.40})" if self.label else "")

    @property
    def values(self) -> Array:
        values = self.table.values[:, self.index]
        return values[np.isfinite(values)]

    @property
    def steadiness(self) -> float:
        """The share of its changes that go its main way: 1 if it is sorted."""
        steps = np.diff(self.values)
        rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
        return max(rises, falls) / max(rises + falls, 1)

    @property
    def could_be_fractions(self) -> bool:
        return bool(self.values.max() <= 1 + JITTER)

    @property
    def counts_rows(self) -> bool:
        return self.values[0] in (0, 1) and bool(np.all(np.diff(self.values) == 1))

    def runs_into(self, other: "Column") -> bool:
        """Whether these are the low and high edges of bins that touch."""
        low, high = self.values, other.values
        return len(low) == len(high) > 1 and all(low < high) and np.allclose(low[1:], high[:-1], 1e-9, 0)


def columns_of(table: Table, header: Header, before: int = 0) -> list[Column]:
    """Those that hold a number."""
    used = np.flatnonzero(np.isfinite(table.values).any(axis=0)).tolist()
    return [Column(table, i, before + i + 1, header.labels[i]) for i in used]


def named(columns: Sequence[Column], wanted: Any, option: str) -> list[Column]:
    """The columns that an option could mean, by label or number."""
    if not isinstance(wanted, (str, int)) or isinstance(wanted, bool):
        raise InputError(f"{columns[0].table.path}: {option} is {shown(wanted)}. Give a label or a number.")
    name = str(wanted).strip().casefold()
    return (
        [c for c in columns if name == c.label.casefold()]
        or [c for c in columns if name == re.split(r"[\[(]", c.label.casefold())[0].strip()]
        or [c for c in columns if name == str(c.number)]
    )


def only(found: Sequence[Column], among: Sequence[Column], place: str, cause: str, option: str) -> Column:
    """The one column found. Otherwise the user must choose."""
    if len(found) == 1:
        return found[0]
    offered, path = found or among, among[0].table.path
    listed = ", ".join(f"{c.number} ({c.label or 'no label':.40})" for c in offered[:12])
    raise InputError(
        f"{path}, {place}: {cause}: {listed}. Choose one by its label or number, as in "
        f"{{file: {path.name}, {option}: {offered[0].number}}}."
    )


def chosen(columns: Sequence[Column], wanted: Any, place: str, option: str) -> Column:
    found = named(columns, wanted, option)
    cause = f"{option} {shown(wanted)} names {'several' if found else 'none'} of the candidates"
    return only(found, columns, place, cause, option)


def choose(
    tables: list[Table], spec: Mapping[str, Any], axis: Axis, quantity: str
) -> tuple[list[Column], Column, Header]:
    """The column of x, or the two of its bins' edges; that of y; and the header that was believed."""
    option, before = f"{axis.name}_column", 0
    found: list[tuple[Header, list[Column]]] = []
    for table in tables:
        header = _header(table, axis, wanted=[spec[key] for key in ("column", option) if key in spec])
        found.append((header, columns_of(table, header, before)))
        before += len(header.labels)
    everything, place = [c for _, columns in found for c in columns], found[0][0].place
    if len(everything) < 2:
        raise InputError(f"{tables[0].path}: no column of numbers could be the {quantity}. Give two columns.")
    wanted = spec.get(option)
    wanted = (
        []
        if wanted is None
        else wanted
        if isinstance(wanted, (list, tuple)) and len(wanted) == 2
        else [wanted]
    )
    xs = [chosen(everything, each, place, option) for each in wanted]
    if spec.get("column") is not None:
        y = chosen([c for c in everything if c not in xs] or everything, spec["column"], place, "column")
    else:
        ys = [c for _, columns in found for c in _values(columns, xs, axis)]
        y = only(
            ys,
            everything,
            place,
            f"{'several columns' if ys else 'no column'} could be the {quantity}",
            "column",
        )
    header, columns = next(pair for pair in found if pair[1] and pair[1][0].table is y.table)
    others = [c for c in columns if c.index != y.index]
    if not others or any(x.table is not y.table or x.index == y.index for x in xs):
        raise InputError(f"{y.table.path}, {header.place}: give two different columns of one table.")
    xs = xs or _axis(others, y, axis, header.place)
    if len(xs) == 1 and (high := [c for c in others if c.index == xs[0].index + 1 and xs[0].runs_into(c)]):
        xs += high
    return xs, y, header


def _header(table: Table, axis: Axis, wanted: list[Any]) -> Header:
    """The line that surely names the columns, if there is one. Any other is a title."""
    *possible, none = headers(table)
    for header in possible:
        verdict = header.declared or _is_header(columns_of(table, header), axis)
        if verdict is None and not wanted:
            raise InputError(
                f"{table.path}, {header.place}: this could be a title, or say that the second column is the "
                f"{axis.name}. Give {{file: {table.path.name}, {axis.name}_column: 1}}, or 2."
            )
        if verdict:
            return header
    names = {
        name.strip().casefold() for name in wanted if isinstance(name, str) and not name.strip().isdigit()
    }
    for header in possible:
        columns = columns_of(table, header)
        if any(named(columns, name, "column") for name in names):
            return header
        # Over a wide table, labels that name no axis choose none. They still mark the columns of errors.
        split_surely = table.delimiter != " " or any(is_uncertainty(c.label) for c in columns)
        if len(columns) > 2 and split_surely and not any(axis.is_named(c.label) for c in columns):
            return header
    return none


def _is_header(columns: list[Column], axis: Axis) -> bool | None:
    """Whether these labels are the columns' names, or None if that is open and would swap the columns."""
    if len(columns) < 2:
        return False
    first, *rest = columns
    if axis.is_named(first.label) or is_index(first) or _WITH_UNIT.fullmatch(first.label):
        return True
    if FOREIGN.fullmatch(first.label) and (is_value(rest[0].label) or first.label.endswith((")", "]"))):
        return True
    if all(c.could_be_fractions and re.match("(?i)eff|acc", c.label) for c in columns):
        return True
    # A title can hold the word "energy" anywhere, so the numbers must bear out a later column's name.
    later = [c for c in rest if axis.is_named(c.label)]
    if not later or (
        first.steadiness == 1 and all(c.steadiness < 1 for c in later) and not first.counts_rows
    ):
        return False
    if first.steadiness < 1 == later[0].steadiness or first.counts_rows or _IN_PER_CENT.search(first.label):
        return True
    if first.could_be_fractions != later[0].could_be_fractions and axis.name == "energy":
        return first.could_be_fractions
    if len(columns) > 2 or (is_value(first.label) and " in " not in later[0].label):
        return True
    return None


def is_index(column: Column) -> bool:
    return bool(_ROW_NUMBER.fullmatch(column.label)) and column.counts_rows


def _values(columns: list[Column], xs: list[Column], axis: Axis) -> list[Column]:
    """The columns that could be y."""
    if len(columns) == 2 and not xs:
        swapped = axis.is_named(columns[1].label) and not axis.is_named(columns[0].label)
        return [columns[0 if swapped and not columns[0].table.from_hepdata else 1]]
    if len(columns) == 2:
        return [c for c in columns if c not in xs and c.table is xs[0].table]
    labelled = any(c.label for c in columns)
    axes = [c for c in columns if c in xs or _could_be_axis(c, axis)] or columns[:1]
    axes += [b for a, b in pairwise(columns) if a in axes and a.runs_into(b)]
    rest = [c for c in columns if c not in axes and not is_uncertainty(c.label)]
    return [c for c in rest if not (is_index(c) and (labelled or (xs and c.index == 0)))]


def _could_be_axis(column: Column, axis: Axis) -> bool:
    if column.table.from_hepdata:
        return column.index == 0 or column.label.endswith((" LOW", " HIGH"))
    return axis.is_named(column.label) or bool(axis.edge(column.label))


def _axis(others: list[Column], y: Column, axis: Axis, place: str) -> list[Column]:
    """The x that goes with y, where the user has not named it."""
    first, option = others[0], f"{axis.name}_column"
    rivals = [c for c in others[1:] if axis.is_named(c.label) or not c.could_be_fractions]
    if _is_foreign(first, y, axis) and (not rivals or first.table.from_hepdata):
        raise InputError(
            f"{y.table.path}, {place}: {first} cannot be the {axis.name}, by its name, unit or values. Add "
            "a column that holds it, under a header that names it."
        )
    if len(others) == 1 or first.table.from_hepdata:
        return [first]
    centres = [c for c in others if axis.is_named(c.label) and not axis.edge(c.label)]
    edges = sorted((c for c in others if axis.edge(c.label)), key=lambda c: axis.edge(c.label) == "high")
    if not centres and [axis.edge(c.label) for c in edges] == ["low", "high"]:
        return edges
    # In pairs of curves, each follows its own axis.
    if len(centres) > 1 and all(b.index - a.index > 1 for a, b in pairwise(centres)):
        centres = [c for c in centres if c.index < y.index and centres[0] is first][-1:] or centres
    if not centres and not _is_foreign(first, y, axis) and first.index < y.index:
        rest = [c for c in others[1:] if not is_uncertainty(c.label) and not is_value(c.label)]
        rivals = [c for c in rest if _is_rival(c, first)]
        centres = [first] if rest and first.runs_into(rest[0]) and not first.counts_rows else [first, *rivals]
    return [only(centres, others, place, f"no column is surely the {axis.name}, which could be", option)]


def _is_rival(column: Column, first: Column) -> bool:
    """Whether a column without a name could be the axis, just as the first could."""
    steady, large = column.steadiness > 0.8, not column.could_be_fractions
    return (steady or large) if first.counts_rows else steady and (large or first.could_be_fractions)


def _is_foreign(x: Column, y: Column, axis: Axis) -> bool:
    """Whether a column's label, or else its numbers, show that it is something other than the axis."""
    if axis.is_named(x.label):
        return False
    if FOREIGN.fullmatch(x.label) or is_value(x.label) or ((x.label or y.label) and is_index(x)):
        return True
    if axis.name != "energy" or not x.could_be_fractions or not 1 < len(x.values) == len(y.values):
        return False
    # DDCalc's files hold a total efficiency and that of each bin, and keep the energies elsewhere.
    level = not np.diff(x.values).all()
    return x.steadiness < 0.8 or all(x.values == y.values) or (level and all(x.values >= y.values))
