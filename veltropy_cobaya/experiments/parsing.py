"""The checks that turn a description into an experiment."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, log
from ..inputs.text import check_keys, flag, interval, items, located, number, shown, suggestion, words
from ..physics.processes import check_ionisable
from ..physics.targets import formula, isotopes
from .blocks import BlockReader
from .experiment import KG_DAYS_PER_TONNE_YEAR, Experiment, identifier
from .layouts import LAYOUTS, Layout, Unbinned
from .nuisances import MAX_VARIANTS, Nuisance

EXPOSURES = {"exposure_kg_days": 1.0, "exposure_tonne_years": KG_DAYS_PER_TONNE_YEAR}
TEXTS = ("source", "description", "credit", "superseded_by")
NAME_LISTS = ("contains", "may_share_events")
NOTES = (*TEXTS, *NAME_LISTS, "valid_kev", "masses_gev", "effective_counts")
MAX_NUISANCES = 100
MAX_NAME = 200


def parse_name(entry: Any, where: str) -> str:
    """The name in a description, once its keys are checked."""
    optional = [*EXPOSURES, *LAYOUTS, *NOTES, "energy_scale", "nuisances", "variations"]
    if isinstance(entry, Mapping) and "target" not in entry and not entry.keys() & LAYOUTS:
        raise InputError(
            f"{where}: 'target' and the data are missing. Add them, or give an existing experiment another "
            "exposure, as in {from: lz_2022, exposure_tonne_years: 20}."
        )
    if isinstance(entry, Mapping) and "unknown_background" in entry:
        raise InputError(
            f"{where}: unknown_background belongs in a bin, a spectrum or a matrix. Move it there."
        )
    check_keys(entry, ["name", "target"], optional, where)
    return words(entry["name"], f"{where}: name", MAX_NAME)


def parse_exposure(entry: Mapping[str, Any], where: str) -> float:
    """In kg days."""
    key = _one_of(entry, EXPOSURES, where)
    exposure = number(entry[key], f"{where}: {key}")
    if not 0 < exposure < 1e30:
        raise InputError(f"{where}: {key} is {exposure:g}. Give a positive exposure, below 1e30.")
    return exposure * EXPOSURES[key]


def parse_energy_scale(entry: Mapping[str, Any], where: str) -> str:
    scale = entry.get("energy_scale", "nuclear")
    if scale not in ("nuclear", "electronic"):
        raise InputError(
            f"{where}: energy_scale is {shown(scale)}. Give nuclear for the energy of a recoiling nucleus, "
            "or electronic for the energy deposited in electrons."
        )
    return scale


def parse_experiment(entry: Any, folder: Path, where: str) -> Experiment:
    """An experiment from its description. Paths in it are relative to `folder`."""
    name, target = parse_name(entry, where), words(entry["target"], f"{where}: target", MAX_NAME)
    scale = parse_energy_scale(entry, where)
    with located(where):
        nuclei = isotopes(target)
        if scale == "electronic":
            check_ionisable(nuclei)
    reader = BlockReader(list(dict.fromkeys(isotope.element for isotope in nuclei)), folder, scale)
    exposure, key = parse_exposure(entry, where), _one_of(entry, LAYOUTS, where)
    layout = reader.layout(LAYOUTS[key], entry[key], where)
    nuisances = parse_nuisances(entry, name, where)
    for nuisance in nuisances:
        known = dict.fromkeys(["signal", "background", *layout.backgrounds])
        for part in set(nuisance.scales).difference(known):
            raise InputError(f"{where}: {nuisance.name} scales {shown(part)}. {suggestion(part, known)}")
        if "background" in nuisance.scales and layout.is_unknown.all() and not _has_background(layout):
            raise InputError(
                f"{where}: {nuisance.name} scales the known background, and there is none. Nothing "
                "constrains an unknown one: leave background out of its scales."
            )
        _check_bins(nuisance, layout, where)
        _warn_if_cut_short(nuisance, entry["nuisances"][nuisance.name], where)
    variations = tuple(reader.variation(layout, *each) for each in _variations(entry, where))
    notes = _notes(entry, where)
    readings = tuple(dict.fromkeys(reader.readings))
    experiment = Experiment(
        name, formula(target), exposure, layout, nuisances, variations, scale, readings=readings, **notes
    )
    with located(where):
        experiment.check()
    return experiment


def parse_nuisances(entry: Mapping[str, Any], experiment: str, where: str) -> tuple[Nuisance, ...]:
    """The nuisances of a description. This reads none of its files."""
    declared = entry.get("nuisances") or {}
    if not isinstance(declared, Mapping) or len(declared) > MAX_NUISANCES:
        raise InputError(
            f"{where}: nuisances is {shown(declared)}. Give a mapping of up to {MAX_NUISANCES} names, "
            "as in {rate: {sd: 0.1, scales: background}}."
        )
    points = _variations(entry, where)
    return tuple(
        _nuisance(name, spec, [at[name] for at, _, _ in points if name in at], experiment, where)
        for name, spec in declared.items()
    )


def nuisance_parameter(experiment: str, nuisance: str) -> str:
    return re.sub(r"^(?=\d)", "x", f"{identifier(experiment)}_{nuisance}")


def _notes(entry: Mapping[str, Any], where: str) -> dict[str, Any]:
    """What a description says about its data."""
    notes: dict[str, Any] = {key: words(entry[key], f"{where}: {key}") for key in TEXTS if entry.get(key)}
    for key in filter(entry.get, NAME_LISTS):
        notes[key] = tuple(words(other, f"{where}: {key}") for other in items(entry[key], f"{where}: {key}"))
    if "valid_kev" in entry:
        notes["valid_kev"] = interval(entry["valid_kev"], f"{where}: valid_kev")
    if "masses_gev" in entry:
        notes["masses_gev"] = interval(entry["masses_gev"], f"{where}: masses_gev", "GeV")
        if not notes["masses_gev"][0]:
            raise InputError(f"{where}: masses_gev starts at 0. Start it at the lightest mass that is seen.")
    if "effective_counts" in entry:
        notes["effective_counts"] = flag(entry["effective_counts"], f"{where}: effective_counts")
    return notes


def _nuisance(name: Any, spec: Any, knots: list[float], experiment: str, where: str) -> Nuisance:
    if not isinstance(name, str) or not re.fullmatch(r"\w{1,60}", name, re.ASCII):
        raise InputError(f"{where}: a nuisance is called {shown(name)}. Use ASCII letters, digits and _.")
    where = f"{where}: nuisance {name}"
    check_keys(spec, ["sd"], ["mean", "min", "max", "scales", "bins"], where)
    parts = spec.get("scales", [])
    parts = parts if isinstance(parts, (list, tuple)) else [parts]
    scales = tuple(words(part, f"{where}: scales") for part in parts)
    if not scales and not knots:
        raise InputError(f"{where} does nothing. Give it `scales`, or variations at some of its values.")
    given = {key: number(spec[key], f"{where}: {key}") for key in spec if key not in ("scales", "bins")}
    mean = given.get("mean", 1.0 if scales else 0.0)
    if given["sd"] <= 0 or (scales and mean <= 0):
        raise InputError(f"{where}: sd must be positive, and so must the mean of a factor. Mend them.")
    lowest, highest = (min(mean, *knots), max(mean, *knots)) if knots else (0.0, math.inf)
    lowest = max(lowest, 0.0) if scales else lowest
    low, high = given.get("min", lowest), given.get("max", highest)
    if not lowest <= low <= mean <= high <= highest or low == high:
        raise InputError(
            f"{where} has the range {low:g} to {high:g}. Give one that holds the mean, {mean:g}, and lies "
            f"within {lowest:g} to {highest:g}: no factor is negative, and no variation is extrapolated."
        )
    kinks = tuple(sorted({mean, *knots})) if knots else ()
    bins = _bin_numbers(spec["bins"], bool(knots), f"{where}: bins") if "bins" in spec else ()
    parameter = nuisance_parameter(experiment, name)
    return Nuisance(name, parameter, mean, given["sd"], low, high, scales, kinks, bins)


def _bin_numbers(spec: Any, has_variations: bool, where: str) -> tuple[int, ...]:
    if has_variations:
        raise InputError(
            f"{where} would not confine its variations. Leave the other bins as they are in those."
        )
    numbers = [number(each, where) for each in items(spec, where)]
    if any(n < 1 or n % 1 for n in numbers) or len(set(numbers)) < len(numbers):
        raise InputError(f"{where} is {shown(spec)}. List each bin that it scales once, counting from 1.")
    return tuple(sorted(map(int, numbers)))


def _has_background(layout: Layout) -> bool:
    return any(events.any() for events in layout.backgrounds.values())


def _check_bins(nuisance: Nuisance, layout: Layout, where: str) -> None:
    where = f"{where}: nuisance {nuisance.name}"
    if nuisance.bins and isinstance(layout, Unbinned):
        raise InputError(f"{where} has bins, and a list of events has none. Leave that key out.")
    if nuisance.bins and nuisance.bins[-1] > len(layout.counts):
        raise InputError(f"{where} names bin {nuisance.bins[-1]}. Give bins from 1 to {len(layout.counts)}.")


def _warn_if_cut_short(n: Nuisance, spec: Mapping[str, Any], where: str) -> None:
    ends = [end for key, end in (("min", n.lowest), ("max", n.highest)) if key not in spec]
    if any(abs(end - n.mean) < 1.999 * n.sd for end in ends if not (n.scales and end == 0)):
        log.warning(
            "%s: %s is cut at %g and %g, where its variations end, within 2 sd of its mean. "
            "Add variations further out, or state min and max.",
            *(where, n.name, n.lowest, n.highest),
        )


def _variations(entry: Mapping[str, Any], where: str) -> list[tuple[dict[str, float], Any, str]]:
    """Each variation's values, its description, and its place."""
    listed = items(entry["variations"], f"{where}: variations") if entry.get("variations") else []
    if len(listed) >= MAX_VARIANTS:
        raise InputError(f"{where}: {len(listed)} variations reach the limit of {MAX_VARIANTS}. Give fewer.")
    found = []
    for n, variation in enumerate(listed, 1):
        place, at = f"{where}, variation {n}", isinstance(variation, Mapping) and variation.get("at")
        if not at or not entry.get("nuisances"):
            raise InputError(
                f"{place}: declare nuisances, and give their values here, as in at: {{gain: 2}}."
            )
        check_keys(at, [], entry["nuisances"], f"{place}: at")
        found.append(({name: number(at[name], f"{place}: {name}") for name in at}, variation, place))
    return found


def _one_of(entry: Mapping[str, Any], keys: Mapping[str, Any], where: str) -> str:
    given = [key for key in keys if key in entry]
    if len(given) != 1:
        cause = f"{' and '.join(given)} are both given" if given else f"'{next(iter(keys))}' is missing"
        raise InputError(f"{where}: {cause}. Give one of {', '.join(keys)}.")
    return given[0]
