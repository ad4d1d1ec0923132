"""The command's arguments. This imports nothing slow."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__

# Options that are parameters of the likelihood under the same name.
PARAMETERS = {
    "v0": "the halo's modal speed in km/s (default 235)",
    "v_esc": "the escape speed in km/s (default 550)",
    "v_lab": "the detector's speed in km/s (default 235)",
    "rho0": "the local density in GeV/cm^3 (default 0.3)",
    "dm_fraction": "this particle's share of that density (default 1)",
    "fn_fp": "the spin-independent coupling, neutron over proton (default 1)",
    "sd_sign": "the relative sign of the spin-dependent couplings (default +1)",
    "m_mediator": "the mediator's mass in GeV (default inf)",
    "delta": "the mass splitting in keV, positive if endothermic (default 0)",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next new option.
        super().__init__(**options, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"veltropy: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="veltropy",
        description="Direct-detection limits and plots, with the halo marginalised.",
        epilog=_examples("experiments", "limit xenon1t_2018 --beta inf 10 1", "triangle chains/xenon_relax"),
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, *examples: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, epilog=_examples(*examples))

    command("experiments", "List the catalogue of experiments.", "experiments")

    triangle = command(
        "triangle",
        "Draw a triangle plot of chains, and print their constraints.",
        "triangle chains/xenon_relax",
        "triangle chains/xenon_relax chains/combined --labels XENON1T combined -o both.pdf",
    )
    triangle.add_argument("roots", nargs="+", metavar="ROOT", help="the 'output' of each run")
    triangle.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: ROOT.triangle.pdf")
    triangle.add_argument("-p", "--params", nargs="+", metavar="NAME", help="default: the sampled parameters")
    triangle.add_argument("--labels", nargs="+", metavar="TEXT", help="the legend, one for each root")
    triangle.add_argument(
        "--burn-in", type=float, default=0.3, metavar="FRACTION", help="of MCMC chains (default 0.3)"
    )

    limit = command(
        "limit",
        "Print upper limits on the cross section against mass.",
        "limit --beta inf 10 1 --plot limit.pdf",
        "limit xenon1t_2018 pandax4t_2021 --beta 5 --anisotropic --mass 6 100 --csv joint.csv",
        "limit lz_2024 --method bayesian --v0 238 --v-esc 544 --v-lab 250.6",
        "limit pico60_2019 --interaction sd_p",
    )
    limit.add_argument(
        "--beta", type=float, nargs="+", default=[float("inf")], help="from 1 up (default inf)"
    )
    limit.add_argument(
        "--method",
        choices=["chi-squared", "poisson", "bayesian"],
        default="chi-squared",
        help="default: chi-squared",
    )
    limit.add_argument("--csv", type=Path, metavar="FILE", help="also write the table as CSV")
    limit.add_argument("-o", "--plot", type=Path, metavar="FILE", help="also draw the curves")
    _add_model(limit, points=30)

    chi2 = command(
        "map",
        "Draw chi-squared on the plane of mass and cross section.",
        "map --beta 1 --anisotropic -o map.png",
        "map lz_2022 --beta 10 --mass 8 1000 --sigma 1e-48 1e-44",
    )
    chi2.add_argument(
        "--beta", type=float, nargs="+", default=[10.0], help="from 1 up, a panel each (default 10)"
    )
    chi2.add_argument(
        "--sigma", type=float, nargs=2, metavar=("MIN", "MAX"), help="in cm^2 (default: about the limit)"
    )
    chi2.add_argument(
        "-o", "--output", type=Path, default=Path("map.pdf"), metavar="FILE", help="default: map.pdf"
    )
    _add_model(chi2, points=80)
    return parser


def _add_model(parser: argparse.ArgumentParser, points: int) -> None:
    parser.add_argument(
        "experiments", nargs="*", default=["xenon1t_2018"], metavar="EXPERIMENT",
        help="catalogue names or YAML files, fitted jointly (default xenon1t_2018)",
    )  # fmt: skip
    parser.add_argument(
        "--mass",
        type=float,
        nargs=2,
        default=[6.0, 1e4],
        metavar=("MIN", "MAX"),
        help="in GeV (default 6 10000)",
    )
    parser.add_argument("--points", type=int, default=points, help=f"the number of masses (default {points})")
    parser.add_argument("--level", type=float, default=0.9, help="the confidence level (default 0.9)")
    model = parser.add_argument_group("halo and interaction")
    model.add_argument("--anisotropic", action="store_true", help="relax directions as well as speeds")
    model.add_argument(
        "--halo", default="maxwellian", help="maxwellian (the default), shm++, or a table's path"
    )
    model.add_argument("--halo-frame", choices=["galactic", "lab"], help="the frame of that table's speeds")
    model.add_argument(
        "--interaction", nargs="+", default=["si"], metavar="KIND",
        help="si (the default), sd_p or sd_n; or a mix in fixed ratios, such as sd_p=1 sd_n=0.25",
    )  # fmt: skip
    for name, meaning in PARAMETERS.items():
        model.add_argument("--" + name.replace("_", "-"), type=float, metavar="X", help=meaning)


def _examples(*lines: str) -> str:
    return "examples:\n" + "\n".join(f"  veltropy {line}" for line in lines)
