"""The arguments that several commands share. This imports nothing slow."""

import argparse
import csv
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import InputError

Commands: TypeAlias = Any  # what `add_subparsers` returns

# Options that are parameters of the likelihood under the same name.
PARAMETERS = {
    "v0": "the halo's modal speed in km/s (default 235)",
    "v_esc": "the escape speed in km/s (default 550)",
    "v_lab": "the detector's speed in km/s (default 235)",
    "rho0": "the local density in GeV/cm^3 (default 0.3)",
    "dm_fraction": "this particle's share of that density (default 1)",
    "fn_fp": "the spin-independent coupling, neutron over proton (default 1)",
    "sd_sign": "the relative sign of the spin-dependent couplings (default +1)",
    "m_mediator": "the mediator's mass in GeV (default inf); for electrons, 0 if it is ultralight",
    "delta": "the mass splitting in keV, positive if endothermic (default 0)",
    "j_chi": "the dark matter's spin, in the effective theory (default 0.5)",
}
EXPOSURES = ("exposure_tonne_years", "exposure_kg_days")
MARGINALISATION = ("marginalisation", "halo_prior", "tolerance", "max_draws")


def add_command(commands: Commands, name: str, summary: str, *lines: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary, description=summary, epilog=examples(*lines))


def add_experiments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "experiments", nargs="*", default=["xenon1t_2018"], metavar="EXPERIMENT",
        help="catalogue names or YAML files, fitted jointly (default xenon1t_2018)",
    )  # fmt: skip
    exposure = parser.add_mutually_exclusive_group()
    for name in EXPOSURES:
        exposure.add_argument(
            "--" + name.replace("_", "-"), type=float, metavar="X",
            help="a forecast: the experiment with this exposure, and counts equal to its scaled background",
        )  # fmt: skip


def add_point(parser: argparse.ArgumentParser) -> None:
    """One mass and one strength, for `Model.events`."""
    parser.add_argument("--mass", type=float, default=50.0, help="in GeV (default 50)")
    parser.add_argument(
        "--sigma", type=float, metavar="X",
        help="the cross section in cm^2 (default 1e-46), or the coupling, that --interaction names",
    )  # fmt: skip


def add_masses(parser: argparse.ArgumentParser, points: int) -> None:
    """A range of masses, and the confidence level."""
    parser.add_argument(
        "--mass",
        type=float,
        nargs=2,
        metavar=("MIN", "MAX"),
        help="in GeV (default 6 10000, or the experiments' own range); for a limit, also one mass",
    )
    parser.set_defaults(mass_is_a_range=True)
    parser.add_argument("--points", type=int, default=points, help=f"the number of masses (default {points})")
    parser.add_argument("--level", type=float, default=0.9, help="the confidence level (default 0.9)")


def add_model(parser: argparse.ArgumentParser) -> None:
    """The default halo and the interaction, for `Model`."""
    model = parser.add_argument_group("halo and interaction")
    model.add_argument(
        "--halo", default="maxwellian", help="maxwellian (the default), shm++, or a table's path"
    )
    model.add_argument("--halo-frame", choices=["galactic", "lab"], help="the frame of that table's speeds")
    model.add_argument(
        "--interaction", nargs="+", default=["si"], metavar="KIND",
        help="si (the default), sd_p or sd_n; electron; an operator's coefficient, c1_p to c15_n, or c1_s "
        "and c1_v for isoscalar and isovector; "
        "millicharge, magnetic_dipole, electric_dipole or anapole; "
        "or a mix in fixed ratios, such as sd_p sd_n=0.25, or c1_p c1_n=-0.7",
    )  # fmt: skip
    model.add_argument(
        "--units", choices=["natural", "lz"], default="natural",
        help="of a coefficient: natural (the default) is c in GeV^-2, and lz is (c m_v^2)^2",
    )  # fmt: skip
    for name, meaning in PARAMETERS.items():
        model.add_argument("--" + name.replace("_", "-"), type=float, metavar="X", help=meaning)


def add_marginalisation(parser: argparse.ArgumentParser) -> None:
    """How the halo is relaxed, for `RelaxedModel`."""
    group = parser.add_argument_group("marginalisation")
    group.add_argument("--anisotropic", action="store_true", help="relax directions as well as speeds")
    group.add_argument("--halo-prior", metavar="NAME", help="quanta (the default) or dirichlet")
    group.add_argument("--marginalisation", metavar="WAY", help="auto (the default), exact or sampled")
    group.add_argument(
        "--tolerance", type=float, metavar="X", help="the error in ln L that sampling aims for"
    )
    group.add_argument("--max-draws", type=int, metavar="N", help="the most halos that it draws at one point")


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these options that the user gave."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def examples(*lines: str) -> str:
    return "examples:\n" + "\n".join(f"  veltropy {line}" for line in lines)


def writable(path: Path, picture: bool) -> Path:
    """Refuse an output before the work, not after it."""
    if picture:
        from ..plots.style import check_format

        check_format(path)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(
            f"{path}: cannot be written. Name a file in a folder that exists and is yours to write."
        )
    return path


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[float]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows([f"{x:.6g}" for x in row] for row in rows)
