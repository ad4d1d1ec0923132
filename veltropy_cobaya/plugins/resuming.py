"""Lets a stored run resume if, and only if, it had this likelihood and these columns."""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields
from functools import cache
from typing import Any

from cobaya import output
from cobaya.log import LoggedError
from cobaya.parameterization import expand_info_param, is_derived_param, is_sampled_param

from ..errors import log
from ..inputs.text import shown, to_float
from ..runs.block_options import Options, blocks_of

LATER_OPTIONS = {field.name: field.default for field in fields(Options) if field.default is not MISSING}
# These change how well the likelihood is computed, and not what it is.
ACCURACY = ["marginalisation", "tolerance", "max_draws"]
_MEND = "One chain could then hold two posteriors. Undo the change, or start again with --force."


@cache
def check_resumed_runs() -> None:
    """Have Cobaya compare what a stored run of ours means, and not how its version spelt it.

    Cobaya has no hook for this. `_at_resume_prefer_new` reaches no parameter, and would let a chain go on
    under another `halo_prior`.
    """
    compare = getattr(output, "is_equal_info", None)
    if not compare:
        return

    def is_equal_info(old: Any, new: Any, *more: Any, **options: Any) -> bool:
        if not _is_ours(new):
            return compare(old, new, *more, **options)
        old = _restored(old, new)
        _refuse(_other_likelihood(old, new))
        _refuse(_other_order(old, new))
        old, new = _meaning(old), _meaning(new)
        if compare(old, new, *more, **options):
            return True
        _refuse(_other_parameters(old["params"], new["params"]))
        return False

    output.is_equal_info = is_equal_info


def _refuse(problems: Iterator[str]) -> None:
    if problem := next(problems, None):
        raise LoggedError(log, "The stored run is not compatible with this one: %s", problem)


def _other_parameters(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for name in {**old, **new}:
        for key in ("value", "prior"):
            before, now = (expand_info_param(params.get(name)).get(key) for params in (old, new))
            if before != now:
                yield f"the {key} of {name} was {shown(before)}, and is now {shown(now)}. {_MEND}"


def _is_ours(info: Mapping[str, Any]) -> bool:
    samplers = info.get("sampler") or {}
    return bool(blocks_of(info)) or any("dlogz" in (block or ()) for block in samplers.values())


def _other_likelihood(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    stored = blocks_of(old)
    for name, block in blocks_of(new).items():
        if name not in stored:
            continue
        was = LATER_OPTIONS | stored[name]
        for option in (field.name for field in fields(Options) if field.name not in ACCURACY):
            for place, before, now in _differences(_given(was[option]), _given(block[option]), option):
                yield f"{place} was {shown(before)}, and is now {shown(now)}. {_MEND}"
        sums = was.get("checksums") or {}
        edited = [file for file, now in (block.get("checksums") or {}).items() if sums.get(file, now) != now]
        if edited:
            yield f"the content of {', '.join(edited)} has changed since. {_MEND}"


def _given(option: Any) -> Any:
    return None if option == {} else option


def _differences(old: Any, new: Any, place: str) -> Iterator[tuple[str, Any, Any]]:
    """The innermost places at which two options differ, with their values there."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key in old:
            yield from _differences(old[key], new[key], f"{place}: {key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for n, pair in enumerate(zip(old, new), 1):
            yield from _differences(*pair, f"{place}, entry {n}")
    elif old != new:
        yield place, old, new


def _other_order(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    """Cobaya ignores the order, and would write the new rows under the old header."""
    for (kind, before), now in zip(_columns(old).items(), _columns(new).values()):
        if before != now and set(before) == set(now):
            yield (
                f"its {kind} are in the order {', '.join(before)}, and now in the order {', '.join(now)}, so "
                "the columns would be mixed up. List them in the stored order, or give cobaya-run the run's "
                "'output' in place of the file."
            )


def _columns(info: Mapping[str, Any]) -> dict[str, list[str]]:
    params = info.get("params") or {}
    return {
        "sampled parameters": [name for name in params if is_sampled_param(params[name])],
        "derived parameters": [name for name in params if is_derived_param(params[name])],
        "priors": list(info.get("prior") or ()),
        "likelihoods": list(info.get("likelihood") or ()),
    }


def _restored(old: Mapping[str, Any], new: Mapping[str, Any]) -> Mapping[str, Any]:
    """A run without checksums may have stored a Path as `true`, or "1e3" as 1000. Take those on trust."""

    def restore(was: Any, now: Any) -> Any:
        if isinstance(was, dict) and isinstance(now, dict):
            return {key: restore(part, now.get(key, part)) for key, part in was.items()}
        if isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
            return list(map(restore, was, now))
        is_lost = was is True and not isinstance(now, bool)
        return now if is_lost or (isinstance(now, str) and to_float(now) == was) else was

    blocks = {name: block for name, block in blocks_of(old).items() if "checksums" not in block}
    return {**old, "likelihood": old["likelihood"] | restore(blocks, new["likelihood"])}


def _meaning(info: Mapping[str, Any]) -> Mapping[str, Any]:
    blocks = blocks_of(info)
    if not blocks:
        return info
    blocks = {name: LATER_OPTIONS | block | {"checksums": None} for name, block in blocks.items()}
    return {
        **info,
        "likelihood": info["likelihood"] | blocks,
        "params": {name: _parameter(described) for name, described in info["params"].items()},
    }


def _parameter(described: Any) -> Any:
    """Less what only plots read: the label, a derived value's bounds, and a prior's shift of zero."""
    if not isinstance(described, Mapping):
        return described
    kept = {key: value for key, value in described.items() if key not in ("latex", "min", "max")}
    prior = kept.get("prior")
    if isinstance(prior, Mapping) and prior.get("loc") == 0:
        kept["prior"] = {key: value for key, value in prior.items() if key != "loc"}
    return kept
