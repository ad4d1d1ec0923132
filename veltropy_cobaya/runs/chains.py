"""Reading a chain: MCMC or nested, as the sampler or `post` left it."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import getdist
import numpy as np
import yaml
from getdist import cobaya_interface, yaml_tools

from ..aliases import Array
from ..errors import InputError, is_number, log
from ..parameters import HUGE, Parameter
from .block_options import ERROR, Options, blocks_of
from .bounds import log_uniform, ranges, stated
from .labels import label
from .samples import Samples, quieten_getdist

BURN_IN = 0.3
_FEW = 50  # effective rows
_ERROR = Parameter(0.0, 0.0, HUGE, "a standard error", r"\sigma(\ln L)")


def load_chain(root: str | os.PathLike[str], burn_in: float | None = None) -> getdist.MCSamples:
    """A run's chain as GetDist samples, with their bounds and labels. A tempered chain is cooled.

    From here on, GetDist keeps its remarks on smoothing to itself.

    Args:
        root: the run's `output`.
        burn_in: the fraction to cut from an MCMC chain, by default 0.3. Nothing is cut from a nested chain,
            or from one that `post` has cut already.
    """
    return read_run(root, burn_in).samples


@dataclass(frozen=True)
class Run:
    root: str
    samples: Any
    params: Mapping[str, Any]  # Cobaya's description of each parameter
    blocks: dict[str, Options]

    @property
    def log_uniform(self) -> set[str]:
        """The columns whose prior is flat in their logarithm."""
        return log_uniform({name: self.samples[name] for name in self.samples.paramNames.list()}, self.params)

    def points(self, options: Options) -> dict[str, Array]:
        """A block's inputs at every row, under our names. Those that the run left out have their defaults."""
        points, samples = {}, self.samples
        for name, ours in options.inputs.items():
            if samples.paramNames.hasParam(name):
                points[ours] = samples[name]
            elif (constant := samples.ranges.fixedValue(name)) is not None:
                points[ours] = np.full(samples.numrows, constant)
            elif name in self.params:
                raise self._not_stored(name)
        if "m_chi" not in points or points.keys().isdisjoint(options.interaction.strengths):
            raise self._not_stored("the mass or the couplings")
        return points

    def _not_stored(self, what: str) -> InputError:
        return InputError(
            f"{self.root}: the chain does not hold {what}. Make each input of the likelihood that is "
            "computed a derived parameter, in the run or with post."
        )


def read_run(root: str | os.PathLike[str], burn_in: float | None = None) -> Run:
    """As `load_chain`, with what else the run recorded."""
    if burn_in is not None and not 0 <= burn_in < 1:
        raise InputError(f"burn_in (--burn-in) is {burn_in:g}. Give a fraction from 0 to below 1.")
    root = re.sub(r"(\.|(?<=/))(\d+\.txt|updated\.yaml|input\.yaml)$", "", os.path.expanduser(root))
    if not _beside(root, "updated.yaml").is_file():
        raise InputError(
            f"{root}: no chain here, since {_beside(root, 'updated.yaml')} is missing. "
            "Give the run's 'output'."
        )
    quieten_getdist()
    try:
        info = _record(root, "updated.yaml")
        blocks = {name: Options.of(block) for name, block in blocks_of(info).items()}
        run = Run(root, _samples(root, info, blocks, burn_in), info["params"], blocks)
    except InputError:
        raise
    except Exception as error:  # GetDist has many kinds
        raise InputError(
            f"{root}: the chain cannot be read ({error!s:.200}). Let the run finish, or resume it."
        ) from error
    _warn_of_doubts(run)
    return run


def _samples(root: str, info: Any, blocks: Mapping[str, Options], burn_in: float | None) -> Any:
    sampler, is_cut = _history(root)
    fraction = _burn_in(root, sampler, is_cut, burn_in)
    header, tables = _tables(root)
    tables = [table[round(fraction * len(table)) :] for table in tables]
    rows = np.concatenate(tables)
    if len(rows) < 3:
        raise InputError(f"{root}: the chain has too few rows ({len(rows)}). Let a sampler run for longer.")

    params = {_plain(name): described for name, described in cobaya_interface.get_info_params(info).items()}
    # Not the nuisances, whose priors tell all: an experiment's file may be out of reach from here.
    ours = {o.name(name): p for o in blocks.values() for name, p in (o.physical | {ERROR: _ERROR}).items()}
    whole = dict(zip(header[2:], rows.T[2:]))
    fixed = {name: p["value"] for name, p in params.items() if is_number(p.get("value"))}
    fixed |= {name: column[0] for name, column in whole.items() if (column == column[0]).all()}
    varying = {name: x for name, x in whole.items() if name not in fixed and np.isfinite(x).all()}
    if not varying:
        raise InputError(
            f"{root}: no parameter varies in the chain. Sample one, and see that the sampler moves."
        )
    _check_priors(root, varying, params)
    places = [header.index(name) for name in varying]
    samples = Samples(
        samples=[table[:, places] for table in tables],
        weights=[table[:, 0] for table in tables],
        loglikes=[table[:, 1] for table in tables],
        names=[name + ("*" if "prior" not in params.get(name, {}) else "") for name in varying],
        labels=[label(name, params, ours) for name in varying],
        renames={name: params[name]["renames"] for name in varying if params.get(name, {}).get("renames")},
        ranges=ranges(varying, params, ours),
        sampler="nested" if sampler == "nested" else "mcmc",
        name_tag=Path(root).name,
        label=info.get("label"),
        settings={"ignore_rows": 0},
    )
    for name, value in fixed.items():
        samples.ranges.lower[name] = samples.ranges.upper[name] = float(value)
    temperature = cobaya_interface.get_sampler_temperature(info)
    if temperature not in (None, 1):
        samples.cool(temperature)
    return samples


