"""What a run stores of its options, so that resuming can tell whether the likelihood is the same."""

import hashlib
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..experiments.experiment import Experiment
from ..experiments.loading import CATALOGUE, find
from ..experiments.parsing import NOTES, TEXTS
from ..experiments.writing import describe
from ..inputs.halo_option import is_named
from ..inputs.text import read_text, to_float
from .block_options import Options

_WORDS = ("name", "axis", *TEXTS)


def storable(value: Any, key: Any = None) -> Any:
    """An option as Cobaya can write it and read it back. It would write a Path or a float32 as `true`."""
    if isinstance(value, Mapping):
        return {storable(name): storable(part, name) for name, part in value.items()}
    if isinstance(value, (list, tuple, range)):
        return [storable(part) for part in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        return value.item()
    if (
        isinstance(value, str)
        and key in _WORDS
        and value == value.strip()
        and not math.isnan(to_float(value))
    ):
        return value + " "  # which has it written in quotes; bare, 1e3 would come back as a number
    return value


def checksums(options: Options) -> dict[str, str]:
    """One for each file and catalogue entry that the options name. What cannot be read is left to set-up."""
    found = {} if is_named(options.halo) else dict(_of_tables({"halo": options.halo}, Path()))
    for position, entry in enumerate(options.entries, 1):
        with suppress(InputError):
            found.update(_of_experiment(entry, position, Path()))
    return found


def _of_experiment(entry: Any, position: int, folder: Path) -> Iterator[tuple[str, str]]:
    if isinstance(entry, Experiment):
        yield entry.name, _checksum(_data(describe(entry)))
        return
    description, folder, where = find(entry, position, folder)
    data = _data(description)
    parts = dict(_of_tables(data, folder))
    if "from" in description:
        parts.update(_of_experiment(description["from"], position, folder))
    if isinstance(entry, str) and entry in CATALOGUE:  # by name, since its path depends on the installation
        yield entry, _checksum([data, *parts.values()])
        return
    if not isinstance(entry, Mapping):  # which Cobaya stores whole
        yield where, _checksum(data)
    yield from parts.items()


def _data(description: Mapping[str, Any]) -> dict[str, Any]:
    """Less what has no part in the likelihood."""
    return {key: value for key, value in description.items() if key not in NOTES}


def _of_tables(description: Any, folder: Path) -> Iterator[tuple[str, str]]:
    for key, value in description.items() if isinstance(description, Mapping) else ():
        if isinstance(value, (str, os.PathLike)) and key not in ("from", "name"):
            path = folder / os.path.expanduser(value)
            if os.path.isfile(path):
                with suppress(InputError):
                    yield str(path), _checksum(read_text(path))
        else:
            for part in value if isinstance(value, (list, tuple)) else [value]:
                yield from _of_tables(part, folder)


def _checksum(content: Any) -> str:
    return "sha256:" + hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
