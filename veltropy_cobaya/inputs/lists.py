"""Lists and matrices of numbers, inline or in a file."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .columns import Column, chosen, columns_of, is_index, named, only
from .curves import Points, as_file, path_of, points_of
from .headers import Header, headers
from .quantities import ENERGY, FOREIGN
from .tables import COMMENT, Line, Table, read_tables, split
from .text import check_keys, number, shown, to_float
from .units import to_kev
from .values import ENERGIES, EVENTS, FRACTION, check_brackets, check_unit, to_fractions

_DECIMAL_COMMA = re.compile(r"\s*[+-]?\d+(,\d+)?([eE][+-]?\d+)?([\s;|%][^,]*)?")
NO_LINE = Line("", "")
_ON_ENERGIES = re.compile(r"(?i)^\W*(columns?|rows?|energ)")
_COUNTS = {"observed", "obs", "counts", "data", "background", "background_error"}
_WHOLE_NUMBER_AND_WORD = r"\s*\d+ +(?![kKM]?eV\b)[A-Za-z]"
_MAY_BE_AN_EVENT = re.compile(
    rf"(?i)^{_WHOLE_NUMBER_AND_WORD}|([\s=:]\d*[.,]\d+|(event|candidate|[=:])\s*\d+)\s*([km]?ev)?\s*$"
)
_CAPTION = re.compile(
    r"(?i)\b(total|sum|mean|average|table|fig\w*|section|version|run|doi|arxiv|threshold|above|below|window|"
    r"exposure|mass|resolution|kg|tonnes?|days?|years?|(19|20)\d\d|\d{4}\.\d{4,5})\b"
)


def read_list(
    spec: Any, folder: Path, where: str, readings: list[str], name: str, energy_scale: str = ""
) -> Array:
    """Numbers, in keV if they have a scale. In a file of several columns, `name` is the default label."""
    file, energies = as_file(spec), bool(energy_scale)
    if file is None or (isinstance(spec, str) and not math.isnan(to_float(spec))):
        return _inline(spec, where)
    check_keys(file, ["file"], ["column", "energy_unit"] if energies else ["column"], where)
    tables = read_tables(path_of(file, folder, where), True)
    _refuse_decimal_commas(tables[0], file, name)
    found, header, across = _find_list(tables, file, name, energies)
    table, label = found[0].table, found[0].label
    if name == "events":  # any other list must have the right length
        _refuse_stray_events(table)
    filled = [n for n, row in enumerate(table.rows) if row[found[0].index]]  # its neighbours may be longer
    rows, columns = range(max(filled, default=0) + 1), [column.index for column in found]
    points = points_of(table, _about(header, found[0], name), rows, columns, label)
    source, unit = "its one row" if across else " and ".join(map(str, found)), ""
    title = NO_LINE if label else _title(points)
    if energies:
        name, unit = f"{name} in {_to_kev(points, title, file.get('energy_unit'), energy_scale)}", " keV"
    else:
        check_unit(points, EVENTS)
        check_brackets(points, title, EVENTS)
    cells = points.x.reshape(len(rows), -1)
    values = cells[0] if across else np.append(cells[:, 0], cells[-1, 1:])
    span = f"{len(values)} values, {values.min():.4g} to {values.max():.4g}{unit}"
    readings.append(f"{table.path}: {name} from {source}; {span}")
    return values


def read_matrix(spec: Any, folder: Path, where: str, readings: list[str]) -> Array:
    """Fractions, in rows of one length."""
    file = as_file(spec)
    if file is not None:
        check_keys(file, ["file"], ["efficiency_unit"], where)
        table, *more = read_tables(path_of(file, folder, where))
        if more:
            raise InputError(f"{table.path}: give one table of fractions, and nothing else.")
        *_, header = headers(table)
        rows, columns = len(table.rows), len(table.rows[0])
        points = points_of(table, header, range(rows), range(columns), "")
        points.notes = [note for note in points.notes if not _ON_ENERGIES.search(note.text)]
        if "efficiency_unit" not in file:
            check_brackets(points, _title(points), FRACTION)
        scale = to_fractions(points, file.get("efficiency_unit"), where)
        matrix = points.y.reshape(rows, columns)
        readings.append(f"{table.path}: a response of {rows} cells to {columns} energies, {scale}")
    else:
        given = spec if isinstance(spec, (list, tuple, np.ndarray)) else []
        lists = [_inline(row, f"{where}, row {n}") for n, row in enumerate(given, 1)]
        if len({len(row) for row in lists}) != 1:
            raise InputError(f"{where} is {shown(spec)}. Give a list of equally long rows, or a file's path.")
        matrix = np.array(lists)
    wrong = np.argwhere(matrix < 0)
    if len(wrong):
        row, column = wrong[0]
        raise InputError(f"{where}, row {row + 1}: {matrix[row, column]:g} is negative. Give 0 or more.")
    return matrix


def _title(points: Points) -> Line:
    """The line above the rows, if it could be their label."""
    line = points.notes[-1] if points.notes else NO_LINE
    return line if len(line.text.split()) < 6 and not re.search(r"\s\d", line.text) else NO_LINE


def _to_kev(points: Points, title: Line, stated: Any, energy_scale: str) -> str:
    points.labels = (points.labels[1], "")
    if stated is None:
        for place, text in (points.texts()[0], title):
            if FOREIGN.fullmatch(text.split(" in ")[0].strip()) or text.endswith("[%]"):
                raise points.error(place, f"{shown(text.strip())} is no energy. {ENERGIES.mend}")
        check_brackets(points, title, ENERGIES)
    return to_kev(points, stated, energy_scale)


def _about(header: Header, column: Column, name: str) -> Header:
    """Less the notes that are about another column alone, or that the column itself belies."""
    if (name == "observed" and column.label and not np.any(column.values % 1)) or "[events]" in column.label:
        return header._replace(notes=[])

    def mentions(text: str, label: str) -> bool:
        stem = re.split(r"[\[(]", label)[0].strip().replace("_", " ")
        return len(stem) > 1 and stem.casefold() in text.replace("_", " ").casefold()

    others = [label for i, label in enumerate(header.labels) if i != column.index and not ENERGY.edge(label)]
    own_words = (name, column.label, *(() if name == "observed" else ("expected", "rate")))
    others += [] if name == "background_error" else ["error", "uncertaint"]
    notes = [
        note
        for note in header.notes
        if not any(mentions(note.text, other) for other in others)
        or any(mentions(note.text, own) for own in own_words)
    ]
    return header._replace(notes=notes)


def _refuse_decimal_commas(table: Table, file: Mapping[str, Any], name: str) -> None:
    """Rows such as 1,5 are two columns only if a header or the user says so."""
    if table.delimiter != "," or table.from_hepdata or not any("," in line for line in table.lines):
        return
    if not all(_DECIMAL_COMMA.fullmatch(part) for line in table.lines for part in line.split(", ")):
        return
    if not any(re.search(r",\d", line) for line in table.lines):
        return
    if len(table.rows) == 1 and name != "events":  # the number of bins will tell
        return
    if str(file.get("column")) == "2" or (name == "observed" and "column" in file):
        return
    for header in headers(table):
        line = next((text for place, text in table.above if place == header.place), "")
        is_like_the_rows = re.search(r"(?i),(?![\s\[(]|\w?ev\w{0,3}\s*$)", line)
        has_index = any(map(is_index, columns_of(table, header)[:1]))
        if header.labels[-1] and (
            header.declared or is_like_the_rows or has_index or {*header.labels} <= _COUNTS
        ):
            return
    n = next(n for n, line in enumerate(table.lines) if "," in line)
    raise InputError(
        f"{table.path}, {table.places[n]}: {shown(table.lines[n].strip())} could have a decimal comma, or be "
        "two columns. Write decimal points; or name both columns in a header, with a comma between."
    )


def _refuse_stray_events(table: Table) -> None:
    """No line at either end of the rows may be an event as well as a title or footer."""
    ends = [line for line in (*table.above[-1:], *table.below[:1]) if not COMMENT.match(line.text)]
    doubtful = [
        line for line in ends if _MAY_BE_AN_EVENT.search(line.text) and not _CAPTION.search(line.text)
    ]
    doubtful = [line for line in doubtful if line.text.split()[0] != str(len(table.rows))]
    if [bool(re.match(_WHOLE_NUMBER_AND_WORD, line)) for line in table.lines[-2:]] == [False, True]:
        doubtful.append(Line(table.places[-1], table.lines[-1]))
    if doubtful:
        place, text = doubtful[0]
        raise InputError(
            f"{table.path}, {place}: {shown(text.strip())} could be an event, or a title or footer. Leave "
            "the energy alone on its line, or start the line with #."
        )


def _refuse_row_numbers(column: Column, name: str, energies: bool) -> None:
    """The only column with numbers is not the list if the list's own is blank."""
    table = column.table
    fields = len(split(table.lines[0], table.delimiter)) if table.lines else 1
    labels = split(table.above[-1].text.lstrip("#% "), table.delimiter) if table.above and fields > 1 else []
    own = [
        i
        for i, label in enumerate(labels)
        if label.casefold() == name or (energies and ENERGY.is_named(label))
    ]
    if len(labels) == fields and own and column.index not in own:
        raise InputError(
            f"{table.path}, {table.above[-1].place}: column {own[0] + 1} ({labels[own[0]]:.40}) holds no "
            f"number. Fill in the {name}."
        )
    is_numbering = fields > 1 and (
        column.counts_rows or (",," in table.lines[0] and not any(column.values % 1))
    )
    if name == "events" and not own and len(table.rows) > 2 and is_numbering:
        raise InputError(
            f"{table.path}: {column} only numbers the rows, and no other holds a number. Fill in the {name}."
        )