def _check_priors(root: str, columns: Mapping[str, Array], params: Mapping[str, Any]) -> None:
    for name, column in columns.items():
        if "prior" in params.get(name, {}):
            low, high, _ = stated(params[name])
            if (np.abs(column - column.clip(low, high)) > 1e-6 * np.abs(column)).any():
                log.warning(
                    "%s: %s reaches from %.4g to %.4g, outside its prior. If the run was resumed with its "
                    "parameters in another order, its columns are mixed up: run it again.",
                    *(root, name, column.min(), column.max()),
                )


def _tables(root: str) -> tuple[list[str], list[Array]]:
    """The columns' names, and each process's rows, less one that a kill or a running job has cut short."""
    start = _beside(root, "0.txt")
    numbered = re.compile(re.escape(start.name.removesuffix("0.txt")) + r"\d+\.txt")
    first: list[str] = []
    tables = []
    for path in sorted(path for path in start.parent.iterdir() if numbered.fullmatch(path.name)):
        with path.open(encoding="utf-8") as file:
            lines = [line for line in file if line.endswith("\n")]
        if len(lines) < 2:
            continue
        header, table = _names(lines[0]), np.loadtxt(lines[1:], ndmin=2)
        first = first or header
        if not len(set(header)) == len(header) == table.shape[1]:
            raise InputError(
                f"{path}: its header has {len(set(header))} different names for {table.shape[1]} columns. "
                "Mend it, with one word for each column."
            )
        if other := set(header) ^ set(first):
            raise InputError(
                f"{path}: it differs from the run's first file in the columns {', '.join(sorted(other))}. "
                "Remove the files that another run left."
            )
        tables.append(table[:, [header.index(name) for name in first]])
    if not tables:
        raise InputError(f"{root}: the run has written no rows yet. Let it finish, or resume it.")
    return first, tables


def _names(header: str) -> list[str]:
    """Cobaya parts the names with spaces, and lets that of a prior or likelihood have some too."""
    before, mark, rest = header.lstrip("#").partition(" minuslogprior ")
    after = re.split(r"\s+(?=minuslogprior__|chi2(?:__|\s|$))", rest.strip()) if mark else []
    return [*before.split(), *mark.split(), *map(_plain, after)]


def _plain(name: str) -> str:
    """GetDist allows no space in a name."""
    return re.sub(r"\s", "_", name)


def _history(root: str) -> tuple[str | None, bool]:
    """The kind of sampler that drew the rows, if it can be told, and whether `post` has skipped some.

    What `post` calls the updated info names neither. Its input info does, but for a second `post`.
    """
    info: dict[str, Any] = {}
    for ending in ("input.yaml", "updated.yaml"):
        with suppress(OSError):
            info |= _record(root, ending)
    is_cut = bool((info.get("post") or {}).get("skip"))
    if info.get("sampler"):
        return cobaya_interface.get_sampler_type(info), is_cut
    parent, is_post, _ = root.rpartition(".post.")
    sampler, was_cut = _history(parent) if is_post else (None, False)
    return sampler, is_cut or was_cut


def _burn_in(root: str, sampler: str | None, is_cut: bool, wanted: float | None) -> float:
    if sampler == "nested" and is_cut:
        log.warning(
            "%s: post skipped rows of this nested chain, which has no burn-in, so these figures are biased. "
            "Run post again without skip.",
            root,
        )
    if sampler == "nested" or is_cut:
        return 0.0
    if sampler is None and wanted is None:
        log.warning("%s: its sampler is not on record, so nothing is cut. For MCMC, give a burn-in.", root)
        return 0.0
    return BURN_IN if wanted is None else wanted


def _warn_of_doubts(run: Run) -> None:
    samples, checkpoint = run.samples, _beside(run.root, "checkpoint")
    weights = samples.weights / samples.weights.sum()
    if checkpoint.exists() and re.search(r"(?i)converged: *false", checkpoint.read_text()):
        log.warning("%s has not converged. Resume the run before you trust these figures.", run.root)
    elif (rows := 1 / np.sum(weights**2)) < _FEW:
        log.warning("%s: the weights leave only %.0f effective rows. Sample more.", run.root, rows)
    for options in run.blocks.values():
        name = options.name(ERROR)
        if samples.paramNames.hasParam(name):
            missed = weights[samples[name] > options.tolerance].sum()
            if missed > 0.01:
                log.warning(
                    "%s: %s is above the tolerance of %g in %.0f%% of the posterior, and reaches %.2g. "
                    "Raise max_draws if that matters.",
                    *(run.root, name, options.tolerance, 100 * missed, samples[name].max()),
                )


def _beside(root: str, ending: str) -> Path:
    """One of a run's files. A root can be a folder."""
    return Path(root + ending if root.endswith(("/", os.sep)) else f"{root}.{ending}")


class _Loader(yaml.SafeLoader):
    """Reads the Python objects that a run's record can name as nothing."""


_Loader.add_multi_constructor("tag:yaml.org,2002:python/", lambda *_: None)


def _record(root: str, ending: str) -> dict[str, Any]:
    path = _beside(root, ending)
    return yaml_tools.yaml_load(path.read_text(encoding="utf-8-sig"), _Loader, str(path))
