"""Finding experiments: in the catalogue, in users' files, or inline."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, log
from ..inputs.documents import read_yaml
from ..inputs.text import check_keys, located, shown, suggestion, words
from .blocks import BlockReader
from .experiment import Experiment, signal_parameter
from .forecasts import check_known_background, renamed_copy, with_counts, with_exposure
from .layouts import Unbinned
from .nuisances import Nuisance
from .parsing import (
    EXPOSURES,
    MAX_NAME,
    parse_energy_scale,
    parse_experiment,
    parse_exposure,
    parse_name,
    parse_nuisances,
)

_FOLDER = Path(__file__).with_name("catalogue")
CATALOGUE = tuple(sorted(path.stem for path in _FOLDER.glob("*.yaml")))
_MOST_UNKNOWN_BINS = 3  # beyond, limits cover far less than they claim: docs/scripts/unknown_coverage.py

_warned: set[tuple[str, str]] = set()


class _Found(NamedTuple):
    description: Any
    folder: Path  # that its paths start from
    where: str  # what to call it in a message


class _Declared(NamedTuple):
    name: str
    energy_scale: str
    nuisances: tuple[Nuisance, ...]


def load_experiments(entries: Any) -> tuple[Experiment, ...]:
    """The experiments of a list of catalogue names, paths and mappings."""
    experiments = tuple(_load(entry, n) for n, entry in _numbered(entries))
    check_independent(experiments)
    for entry, experiment in zip(entries, experiments):
        if entry is not experiment:
            _warn_of_unexplained_events(experiment)
            _warn_of_many_unknown_bins(experiment)
    fresh = not all(isinstance(entry, Experiment) for entry in entries)
    for a, b in combinations(experiments, 2):
        shared = _data(a).intersection(b.may_share_events) or _data(b).intersection(a.may_share_events)
        if shared and (fresh or (a.name, b.name) not in _warned):
            _warned.add((a.name, b.name))
            log.warning("%s and %s may share a few events, which a joint fit counts twice.", a.name, b.name)
    return experiments


def experiment_names(entries: Any) -> list[str]:
    """Their names alone, which needs no table."""
    return [_declared(entry, n).name for n, entry in _numbered(entries)]


def experiment_nuisances(entries: Any) -> list[Nuisance]:
    """Their nuisances alone, which needs no table."""
    return [nuisance for n, entry in _numbered(entries) for nuisance in _declared(entry, n).nuisances]


def any_is_electronic(entries: Any) -> bool:
    """Whether any has that energy scale, which needs no table."""
    return any(_declared(entry, n).energy_scale == "electronic" for n, entry in _numbered(entries))


@cache
def from_catalogue(name: str) -> Experiment:
    experiment = parse_experiment(*find(name, 1, Path()))
    return replace(experiment, readings=()) if experiment.readings else experiment  # no file of the user's


def check_independent(experiments: Sequence[Experiment]) -> None:
    """Refuse to count the same events twice, or to give two things one parameter."""
    for a, b in combinations(experiments, 2):
        if a.name == b.name:
            raise InputError(
                f"experiments: '{a.name}' is named twice, which is double counting. "
                "Keep one, or give different experiments different names."
            )
        if shared := _data(a) & _data(b):
            a, b = (b, a) if a.name in shared else (a, b)
            cause = f"{a.name} contains" if b.name in shared else f"{a.name} and {b.name} both contain"
            raise InputError(
                f"experiments: {cause} the data of {b.name if b.name in shared else min(shared)}, "
                "so using both is double counting. Keep one."
            )
        wrong = sorted(_parameters(a) & _parameters(b))
        if len(wrong):
            raise InputError(
                f"experiments: '{a.name}' and '{b.name}' would both have the parameter {wrong[0]}, since a "
                "parameter's name keeps only ASCII letters and digits. Make the names differ in those."
            )


def _warn_of_unexplained_events(experiment: Experiment) -> None:
    bins = [
        k for k, b in enumerate(experiment.bins) if b.observed and not (b.background or b.unknown_background)
    ]
    if bins:
        names = ", ".join(map(experiment.layout.bin_name, bins[:5])) + (
            f" and {len(bins) - 5} more" if len(bins) > 5 else ""
        )
        log.warning(
            "%s: there is no background for %s. Only dark matter can explain the events there, so they count "
            "as a discovery, and a model that cannot give them has zero likelihood. Give them a background, "
            "or say unknown_background: true in a bin of them.",
            *(experiment.name, names),
        )


def _warn_of_many_unknown_bins(experiment: Experiment) -> None:
    count = experiment.layout.is_unknown.sum()
    if count > _MOST_UNKNOWN_BINS:
        log.warning(
            "%s has %d bins of unknown background, and with more than %d the likelihood excludes too much: "
            "each bin that fluctuates down counts against a signal, and none that fluctuates up counts for "
            "it. Join them into %d or fewer, chosen without looking at the limit.",
            *(experiment.name, count, _MOST_UNKNOWN_BINS, _MOST_UNKNOWN_BINS),
        )


def _data(experiment: Experiment) -> set[str]:
    return {experiment.name, *experiment.contains}


def _parameters(experiment: Experiment) -> set[str]:
    return {signal_parameter(experiment.name), *(nuisance.parameter for nuisance in experiment.nuisances)}


def _numbered(entries: Any) -> list[tuple[int, Any]]:
    if not isinstance(entries, (list, tuple)) or not entries:
        raise InputError(
            f"experiments is {shown(entries)}. Give a list of one or more, such as [xenon1t_2018]."
        )
    return list(enumerate(entries, 1))


def _load(entry: Any, position: int, folder: Path = Path(), is_origin: bool = False) -> Experiment:
    if isinstance(entry, Experiment):
        return entry
    if isinstance(entry, str) and entry in CATALOGUE:
        return from_catalogue(entry)
    description, folder, where = found = find(entry, position, folder)
    if not _is_forecast(found, is_origin):
        return parse_experiment(*found)
    origin = _load(description["from"], position, folder, is_origin=True)
    with located(where):
        check_known_background(origin, "A forecast")
    exposure, name = parse_exposure(description, where), _forecast_name(found, origin.name)
    counts = description.get("observed", "background")
    if isinstance(counts, str) and counts == "background":
        forecast = with_exposure(origin, exposure, name)
        if "observed" not in description:
            log.warning(
                "%s is a forecast: the background of %s is scaled with the exposure, to %.4g events, and the "
                "counts are set to it. veltropy mock draws others.",
                *(forecast.name, origin.name, forecast.at({})[0].sum()),
            )
        return forecast
    reader = BlockReader([], folder)
    observed = reader.observed(counts, f"{where}: observed")
    if isinstance(origin.layout, Unbinned) and len(observed) == len(origin.layout.even_edges()) - 1:
        origin = origin.in_bins(origin.layout.even_edges())
    forecast = with_exposure(origin, exposure, name)
    if len(observed) != len(forecast.bins):
        raise InputError(
            f"{where}: observed has {len(observed)} values. Give one for each of the "
            f"{len(forecast.bins)} bins, or the word background."
        )
    return replace(with_counts(forecast, observed), readings=(*forecast.readings, *reader.readings))


def _declared(entry: Any, position: int, folder: Path = Path(), name: str | None = None) -> _Declared:
    """An entry's name and scale, and its nuisances under that name or the one given."""
    if isinstance(entry, Experiment):
        return _Declared(entry.name, entry.energy_scale, renamed_copy(entry, name or entry.name).nuisances)
    description, folder, where = found = find(entry, position, folder)
    if _is_forecast(found, is_origin=name is not None):
        own = _forecast_name(found, _declared(description["from"], position, folder, "").name)
        return _declared(description["from"], position, folder, own)._replace(name=own)
    own = parse_name(description, where)
    return _Declared(
        own, parse_energy_scale(description, where), parse_nuisances(description, name or own, where)
    )


