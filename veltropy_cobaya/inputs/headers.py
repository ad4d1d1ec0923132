"""The lines above a table that could label its columns."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .tables import COMMENT, Line, Table, split

_LISTED = re.compile(r"(?i)\s*col(?:umn)?s?\s*:\s*")
_NUMBERED = re.compile(r"(?i)\bcol(?:umn)?\.?\s?(\d{1,3})\s?[:=)-]\s*")
_UNIT = re.compile(r"(?i)[\[(].{0,10}|\w?ev\w{0,3}|[-%1]?|\w{0,2}/s|per ?cent|fraction")
_LONGEST_LABEL = 200


class Header(NamedTuple):
    labels: list[str]  # empty text where a column has none
    place: str
    notes: list[Line]  # the other text above the rows
    declared: bool = False  # whether the file says that these are the columns' names


def headers(table: Table) -> Iterator[Header]:
    """The readings of the text above a table, the likeliest first. In the last, no column has a label."""
    width = len(table.rows[0])
    lines = [Line(place, _uncommented(text)) for place, text in table.above]
    if table.labels:
        yield Header(table.labels, "header", lines, declared=True)

    def without(*used: int) -> list[Line]:
        return [line for i, line in enumerate(lines) if i not in used]

    numbered = {i: _NUMBERED.split(text)[1:] for i, (_, text) in enumerate(lines) if _NUMBERED.match(text)}
    named = {
        int(n): name.strip(" ,;") for parts in numbered.values() for n, name in zip(parts[::2], parts[1::2])
    }
    if named and set(named) <= set(range(1, width + 1)):
        labels = [named.get(n + 1, "") for n in range(width)]
        yield Header(labels, lines[min(numbered)].place, without(*numbered), declared=True)

    worded = [i for i, (_, text) in enumerate(lines) if re.search(r"[^\W\d_]|%", text)]
    plain = [i for i in worded if not COMMENT.match(table.above[i].text)]
    commented = [
        i for i in worded if COMMENT.match(text := table.above[i].text) and not text.startswith("#:")
    ]
    listed = [i for i in worded if _LISTED.match(lines[i].text)]
    for i in [*listed[-1:], *plain[-1:], *commented[-1:]]:
        labels = _labels(lines[i].text, table)
        if not labels:
            continue
        # The units may stand in a row of their own, under the names.
        if (
            i > 0
            and table.above[i - 1].text[:1] != "%"
            and all(map(_UNIT.fullmatch, labels))
            and (names := _labels(lines[i - 1].text, table))
        ):
            labels = [
                name + (f" [{unit.strip('[]()')}]" if unit else "") for name, unit in zip(names, labels)
            ]
            yield Header(labels, lines[i].place, without(i, i - 1), declared=True)
        yield Header(labels, lines[i].place, without(i), i in listed or (table.from_hepdata and i in plain))
    yield Header([""] * width, table.places[0], lines)


def _uncommented(line: str) -> str:
    comment = COMMENT.match(line)
    return line[comment.end() :] if comment else line


def _labels(line: str, table: Table) -> list[str]:
    """A line as one label for each column, if it can be read so."""
    width, delimiter = len(table.rows[0]), table.delimiter
    listed = _LISTED.match(line)
    line = line[listed.end() :] if listed else line
    readings = (
        [] if delimiter == " " else [split(line, delimiter), split(line.rstrip(" " + delimiter), delimiter)]
    )
    readings += [*(split(line.strip(), other) for other in "\t;,|"), re.split(r"\s{2,}", line.strip())]
    if len(line) < 5000:  # labels between single spaces, each with its unit
        readings += [
            re.findall(r'"[^"]*"|[^\s\[(]+(?:\s?(?:\[[^\]]*\]|\([^)]*\)))*', " ".join(line.split())),
            re.split(r"(?<=[\])])\s+(?![\[(])", line.strip()),
        ]
    if line.rstrip().endswith(("]", ")")):  # a word, and then a name of several with its unit
        readings.append(line.split(None, 1))
    if listed:  # a remark may follow the list
        readings.append(split(line, ",")[:width])
    if width > 2 and line.startswith('"') and table.rows[0][0] == "1":  # R does not name its row index
        readings.append(["", *split(line, delimiter)])
    fitting = (labels for labels in readings if len(labels) == width)
    labels = [label.strip('" ') for label in next(fitting, [])]
    return labels if all(len(label) <= _LONGEST_LABEL for label in labels) else []
