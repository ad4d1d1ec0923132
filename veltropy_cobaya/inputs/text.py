"""Files as text, however they were saved, and the values in users' descriptions."""

import codecs
import difflib
import math
import re
import reprlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError

MAX_BYTES = 5_000_000
MAX_LINE = 100_000  # characters in a line of a table, or in one value of a YAML file
NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """A file's text, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path!s:.300}: cannot be read ({reason}). Check the path: it is {path.absolute()!s:.300}."
        ) from error
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 1e6:g} MB. Keep fewer rows or digits.")
    text = _decode(data).rstrip("\x1a").replace("\ufeff", "")
    if "\0" in text or data.startswith((b"PK\x03", b"\x1f\x8b", b"%PDF")):
        raise InputError(f"{path}: not a text file. Unpack it, or export it as CSV or plain text.")
    return re.sub("\r{1,3}\n|\r", "\n", text)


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
        with suppress(OverflowError):
            result = float(value)
    if not math.isfinite(result):
        raise InputError(f"{where} is {shown(value)}. Give a finite number, such as 2.5 or 1e5.")
    return result


def flag(value: Any, where: str) -> bool:
    if not isinstance(value, (bool, str)) or str(value).lower() not in ("true", "false"):
        raise InputError(f"{where} is {shown(value)}. Give true or false.")
    return str(value).lower() == "true"


def interval(value: Any, where: str, unit: str = "keV") -> tuple[float, float]:
    """Two energies or masses."""
    if isinstance(value, (list, tuple, np.ndarray)) and len(value) == 2:
        low, high = (number(end, where) for end in value)
        if 0 <= low < high:
            return low, high
    raise InputError(f"{where} is {shown(value)}. Give [low, high] in {unit}, from 0 up.")


def words(value: Any, where: str, longest: int = MAX_LINE) -> str:
    if not isinstance(value, str) or not 0 < len(value.strip()) <= longest:
        raise InputError(
            f"{where} is {shown(value)}. Give text of up to {longest:,} characters, in quotes if need be."
        )
    return value.strip()


def items(value: Any, where: str) -> list[Any]:
    if not isinstance(value, (list, tuple)) or not value:
        raise InputError(f"{where} is {shown(value)}. Give a list of one or more.")
    return list(value)


def check_keys(given: Any, required: Collection[str], optional: Collection[str], where: str) -> None:
    """Refuse anything but a mapping with these keys."""
    known = [*required, *optional]
    if not isinstance(given, Mapping):
        keys = ", ".join(required or optional)
        raise InputError(f"{where} is {shown(given)}. Give a mapping with the keys {keys:.400}.")
    for key in given:
        if key not in known:
            raise InputError(f"{where}: unknown key {shown(key)}. {suggestion(str(key), known)}")
    for key in required:
        if key not in given:
            raise InputError(f"{where}: '{key}' is missing. Add it.")


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put a place before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


def suggestion(wrong: str, choices: Collection[str]) -> str:
    choices = [str(choice) for choice in choices]
    return f"{did_you_mean(wrong, choices)}Choose from {', '.join(choices):.600}."


def did_you_mean(wrong: str, choices: Collection[str]) -> str:
    """A hint at the nearest of these names, if any is near."""
    names = {name.lower(): name for name in choices}
    close = difflib.get_close_matches(wrong[:200].lower(), list(names), n=1)
    return f"Did you mean '{names[close[0]]}'? " if close else ""


def shown(value: Any) -> str:
    """A value, short enough for a message."""
    brief = reprlib.Repr()
    brief.maxlevel, brief.maxstring = 2, 80
    return f"{brief.repr(value):.200}"
