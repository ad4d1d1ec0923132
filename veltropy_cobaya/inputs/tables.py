"""Splitting a file into rows of numbers and the text above them: delimited text, and HEPData's exports."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .documents import MAX_BINS, TOO_MANY_BINS, parse_yaml
from .text import MAX_LINE, read_text, shown, to_float

_SPREADSHEET_ERROR = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|WERT!|#+[,;\t]\s*\d)"
COMMENT = re.compile(rf'\s*"?(?!{_SPREADSHEET_ERROR})(?:#+:?|%(?![,;\s]*$)%*|//|!)\s*')
_HEPDATA_COMMENT = ("#:", '"#:')
_MAX_CELLS = 5_000_000
_DELIMITERS = (";", "\t", ",", " ", "|")
_CELL = re.compile(r"[+\u2212-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+\u2212-]?\d+)?(?<!,)\s*%?", re.ASCII)
# What is left of a number that was mistyped or lost.
_DAMAGED = re.compile(r"(?i)[+-]?[.,]?\d\S*|[lIO][\d.,]+|[+-]?(?:nan|inf|n/?a|null|none)|[-?*]*|#\w.*")
_UNIT = re.compile(
    r"(?i)[\[(]?([kmg]?ev(?:_?nr|_?ee)?|phd|ph?e|adc|%|percent|dru|hz|[a-z]+/(?!a$)\S+?)[\])]?"
)
_HEDGE = re.compile(r"(?i)^(?:[~<>=(\[*\u2248\u2264\u2265\s]|(?:ca|approx|about)\b\.?)+|[)\]*?]+$")
# A title may start with a whole number and a word, as in "3 events", or with a quantity of another kind.
_STARTS_WITH_A_VALUE = re.compile(
    r"(?i)(?!(19|20)\d\d\b(?![.,]))(\d*[.,]\d+(?![.,]?\d| ?(t|tonnes?|kg|days?|gev)\b)"
    r"|\d+ ?([km]?ev\b|[(\[*?]|$))"
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:[.,]\d{3})+")


class Line(NamedTuple):
    place: str  # such as "line 3"
    text: str


@dataclass
class Table:
    """Rows of cells, all equally long. Decimal commas are already points."""

    path: Path
    rows: list[list[str]]
    places: list[str]
    above: list[Line]
    delimiter: str = ","
    labels: list[str] | None = None  # where the format itself gives them
    from_hepdata: bool = False
    binned: bool = False  # whether the first column holds the centres of bins
    lines: list[str] = field(default_factory=list)  # the rows as they are written
    below: list[Line] = field(default_factory=list)

    @cached_property
    def values(self) -> Array:
        """[row, column], NaN where a cell is no number."""
        return np.array([[to_float(cell.rstrip("%")) for cell in row] for row in self.rows])

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> Array:
        """These cells, which must all be numbers."""
        values = self.values[np.ix_(np.array(rows, int), np.array(columns, int))]
        wrong = np.argwhere(~np.isfinite(values))
        if len(wrong):
            n, i = wrong[0]
            cell, place = self.rows[rows[n]][columns[i]], self.places[rows[n]]
            raise InputError(
                f"{self.path}, {place}: {shown(cell) if cell else 'an empty cell'} is not a number. "
                "Mend the row, or start the line with #."
            )
        return values

    def in_per_cent(self, rows: Sequence[int], columns: Sequence[int]) -> bool:
        """Whether these cells have a % sign: all but the zeros, or else none."""
        signed = np.array([[self.rows[n][i].endswith("%") for i in columns] for n in rows], bool)
        if signed.any():
            wrong = np.argwhere(~signed & (self.numbers(rows, columns) != 0))
            if len(wrong):
                n, _ = wrong[0]
                raise InputError(
                    f"{self.path}, {self.places[rows[n]]}: no % sign, where other values have one. Write all "
                    "alike."
                )
        return bool(signed.any())

    def units_beside(self, rows: Sequence[int], columns: Sequence[int]) -> list[Line]:
        """Each unit that follows one of these cells, or that a footer says the values are in."""
        found = {c: self.places[n] for n in rows[::-1] for i in columns for c in self.rows[n][i + 1 : i + 2]}
        found |= {word: place for place, text in self.below for word in re.findall(r"\bin (\S*[^\s.])", text)}
        return [Line(place, cell) for cell, place in found.items() if _UNIT.fullmatch(cell)]


def read_tables(path: Path, single: bool = False) -> list[Table]:
    """The tables in a file, which may be a `single` list. Only HEPData's exports hold more than one."""
    text = read_text(path)
    if single and text.count("\n") > 4 * MAX_BINS:  # a list has a value for each bin, whatever else
        raise InputError(f"{path}: {TOO_MANY_BINS}")
    if re.search(r"(?m)^[^#\n]*\bindependent_variables[\"']?\s*:", text):
        return [_hepdata_yaml(text, path)]
    lines = [
        Line(f"line {n}", line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t\xa0,;"|')
    ]
    for place, content in lines:
        if len(content) > MAX_LINE:
            raise InputError(
                f"{path}, {place}: longer than the limit of {MAX_LINE:,} characters. Break it up."
            )
    if not any(line.startswith(_HEPDATA_COMMENT) for _, line in lines):
        return [_delimited(lines, path, single)]
    blocks: list[list[Line]] = [[]]
    in_rows = False
    for line in lines:
        starts_table = line.text.startswith(_HEPDATA_COMMENT) or not COMMENT.match(line.text)
        if in_rows and starts_table and not re.match(r'\s*"?[+-]?\.?\d', line.text):
            blocks.append([])
        cells = _cells(line.text, ",")
        in_rows = all(map(_DAMAGED.fullmatch, cells)) and len(cells) > 1
        in_rows = in_rows and not COMMENT.match(line.text)
        blocks[-1].append(line)
    tables = [_delimited(b, path, single) for b in blocks if not all(COMMENT.match(line) for _, line in b)]
    for table in tables:
        table.from_hepdata = True
    return tables or [_delimited(lines, path, single)]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.sub(r"(?<=\d)\s+%(?=\s*$|\s+[\d.+-])", "%", line).split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _cells(line: str, delimiter: str) -> list[str]:
    """A row's cells, without a trailing comment or trailing delimiters."""
    cells = split(re.split(r"\s(?:#|//|!|%\s*[A-Za-z])|#\s", line, maxsplit=1)[0], delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers_in(cells: Sequence[str]) -> int:
    return sum(map(bool, map(_CELL.fullmatch, cells)))


def _is_row(cells: list[str], delimiter: str, least: int) -> bool:
    numbers = _numbers_in(cells)
    return numbers >= least and (delimiter != " " or numbers == len(cells))


def _find_delimiter(lines: list[str], least: int) -> tuple[str, int]:
    """The delimiter under which most lines are rows, and those most alike; and how many of a sample are."""
    sample = [*lines[:: 1 + len(lines) // 40], *lines[-3:]]

    def score(delimiter: str) -> tuple[int, int]:
        rows = (_cells(line, delimiter) for line in sample)
        patterns = Counter(tuple(map(bool, cells)) for cells in rows if _is_row(cells, delimiter, least))
        return patterns.total(), -len(patterns)

    scores = {delimiter: score(delimiter) for delimiter in (_DELIMITERS if least > 1 else " \t,;")}
    best = max(scores, key=scores.__getitem__)
    return best, scores[best][0]


def _delimited(lines: list[Line], path: Path, single: bool) -> Table:
    content = [line for line in lines if not COMMENT.match(line.text)]
    for least in (2, 1) if single else (2,):
        delimiter, found = _find_delimiter([line for _, line in content], least)
        if found:
            break
    rows = [_cells(line, delimiter) for _, line in content]
    numeric = [i for i, cells in enumerate(rows) if _is_row(cells, delimiter, least)]
    if not numeric:
        raise InputError(
            f"{path}{f', {content[-1].place}' if content else ''}: no rows of numbers found. Give "
            f"{'' if single else 'at least two '}columns separated by spaces, tabs, commas or semicolons, "
            "with any unit in the header."
        )
    first, last = numeric[0], numeric[-1]
    width = Counter(len(rows[i]) for i in numeric).most_common(1)[0][0]
    # A damaged row at either end must not pass for a title or a footer.
    while first > 0 and _is_damaged(rows[first - 1], delimiter, width):
        if _is_title(content[first - 1].text, rows[first - 1], rows[first : last + 1]):
            break
        first -= 1
    last = max(
        [last, *(i for i in range(last + 1, len(rows)) if _is_damaged(rows[i], delimiter, width, True))]
    )
    rows, places = rows[first : last + 1], [place for place, _ in content[first : last + 1]]
    written = [line for _, line in content[first : last + 1]]
    if delimiter != " " and len(rows[0]) > width:
        # The last columns may be shorter. A third could be half a decimal comma, unless it has its place.
        allowed = [written, [line for _, line in content[max(first - 1, 0) : first]]]
        if len(rows[0]) > 3 or any({len(split(line, delimiter)) for line in own} == {3} for own in allowed):
            width = len(rows[0])
    for cells, place in zip(rows, places):
        # Between spaces, a missing cell would move the next ones into the wrong columns.
        shifted = delimiter == " " and 2 < width > len(cells)
        if shifted or _numbers_in(cells[width:]) or not _numbers_in(cells):
            raise InputError(
                f"{path}, {place}: {shown(delimiter.join(cells))} is not a row of {width} numbers like the "
                "others. Mend it or start it with #, and keep one table in a file."
            )
    _settle_decimals(rows, places, delimiter, path)
    width = max(map(len, rows))
    if width * len(rows) > _MAX_CELLS:
        raise InputError(f"{path}: its rows differ too much in length. Keep one table in a file.")
    padded = [row + [""] * (width - len(row)) for row in rows]
    above, below = lines[: lines.index(content[first])], lines[lines.index(content[last]) + 1 :]
    return Table(path, padded, places, above, delimiter, lines=written, below=below)


def _is_damaged(cells: list[str], delimiter: str, width: int, below: bool = False) -> bool:
    """Whether a line beside the rows may be one of them."""
    if width == 1 and _STARTS_WITH_A_VALUE.match(_HEDGE.sub("", " ".join(cells))):
        return True
    cells = [_HEDGE.sub("", cell) for cell in cells if _HEDGE.sub("", cell) or not cell]
    numbers, leading = _numbers_in(cells), _numbers_in(cells[:1])
    if numbers and len(cells) == width and (delimiter != " " or leading):
        return True
    if (leading and (below or numbers >= width > 1)) or _numbers_in(cells[-width:]) == width > 1:
        return True
    if width == 1 and cells and _DAMAGED.fullmatch(cells[0]) and cells[0].strip("-*") and len(cells) == 1:
        return True
    return any(re.match(r"[+-]?\.?\d", cell) for cell in cells) and all(map(_DAMAGED.fullmatch, cells))


def _is_title(line: str, cells: list[str], rows: list[list[str]]) -> bool:
    """Whether a line with a number in it, just above the rows, surely is not one of them."""
    if line.strip() == str(len(rows)):  # the number of rows, as some codes write it
        return True
    if len(rows[0]) < 2 or _numbers_in(cells[: len(rows[0])]) == len(rows[0]):
        return False
    if not (line.strip().isdigit() or not all(map(_DAMAGED.fullmatch, cells))):
        return False
    if len(cells) > 1 and not _numbers_in([c for c in cells if not re.fullmatch(r"(19|20)\d\d", c)]):
        return True
    own, start, end = (to_float(row[0].rstrip("%").replace(",", ".")) for row in (cells, rows[0], rows[-1]))
    return start < min(own, end) if not math.isnan(own) else bool(re.search(r"\b(19|20)\d\d$", line.strip()))


def _settle_decimals(rows: list[list[str]], places: list[str], delimiter: str, path: Path) -> None:
    """Turn decimal commas into points, unless either sign might be grouping thousands."""
    if delimiter != ";" and not any("," in cell for row in rows for cell in row):
        return
    found = {
        sign: [
            (place, c) for row, place in zip(rows, places) for c in row if sign in c and _CELL.fullmatch(c)
        ]
        for sign in ",."
    }
    doubtful = found["." if delimiter == ";" else ","]
    mixed = all(found.values()) and any(_THOUSANDS.fullmatch(c) for _, c in found[","] + found["."])
    if mixed or (doubtful and all(_THOUSANDS.fullmatch(cell) for _, cell in doubtful)):
        place, cell = next(
            pair for pair in doubtful + found[","] + found["."] if _THOUSANDS.fullmatch(pair[1])
        )
        raise InputError(
            f"{path}, {place}: {shown(cell)} could have a decimal sign or a thousands separator. "
            "Write all numbers with a decimal point and no separator."
        )
    for row in rows:
        row[:] = [cell.replace(",", ".") if _CELL.fullmatch(cell) else cell for cell in row]


def _hepdata_yaml(text: str, path: Path) -> Table:
    data = parse_yaml(text, path)
    labels, columns, notes, cells = [], [], [], 0
    try:
        (independent,) = data["independent_variables"]
        for variable in (independent, *data["dependent_variables"]):
            header, values = variable["header"], variable["values"]
            cells = cells + len(values) + 1
            if cells > _MAX_CELLS:  # as aliases can make it
                raise ValueError("too many values")
            units = header.get("units", "").strip()
            labels.append(header["name"].strip() + (f" [{units}]" if units else ""))
            columns.append(
                [v.get("value") or repr((to_float(v["low"]) + to_float(v["high"])) / 2) for v in values]
            )
            notes += [" ".join(qualifier.values()) for qualifier in variable.get("qualifiers") or []]
        notes.append(data.get("description", "").strip())
        rows = [[cell.strip() for cell in row] for row in zip(*columns, strict=True)]
        binned = any("value" not in value for value in independent["values"])
        if not rows:
            raise ValueError("no values")
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: not a HEPData table of one independent variable and equally long dependent ones, "
            f"with up to {_MAX_CELLS:,} values. Download a single table, not the whole submission."
        ) from error
    places, above = [f"value {n + 1}" for n in range(len(rows))], [Line("header", note) for note in notes]
    return Table(path, rows, places, above, labels=labels, from_hepdata=True, binned=binned)
