"""Finding experiments: in the catalogue, in users' files, or inline."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import permutations
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.text import parse_yaml, read_text, shown, suggestion
from .experiment import Experiment, parse_experiment, parse_name, signal_parameter

_FOLDER = Path(__file__).with_name("catalogue")
CATALOGUE = tuple(sorted(path.stem for path in _FOLDER.glob("*.yaml")))


def load_experiments(entries: Any) -> tuple[Experiment, ...]:
    """The experiments of a list of catalogue names, paths and mappings."""
    experiments = tuple(_load(entry, n) for n, entry in _numbered(entries))
    check_independent(experiments)
    return experiments


def experiment_names(entries: Any) -> list[str]:
    """Their names alone, which needs no efficiency file."""
    found = (_find(entry, n) for n, entry in _numbered(entries))
    return [parse_name(description, where) for description, _, where in found]


@cache
def from_catalogue(name: str) -> Experiment:
    return parse_experiment(*_find(name, 1))


def check_independent(experiments: Sequence[Experiment]) -> None:
    """Refuse to count the same events twice."""
    for a, b in permutations(experiments, 2):
        if signal_parameter(a.name) == signal_parameter(b.name):
            raise InputError(
                f"experiments: '{a.name}' is named twice, which is double counting. "
                "Keep one, or give different experiments different names."
            )
        if b.name in a.contains:
            raise InputError(
                f"experiments: {a.name} contains the data of {b.name}, "
                "so using both is double counting. Keep one."
            )


def _numbered(entries: Any) -> list[tuple[int, Any]]:
    if not isinstance(entries, (list, tuple)) or not entries:
        raise InputError(
            f"experiments is {shown(entries)}. Give a list of one or more, such as [xenon1t_2018]."
        )
    return list(enumerate(entries, 1))


def _load(entry: Any, position: int) -> Experiment:
    if isinstance(entry, Experiment):
        return entry
    if isinstance(entry, str) and entry in CATALOGUE:
        return from_catalogue(entry)
    return parse_experiment(*_find(entry, position))


def _find(entry: Any, position: int) -> tuple[Any, Path, str]:
    """An entry's description, the folder that its paths start from, and what to call it in a message."""
    if isinstance(entry, Mapping):
        name = entry.get("name")
        return (
            entry,
            Path(),
            f"experiments, entry {position}" + (f" ({name})" if isinstance(name, str) else ""),
        )
    if not isinstance(entry, (str, os.PathLike)):
        raise InputError(
            f"experiments: entry {position} is {shown(entry)}. Give a name, a path or a mapping."
        )
    path = _FOLDER / f"{entry}.yaml" if entry in CATALOGUE else Path(os.path.expanduser(entry))
    if not os.path.exists(path):
        raise InputError(
            f"experiments: '{entry}' is neither in the catalogue nor a file, seen from {Path.cwd()}. "
            f"{suggestion(str(entry), CATALOGUE)} Or mend the path."
        )
    return parse_yaml(read_text(path), path), path.parent, str(path)