def _is_forecast(found: _Found, is_origin: bool) -> bool:
    if not isinstance(found.description, Mapping) or "from" not in found.description:
        return False
    if is_origin:
        raise InputError(f"{found.where} is itself a forecast. Start from the experiment that it names.")
    check_keys(found.description, ["from"], [*EXPOSURES, "name", "observed"], found.where)
    return True


def _forecast_name(found: _Found, origin: str) -> str:
    return words(found.description.get("name", f"{origin}_forecast"), f"{found.where}: name", MAX_NAME + 9)


def find(entry: Any, position: int, folder: Path) -> _Found:
    """The description that an entry of `experiments` is, or names."""
    if isinstance(entry, Mapping):
        name = entry.get("name")
        where = f"experiments, entry {position}" + (f" ({name[:MAX_NAME]})" if isinstance(name, str) else "")
        return _Found(entry, folder, where)
    if not isinstance(entry, (str, os.PathLike)):
        raise InputError(
            f"experiments: entry {position} is {shown(entry)}. Give a name, a path or a mapping."
        )
    path = _FOLDER / f"{entry}.yaml" if entry in CATALOGUE else folder / os.path.expanduser(entry)
    if not os.path.exists(path):
        raise InputError(
            f"experiments: '{str(entry)[:300]}' is neither in the catalogue nor a file, seen from "
            f"{folder.absolute()}. {suggestion(str(entry), CATALOGUE)} Or mend the path."
        )
    return _Found(read_yaml(path), path.parent, str(path))
