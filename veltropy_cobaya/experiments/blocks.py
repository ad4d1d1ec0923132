"""Reading the block that holds an experiment's data, and the variations of it."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..aliases import Array
from ..errors import InputError
from ..inputs.detector_curves import read_density, read_resolution
from ..inputs.efficiency import read_efficiency
from ..inputs.lists import read_list, read_matrix
from ..inputs.text import check_keys, flag, interval, items, located, number, shown, words
from .layouts import Bins, Layout, check_error_beside_unknown, check_size
from .nuisances import Variation
from .responses import Response

MAX_COUNT = 1e15
MAX_COMPONENTS = 100


class BlockReader:
    """Reads blocks for one target, with paths relative to one folder. It has a method for each key."""

    def __init__(self, elements: list[str], folder: Path, energy_scale: str = "nuclear") -> None:
        self._elements, self._folder, self._scale = elements, folder, energy_scale
        self._curves: dict[Any, Array] = {}  # so that a file that serves twice is read, and warned of, once
        self.readings: list[str] = []

    def layout(self, kind: type[Layout], block: Any, where: str) -> Layout:
        if kind is Bins:
            return self._bins(block, where)
        required = [field.name for field in fields(kind) if field.default is MISSING]
        where = f"{where}: {kind.KEY}"
        keys = [field.name for field in fields(kind)]
        if _has_unknown_background(block, where):
            if "background" not in keys:
                raise InputError(
                    f"{where}: unknown_background needs bins, since in a list a further background could "
                    "explain each event, and the space between them would exclude too much. Give the counts "
                    "as a spectrum of at most three bins."
                )
            required.remove("background")
        check_keys(block, required, [key for key in keys if key not in required], where)
        read = self._read(block, where)
        if "background" in keys:
            read.setdefault("background", {"background": np.zeros_like(read["observed"])})
        layout = kind(**read)
        with located(where):
            layout.check()
            if not any(rows[:, 1].any() for response in layout.responses for rows in response.values()):
                raise InputError("no bin can see a recoil. Check the energies and their units.")
        return layout

    def variation(self, nominal: Layout, at: dict[str, float], entry: Any, where: str) -> Variation:
        """`entry` has the key `at`, and those of the block that differ there."""
        variable, key = [*nominal.RESPONSE_KEYS, nominal.BACKGROUND_KEY], nominal.BACKGROUND_KEY
        if isinstance(nominal, Bins):
            check_keys(entry, ["at", "bins"], [], where)
            changes = self._changed_bins(nominal, entry["bins"], where)
        else:
            check_keys(entry, ["at"], variable, where)
            changes = self._read({name: entry[name] for name in entry if name != "at"}, where)
        if not changes:
            raise InputError(f"{where} changes nothing. Give what differs there: {' or '.join(variable)}.")
        if key in changes:
            check_keys(changes[key], [], getattr(nominal, key), f"{where}: {key} (by component)")
            changes[key] = getattr(nominal, key) | changes[key]
        layout = replace(nominal, **changes)
        with located(where):
            layout.check()
        return Variation(at, layout, any(name != key for name in changes), key in changes)

    def _read(self, block: Mapping[str, Any], where: str) -> dict[str, Any]:
        return {key: getattr(self, key)(value, f"{where}: {key}") for key, value in block.items()}

    def efficiency(self, spec: Any, where: str) -> Response:
        return self._by_element(spec, self._efficiency, where)

    def response(self, spec: Any, where: str) -> dict[str, Array]:
        return self._by_element(spec, lambda s, w: read_matrix(s, self._folder, w, self.readings), where)

    def resolution(self, spec: Any, where: str) -> Array:
        return read_resolution(spec, self._folder, where, self.readings, self._scale)

    def observed(self, spec: Any, where: str) -> Array:
        return self._counts(spec, "observed", where)

    def background_error(self, spec: Any, where: str) -> Array:
        return self._counts(spec, "background_error", where)

    def unknown_background(self, spec: Any, where: str) -> bool | None:
        return flag(spec, where) or None

    def background(self, spec: Any, where: str) -> dict[str, Array]:
        return {name: self._counts(part, name, place) for name, part, place in _components(spec, where)}

    def background_density(self, spec: Any, where: str) -> dict[str, Array]:
        parts = _components(spec, where)
        return {
            name: read_density(part, self._folder, place, self.readings, self._scale)
            for name, part, place in parts
        }

    def events(self, spec: Any, where: str) -> Array:
        return read_list(spec, self._folder, where, self.readings, "events", self._scale)

    def edges(self, spec: Any, where: str) -> Array:
        return self._rising(spec, "edges", where)

    def energies(self, spec: Any, where: str) -> Array:
        return self._rising(spec, "energies", where)

    def window(self, spec: Any, where: str) -> Array:
        return np.array(interval(spec, where))

    def axis(self, spec: Any, where: str) -> str:
        return words(spec, where)

    def _rising(self, spec: Any, name: str, where: str) -> Array:
        values = read_list(spec, self._folder, where, self.readings, name, self._scale)
        if len(values) < 2 or np.any(np.diff(values) <= 0):
            raise InputError(f"{where} is {shown(values.tolist())}. Give two or more, each above the last.")
        return values

    def _counts(self, spec: Any, name: str, where: str) -> Array:
        values = read_list(spec, self._folder, where, self.readings, name)
        for n, value in enumerate(values.tolist(), start=1):
            _count(value, f"{where} in bin {n}")
        return values

    def _efficiency(self, spec: Any, where: str) -> Array:
        key = str(spec) if isinstance(spec, (str, Path)) else id(spec)  # YAML's aliases share their object
        if key not in self._curves:
            self._curves[key] = read_efficiency(spec, self._folder, where, self.readings, self._scale)
        return self._curves[key]

    def _by_element(self, spec: Any, read: Callable[[Any, str], Array], where: str) -> dict[str, Array]:
        if not isinstance(spec, Mapping) or "file" in spec:
            return dict.fromkeys(self._elements, read(spec, where))
        check_keys(spec, self._elements, [], f"{where} (one for each element)")
        return {element: read(spec[element], f"{where} of {element}") for element in self._elements}

    def _bins(self, block: Any, where: str) -> Bins:
        entries = items(block, f"{where}: bins")
        with located(where):
            check_size(len(entries))
        rows = [self._bin(entry, f"{where}, bin {n}") for n, entry in enumerate(entries, 1)]
        observed, backgrounds, error, is_unknown, acceptance, efficiency = zip(*rows)
        names = dict.fromkeys(name for parts in backgrounds for name in parts) or {"background": None}
        _components(names, f"{where}: background")
        return Bins(
            observed=np.array(observed),
            background={name: np.array([parts.get(name, 0.0) for parts in backgrounds]) for name in names},
            background_error=np.array(error),
            unknown_background=list(is_unknown) if any(is_unknown) else None,
            acceptance=np.array(acceptance),
            efficiency=list(efficiency),
        )

    def _bin(self, entry: Any, where: str) -> tuple[float, dict[str, float], float, bool, float, Response]:
        is_unknown = _has_unknown_background(entry, where)
        rest = ["background_error", "unknown_background"]
        if is_unknown:
            check_keys(entry, ["observed", "efficiency"], ["acceptance", "background", *rest], where)
        else:
            check_keys(entry, ["observed", "background", "efficiency"], ["acceptance", *rest], where)
        observed = _count(entry["observed"], f"{where}: observed")
        background = (
            _bin_background(entry["background"], f"{where}: background") if "background" in entry else {}
        )
        error = _count(entry.get("background_error", 0), f"{where}: background_error")
        with located(where):
            check_error_beside_unknown(error > 0, is_unknown)
        if error and not any(background.values()):
            raise InputError(
                f"{where}: background_error is {error:g}. Give 0, or more if there is a background."
            )
        acceptance = number(entry.get("acceptance", 1), f"{where}: acceptance")
        if not 0 < acceptance <= 1:
            raise InputError(f"{where}: acceptance is {acceptance:g}. Give a fraction above 0, up to 1.")
        efficiency = self.efficiency(entry["efficiency"], f"{where}: efficiency")
        if not any(rows[:, 1].any() for rows in efficiency.values()):
            raise InputError(f"{where}: efficiency is zero everywhere. Check the table, or remove the bin.")
        return observed, background, error, is_unknown, acceptance, efficiency

    def _changed_bins(self, nominal: Bins, block: Any, where: str) -> dict[str, Any]:
        entries = items(block, f"{where}: bins")
        if len(entries) != len(nominal.counts):
            raise InputError(
                f"{where}: bins has {len(entries)} entries. Give {len(nominal.counts)}, with {{}} for a bin "
                "that does not change."
            )
        efficiency = list(nominal.efficiency)
        background = {name: events.copy() for name, events in nominal.background.items()}
        for n, entry in enumerate(entries):
            place = f"{where}, bin {n + 1}"
            check_keys(entry, [], ["efficiency", "background"], place)
            if "efficiency" in entry:
                efficiency[n] = self.efficiency(entry["efficiency"], f"{place}: efficiency")
            if "background" in entry:
                parts = _bin_background(entry["background"], f"{place}: background")
                check_keys(parts, [], background, f"{place}: background (by component)")
                for name, events in parts.items():
                    background[name][n] = events
        changes = {"efficiency": efficiency, "background": background}
        return {key: value for key, value in changes.items() if any(key in entry for entry in entries)}


def _has_unknown_background(block: Any, where: str) -> bool:
    """With one, the key `background` may be left out."""
    given = isinstance(block, Mapping) and block.get("unknown_background", False)
    return flag(given, f"{where}: unknown_background")


def _count(value: Any, where: str) -> float:
    events = number(value, where)
    if not 0 <= events < MAX_COUNT:
        raise InputError(f"{where} is {events:g}. Give a number of events, from 0 up to {MAX_COUNT:g}.")
    return events


def _bin_background(spec: Any, where: str) -> dict[str, float]:
    return {name: _count(part, place) for name, part, place in _components(spec, where)}


def _components(spec: Any, where: str) -> list[tuple[str, Any, str]]:
    """The name, description and place of each part of a background. A single one is called `background`."""
    if not isinstance(spec, Mapping) or "file" in spec:
        return [("background", spec, where)]
    if not 0 < len(spec) <= MAX_COMPONENTS or "signal" in spec:
        raise InputError(f"{where}: give from 1 to {MAX_COMPONENTS} components, none of them called signal.")
    return [(words(name, f"{where}: a name"), part, f"{where}: {name}") for name, part in spec.items()]