def _inline(spec: Any, where: str) -> Array:
    spec = spec.tolist() if isinstance(spec, np.ndarray) else spec
    if not isinstance(spec, (list, tuple, range)):
        raise InputError(f"{where} is {shown(spec)}. Give a list of numbers, or a file's path.")
    place = f"{where}: a value"
    return np.array([number(value, place) for value in spec], float)


def _edges(columns: list[Column]) -> list[Column]:
    """The columns of bins' low and high edges, if there are two such."""
    found = [c for side in ("low", "high") for c in columns if ENERGY.edge(c.label) == side]
    if len(found) != 2 or found[0].table is not found[1].table:
        return next(([a, b] for a, b in pairwise(columns) if a.runs_into(b) and not a.label), [])
    table = found[0].table
    low, high = table.numbers(range(len(table.rows)), [column.index for column in found]).T
    wrong = np.flatnonzero(~np.isclose(low[1:], high[:-1], 1e-9, 0))
    if len(wrong):
        raise InputError(
            f"{table.path}, {table.places[wrong[0] + 1]}: this bin does not start where the last ends. "
            "Mend it."
        )
    return found


def _find_list(
    tables: list[Table], file: Mapping[str, Any], name: str, energies: bool
) -> tuple[list[Column], Header, bool]:
    """Its column, or those of low and high edges; their header; and whether it is one row instead."""
    readings, before = [], 0
    for table in tables:
        options = [(header, columns_of(table, header, before)) for header in headers(table)]
        wanted = file.get("column", name)
        readings.append(next((o for o in options if o[1] and named(o[1], wanted, "column")), options[0]))
        before += len(table.rows[0])
    header, columns = readings[0][0], [column for _, own in readings for column in own]
    if not columns:
        raise InputError(f"{tables[0].path}: no finite number found. Give the {name}.")
    if "column" in file:
        found = [chosen(columns, file["column"], header.place, "column")]
    elif len(columns) == 1:
        found = columns
        _refuse_row_numbers(columns[0], name, energies)
        # Any title fits over one column.
        if not (header.declared or ENERGY.is_named(columns[0].label) or named(columns, name, "column")):
            *_, header = headers(tables[0])
            found = columns_of(tables[0], header)
    elif len(tables) == len(tables[0].rows) == 1 and not named(columns, name, "column"):
        *_, header = headers(tables[0])
        return [Column(tables[0], i, i + 1, "") for i in range(len(header.labels))], header, True
    else:
        found = named(columns, name, "column")
        if found or name != "edges" or not (found := _edges(columns)):
            found = found or [c for c in columns if energies and ENERGY.is_named(c.label)]
            found = [only(found, columns, header.place, f"no column is surely the {name}", "column")]
    if len(tables) > 1:
        header = next(header for header, own in readings if own and own[0].table is found[0].table)
    return found, header, False
