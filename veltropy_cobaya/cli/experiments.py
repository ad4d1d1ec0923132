"""`veltropy experiments`."""

import re
import textwrap
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from .arguments import Commands, add_command, writable

if TYPE_CHECKING:
    from ..experiments.experiment import Experiment

_BINS_LISTED = 12


def declare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "experiments",
        "List the catalogue, or show how an experiment or an efficiency table is read.",
        "experiments",
        "experiments lz_2022 --plot lz.png",
        "experiments my_detector.yaml --plot check.png",
        "experiments efficiency.csv --plot check.png",
    )
    parser.add_argument("entries", nargs="*", metavar="NAME_OR_FILE", help="default: the whole catalogue")
    parser.add_argument("-o", "--plot", type=Path, metavar="FILE", help="draw the response and the counts")
    parser.add_argument(
        "--energy-scale", choices=["nuclear", "electronic"], default="nuclear",
        help="of an efficiency table (default nuclear); an experiment states its own",
    )  # fmt: skip


def run(arguments: Namespace) -> None:
    from ..experiments.loading import CATALOGUE, load_experiments

    entries, plot = arguments.entries, arguments.plot and writable(arguments.plot, picture=True)
    if plot and not entries:
        raise InputError("--plot draws the experiments that you name. Name one, as in: experiments lz_2022.")
    if len(entries) == 1 and entries[0] not in CATALOGUE and _is_table(Path(entries[0])):
        _show_table(entries[0], plot, arguments.energy_scale)
        return
    experiments = [load_experiments([entry])[0] for entry in entries or CATALOGUE]
    if plot:
        from ..plots.experiment_plots import draw_experiments

        draw_experiments(experiments).savefig(plot, dpi=150)
    print("\n\n".join(_described(experiment, in_full=bool(entries)) for experiment in experiments))
    if not entries:
        print("\nThese are recasts and projections, not the collaborations' full likelihoods.")


def _is_table(path: Path) -> bool:
    from ..inputs.documents import MAX_YAML_BYTES
    from ..inputs.text import read_text

    if not path.is_file():
        return False
    text = read_text(path, MAX_YAML_BYTES)
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return "independent_variables" in text
    return not re.search(r"exposure_(kg_days|tonne_years)", text)


def _show_table(name: str, plot: Path | None, energy_scale: str) -> None:
    from ..inputs.efficiency import read_efficiency

    readings: list[str] = []
    rows = read_efficiency(name, Path(), name, readings, energy_scale)
    if plot:
        from ..plots.experiment_plots import draw_efficiency

        draw_efficiency(rows, name, energy_scale).savefig(plot, dpi=150)
    print(f"Read {readings[0]}.")


def _described(e: "Experiment", in_full: bool) -> str:
    from ..experiments.account import summary

    lines = [summary(e), e.description, e.credit and f"Credit: {e.credit}"]
    if e.valid_kev:
        signals = "deposits" if e.is_electronic else "recoils"
        lines.append(f"Holds for {signals} of {e.valid_kev[0]:g} to {e.valid_kev[1]:g} keV.")
    if e.masses_gev:
        lines.append("Meant for masses of {:g} to {:g} GeV.".format(*e.masses_gev))
    relations = {"Contains the data of": e.contains, "May share events with": e.may_share_events}
    lines += [f"{opening} {', '.join(names)}." for opening, names in relations.items() if names]
    if e.superseded_by:
        lines.append(f"A better recast is {e.superseded_by}.")
    if in_full:
        if 1 < len(e.bins) <= _BINS_LISTED and e.binned is e:
            counts = (
                f"{b.observed:.6g} over {b.background:.4g}{' + unknown' if b.unknown_background else ''}"
                for b in e.bins
            )
            lines.append("Bins: " + ", ".join(counts))
        for n in e.nuisances:
            acts = [f"scales {' and '.join(n.scales)}"] if n.scales else []
            acts += [f"in bins {' '.join(map(str, n.bins))}"] if n.bins else []
            acts += ["interpolates"] if n.knots else []
            lines.append(
                f"{n.parameter} = {n.mean:g} +- {n.sd:g} in [{n.lowest:g}, {n.highest:g}]: {', '.join(acts)}."
            )
        lines += [f"Read {reading}." for reading in e.readings]
    wrapper = textwrap.TextWrapper(110, "    ", "      ", break_long_words=False, break_on_hyphens=False)
    wrapped = (wrapper.fill(line) for line in lines if line)
    return "\n".join([e.name + (f"  ({e.source})" if e.source else ""), *wrapped])
