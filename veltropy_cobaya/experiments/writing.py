"""An experiment as a description that needs no other file."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..errors import InputError
from ..inputs.documents import MAX_YAML_BYTES
from .experiment import Experiment
from .layouts import Bins, Layout
from .nuisances import Nuisance, Variation
from .parsing import NOTES

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def describe(experiment: Experiment) -> dict[str, Any]:
    """The mapping that loads as this experiment."""
    layout, plain = experiment.layout, _Plain()
    notes = {key: getattr(experiment, key) for key in NOTES}
    description = {
        "name": experiment.name,
        **notes,
        "target": experiment.target,
        "energy_scale": experiment.is_electronic and experiment.energy_scale,
        "exposure_kg_days": experiment.exposure_kg_days,
        "nuisances": {n.name: _nuisance(n) for n in experiment.nuisances},
        layout.KEY: _block(layout, list(layout.given())),
        "variations": [_variation(variation) for variation in experiment.variations],
    }
    return {key: plain(value) for key, value in description.items() if value}


def write(description: dict[str, Any], path: Path, overwrite: bool) -> None:
    text = yaml.dump(description, None, _DUMPER, default_flow_style=None, sort_keys=False, width=120)
    if len(text) > MAX_YAML_BYTES:
        raise InputError(f"{path} would pass the limit of {MAX_YAML_BYTES / 1e6:g} MB. Use shorter tables.")
    try:
        with path.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        raise InputError(f"{path} exists. Name another file, or ask to overwrite it.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another file.") from error


def _nuisance(n: Nuisance) -> dict[str, Any]:
    keys = {"mean": n.mean, "sd": n.sd, "min": n.lowest, "max": n.highest, "scales": n.scales, "bins": n.bins}
    return {key: value for key, value in keys.items() if value not in (math.inf, ())}


def _variation(variation: Variation) -> dict[str, Any]:
    layout = variation.layout
    keys = [*layout.RESPONSE_KEYS] if variation.changes_response else []
    block = _block(layout, keys + ([layout.BACKGROUND_KEY] if variation.changes_background else []))
    return {"at": variation.at, **({"bins": block} if isinstance(layout, Bins) else block)}


def _block(layout: Layout, keys: list[str]) -> Any:
    columns = {key: getattr(layout, key) for key in keys}
    if not isinstance(layout, Bins):
        return {key: _shortest(key, value) for key, value in columns.items()}
    if "background" in columns:
        columns["background"] = [
            dict(zip(layout.background, row)) for row in zip(*layout.background.values())
        ]
    return [
        {key: _shortest(key, value) for key, value in zip(columns, row)} for row in zip(*columns.values())
    ]


def _shortest(key: str, value: Any) -> Any:
    """One value in place of a mapping, where all elements share it or a background has one part."""
    if key in ("efficiency", "response") and len({id(each) for each in value.values()}) == 1:
        return next(iter(value.values()))
    return value["background"] if isinstance(value, dict) and list(value) == ["background"] else value


class _Plain:
    """Turns arrays into lists. One that serves twice stays one list, which YAML then writes once."""

    def __init__(self) -> None:
        self._lists: dict[int, list[Any]] = {}

    def __call__(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            if id(value) not in self._lists:
                whole = np.all((value % 1 == 0) & (np.abs(value) < 1e15))
                self._lists[id(value)] = (value.astype(np.int64) if whole else value).tolist()
            return self._lists[id(value)]
        if isinstance(value, dict):
            return {key: self(each) for key, each in value.items()}
        if isinstance(value, (list, tuple)):
            return [self(each) for each in value]
        return (
            (int(value) if value % 1 == 0 and value < 1e15 else float(value))
            if isinstance(value, float)
            else value
        )
