"""Files as text, YAML and numbers, however they were saved."""

import codecs
import difflib
import math
import re
import reprlib
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError

MAX_BYTES = 5_000_000
NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """A file's text, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({reason}). Check the path: it is {path.absolute()}."
        ) from error
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{path}: larger than the limit of {MAX_BYTES / 1e6:g} MB. Keep fewer rows or digits."
        )
    text = _decode(data).rstrip("\x1a").replace("\ufeff", "")
    if "\0" in text or data.startswith((b"PK\x03", b"\x1f\x8b", b"%PDF")):
        raise InputError(f"{path}: not a text file. Unpack it, or export it as CSV or plain text.")
    return re.sub("\r+\n|\r", "\n", text)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if data.count(0) > len(data) / 3:
        return data.decode(
            "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le", "replace"
        )
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and on the names of units, and nothing else is computed with.
        return data.decode("cp1252", "replace")


class _TextLoader(yaml.BaseLoader):
    """Builds nothing but text, lists and mappings, so that 1e5, 010 and NO are ours to read."""

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        if not re.fullmatch(r"tag:yaml.org,2002:(str|seq|map|int|float)", node.tag):
            raise yaml.MarkedYAMLError(
                problem=f"the tag {node.tag} is not allowed", problem_mark=node.start_mark
            )
        return super().construct_object(node, deep)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping = super().construct_mapping(node, deep)
        seen = set()
        for key, _ in node.value:
            if key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
        return mapping


def parse_yaml(text: str, path: Path) -> Any:
    """YAML whose scalars all stay text."""
    try:
        return yaml.load(re.sub(r"(?m)[ \t]+$", "", text), _TextLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None) or error
        line = f", line {mark.line + 1}" if mark else ""
        cause = " ".join(str(problem).split())
        raise InputError(f"{path}{line}: {cause}. Mend the YAML there, and indent with spaces.") from error


def to_float(text: str) -> float:
    """The value of text that is one plain number, and NaN for anything else."""
    text = text.strip().replace("\u2212", "-")
    return float(text.lower().replace("d", "e")) if NUMBER.fullmatch(text) else math.nan


def number(value: Any, where: str) -> float:
    """A finite number, from a number or its text."""
    result = math.nan
    if isinstance(value, str):
        result = to_float(value)
    elif isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
    if not math.isfinite(result):
        raise InputError(f"{where} is {shown(value)}. Give a finite number, such as 2.5 or 1e5.")
    return result


def check_keys(given: Any, required: Collection[str], optional: Collection[str], where: str) -> None:
    """Refuse anything but a mapping with these keys."""
    known = [*required, *optional]
    if not isinstance(given, Mapping):
        raise InputError(f"{where} is {shown(given)}. Give a mapping with the keys {', '.join(required)}.")
    for key in given:
        if key not in known:
            raise InputError(f"{where}: unknown key '{key}'. {suggestion(str(key), known)}")
    for key in required:
        if key not in given:
            raise InputError(f"{where}: '{key}' is missing. Add it.")


def suggestion(wrong: str, choices: Collection[str]) -> str:
    close = difflib.get_close_matches(wrong, list(choices), n=1)
    return (f"Did you mean '{close[0]}'? " if close else "") + f"Choose from {', '.join(choices)}."


def shown(value: Any) -> str:
    """A value, short enough for a message."""
    return reprlib.repr(value)
