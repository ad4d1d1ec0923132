"""Splitting a file into labelled columns of numbers: delimited text, and HEPData's exports."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from .text import parse_yaml, read_text, shown, to_float

_SPREADSHEET_ERROR = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|WERT!|#+[,;\t]\s*\d)"
_COMMENT = re.compile(rf'\s*"?(?!{_SPREADSHEET_ERROR})(?:#+:?|%+(?![,;\s]*$)|//|!)\s*')
_DELIMITERS = (";", "\t", ",", " ", "|")
# What is left of a number that was mistyped or lost.
_DAMAGED = re.compile(
    r"[+-]?[.,]?\d\S*|[lIO][\d.,]+|[+-]?(?:nan|inf|n/?a|null|none)|[-?*]*|#\w+.*", re.IGNORECASE
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:[.,]\d{3})+")


@dataclass
class Table:
    """Rows of cells under one header. Decimal commas are already points."""

    labels: list[str]  # empty text where a column has none
    rows: list[list[str]]
    places: list[str]  # of each row, such as "line 3"
    header_place: str = "line 1"
    notes: list[tuple[str, str]] = field(default_factory=list)  # other text above the rows, and its place
    from_hepdata: bool = False
    binned: bool = False  # whether the first column holds the centres of bins


def read_tables(path: Path) -> list[Table]:
    """The tables in a file. Only HEPData's exports may hold more than one."""
    text = read_text(path)
    if re.search(r"(?m)^[^#\n]*\bindependent_variables[\"']?\s*:", text):
        return [_hepdata_yaml(text, path)]
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t\xa0,;"|')]
    if not any(line.startswith(("#:", '"#:')) for _, line in lines):
        return [_delimited(lines, path)]
    blocks: list[list[tuple[int, str]]] = [[]]
    in_rows = False
    for n, line in lines:
        is_row = bool(re.match(r'\s*"?[+-]?\.?\d', line))
        if in_rows and not is_row and (line.startswith(("#:", '"#:')) or not _COMMENT.match(line)):
            blocks.append([])
        in_rows = is_row
        blocks[-1].append((n, line))
    tables = [_delimited(block, path) for block in blocks if not all(_COMMENT.match(x) for _, x in block)]
    for table in tables:
        table.from_hepdata, table.binned = True, f"{table.labels[0]} LOW" in table.labels
    return tables or [_delimited(lines, path)]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.sub(r"(?<=\d)\s+%(?=\s*$|\s+[\d.+-])", "%", line).split()]
    if '"' not in line or len(line) > 10_000:
        return [cell.strip() for cell in line.split(delimiter)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _cells(line: str, delimiter: str) -> list[str]:
    """A row's cells, without a trailing comment or trailing delimiters."""
    cells = _split(re.split(r"\s(?:#|//|!|%\s*[A-Za-z])|#\s", line)[0], delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    return not cell.endswith(",") and not math.isnan(to_float(cell.rstrip("%").replace(",", ".")))


def _is_row(cells: list[str], delimiter: str) -> bool:
    numbers = sum(map(_is_number, cells))
    return numbers >= 2 and (delimiter != " " or numbers == len(cells))


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter under which most lines are rows, and those most alike."""

    def score(delimiter: str) -> tuple[int, int]:
        split = (_cells(line, delimiter) for line in lines[:: 1 + len(lines) // 500])
        patterns = Counter(tuple(map(bool, cells)) for cells in split if _is_row(cells, delimiter))
        return patterns.total(), -len(patterns)

    return max(_DELIMITERS, key=score)


def _delimited(lines: list[tuple[int, str]], path: Path) -> Table:
    content = [(n, line) for n, line in lines if not _COMMENT.match(line)]
    delimiter = _find_delimiter([line for _, line in content])
    split = [(n, _cells(line, delimiter)) for n, line in content]
    numeric = [i for i, (_, cells) in enumerate(split) if _is_row(cells, delimiter)]
    if not numeric:
        place = f", line {content[-1][0]}" if content else ""
        raise InputError(
            f"{path}{place}: no rows of numbers found. Give at least two columns, "
            "separated by spaces, tabs, commas or semicolons."
        )
    first, last = numeric[0], numeric[-1]
    width = Counter(len(split[i][1]) for i in numeric).most_common(1)[0][0]
    # A damaged row at either end must not pass for a title or a footer.
    while first > 0 and _is_damaged(split[first - 1][1], delimiter, width):
        first -= 1
    last = max(
        [last, *(i for i in range(last + 1, len(split)) if _is_damaged(split[i][1], delimiter, width, True))]
    )
    rows, places = [c for _, c in split[first : last + 1]], [f"line {n}" for n, _ in split[first : last + 1]]
    for cells, place in zip(rows, places):
        if any(map(_is_number, cells[width:])) or not any(map(_is_number, cells)):
            raise InputError(
                f"{path}, {place}: {shown(delimiter.join(cells))} is not a row of {width} numbers like the "
                "others. Mend it or start it with #, and keep one table in a file."
            )
    _settle_decimals(rows, places, delimiter, path)
    above = [(f"line {n}", line) for n, line in lines if n < split[first][0]]
    width = max(map(len, rows))
    labels, header_place, notes = _header(above, delimiter, width)
    return Table(
        labels, [row + [""] * (width - len(row)) for row in rows], places, header_place or places[0], notes
    )


def _is_damaged(cells: list[str], delimiter: str, width: int, below: bool = False) -> bool:
    if len(cells) == 1 and cells[0].isdigit() and not below:  # the number of rows, as some codes write it
        return False
    numeric = [_is_number(cell) for cell in cells]
    if delimiter != " " and any(numeric) and len(cells) == width:
        return True
    if (any(numeric[:1]) and (below or len(cells) == width)) or sum(numeric[-width:]) == width:
        return True
    return any(re.match(r"[+-]?\.?\d", cell) for cell in cells) and all(map(_DAMAGED.fullmatch, cells))


def _settle_decimals(rows: list[list[str]], places: list[str], delimiter: str, path: Path) -> None:
    """Turn decimal commas into points, unless either sign might be grouping thousands."""
    found = {
        sign: [(place, c) for row, place in zip(rows, places) for c in row if sign in c and _is_number(c)]
        for sign in ",."
    }
    doubtful = found["." if delimiter == ";" else ","]
    mixed = all(found.values()) and any(_THOUSANDS.fullmatch(c) for _, c in found[","] + found["."])
    if mixed or (doubtful and all(_THOUSANDS.fullmatch(cell) for _, cell in doubtful)):
        place, cell = next(
            pair for pair in doubtful + found[","] + found["."] if _THOUSANDS.fullmatch(pair[1])
        )
        raise InputError(
            f"{path}, {place}: '{cell}' could have a decimal sign or a thousands separator. "
            "Write all numbers with a decimal point and no separator."
        )
    for row in rows:
        row[:] = [cell.replace(",", ".") if _is_number(cell) else cell for cell in row]


def _header(
    above: list[tuple[str, str]], delimiter: str, width: int
) -> tuple[list[str], str, list[tuple[str, str]]]:
    """The labels, their place and the other text, from the lines above the rows."""
    plain = [i for i, (_, line) in enumerate(above) if not _COMMENT.match(line)]
    texts = [(place, _COMMENT.sub("", line, 1) if _COMMENT.match(line) else line) for place, line in above]
    commented = [i for i in range(len(above)) if i not in plain and not above[i][1].startswith("#:")]
    for i in [*plain[-1:], *commented[-1:]]:
        if labels := _labels(texts[i][1], delimiter, width):
            used = {i}
            # The units may stand in a row of their own, under the names.
            if i > 0 and all(len(label.strip("[]()")) <= 8 for label in labels):
                names = _labels(texts[i - 1][1], delimiter, width)
                if names and all(
                    re.fullmatch(r"[\[(].*|\w?ev\w*|[-%1]?|\w*/s|per ?cent|fraction", x, re.I) for x in labels
                ):
                    labels = [f"{name} [{unit.strip('[]()')}]" for name, unit in zip(names, labels)]
                    used.add(i - 1)
            return labels, texts[i][0], [text for j, text in enumerate(texts) if j not in used]
    return [""] * width, "", texts


def _labels(line: str, delimiter: str, width: int) -> list[str]:
    """A line as one label for each column, if it can be read so."""
    line = re.sub(r"(?i)^\s*columns?\s*:\s*", "", line)
    for labels in (
        _split(line, delimiter) if delimiter != " " else [],
        _cells(line, delimiter) if delimiter != " " else [],
        *(_split(line.strip(), other) for other in "\t;,|"),
        re.split(r"\s{2,}", line.strip()),
        re.findall(r'"[^"]*"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))*', line),
        re.split(r"(?<=[\])])\s+(?![\[(])", line.strip()),
    ):
        if len(labels) == width:
            return [label.strip('" ') for label in labels]
    return []


def _hepdata_yaml(text: str, path: Path) -> Table:
    data = parse_yaml(text, path)
    labels, columns = [], []
    try:
        (independent,) = data["independent_variables"]
        for variable in (independent, *data["dependent_variables"]):
            header, values = variable["header"], variable["values"]
            labels.append(header["name"] + (f" [{header['units']}]" if header.get("units") else ""))
            columns.append(
                [v.get("value") or repr((to_float(v["low"]) + to_float(v["high"])) / 2) for v in values]
            )
        rows = [[cell.strip() for cell in row] for row in zip(*columns, strict=True)]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: not a HEPData table of one independent variable and equally long dependent ones. "
            "Download a single table, not the whole submission."
        ) from error
    places = [f"value {n + 1}" for n in range(len(rows))]
    return Table(
        labels,
        rows,
        places,
        "header",
        from_hepdata=True,
        binned=any("value" not in v for v in independent["values"]),
    )
