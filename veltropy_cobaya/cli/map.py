"""`veltropy map`."""

import math
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, log
from .arguments import (
    Commands,
    add_command,
    add_experiments,
    add_marginalisation,
    add_masses,
    add_model,
    writable,
    write_csv,
)
from .processes import add_jobs

if TYPE_CHECKING:
    from ..aliases import Array
    from ..inference.mass_scans import Map
    from .shared_model import RelaxedModel


def declare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "map",
        "Draw chi-squared on the plane of mass and cross section or coupling.",
        "map --beta 1 --anisotropic -o map.png",
        "map lz_2022 --beta 10 --mass 8 1000 --sigma 1e-48 1e-44 --csv map.csv",
    )
    parser.add_argument(
        "--beta", type=float, nargs="+", default=[10.0], help="from 1 up, a panel each (default 10)"
    )
    parser.add_argument(
        "--sigma",
        type=float,
        nargs=2,
        metavar=("MIN", "MAX"),
        help="the cross section in cm^2, or the coupling (default: about the limit)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("map.pdf"), metavar="FILE", help="default: map.pdf"
    )
    parser.add_argument(
        "--csv", type=Path, metavar="FILE", help="also write every point's chi-squared as CSV"
    )
    add_jobs(parser)
    add_experiments(parser)
    add_masses(parser, points=80)
    add_model(parser)
    add_marginalisation(parser)


def run(arguments: Namespace) -> None:
    import numpy as np

    from ..inference.mass_scans import finite_limits
    from ..plots.limit_plots import draw_maps
    from ..plots.style import as_text
    from .shared_model import RelaxedModel, log_range

    model, path, level = RelaxedModel(arguments), writable(arguments.output, picture=True), arguments.level
    if arguments.csv:
        writable(arguments.csv, picture=False)
    masses = model.masses
    if len(masses) < 2:
        raise InputError("A map needs more than one mass. Widen --mass, or raise --points.")
    bounds = arguments.sigma
    if not bounds:
        limits = finite_limits(model.at_mass(math.inf), masses, arguments.workers)
        if not len(limits):
            raise InputError(
                "There is no limit at any of these masses to centre on. Give --sigma, or raise --mass."
            )
        low, high = limits.min() * np.array([1e-2, 1e4]) ** (1 / model.power)
        if any(e.masses_gev or e.is_electronic for e in model.experiments):  # their lightest masses matter
            high = max(high, limits.max() * 10 ** (1 / model.power))
        bounds = model.in_units(np.array([low, high]))
    sigmas = log_range("--sigma", bounds, 120)
    if len(sigmas) < 2:
        raise InputError("A map needs a range of --sigma. Give two different numbers.")
    model.announce()
    model.warn_of_empty_searches("chi-squared")
    maps = _maps(model, arguments, sigmas)
    if not arguments.sigma and (closer := _around_the_regions(maps, sigmas)):
        sigmas = np.geomspace(*closer, len(sigmas))
        maps = _maps(model, arguments, sigmas)
    if not all(chart.is_resolved(level) for chart in maps.values()):
        log.warning(
            "A region holds too few points of the grid for its contour to be right. Narrow --mass and "
            "--sigma about the best fit, or raise --points."
        )

    best = [chart.best_fits[:, 0] for chart in maps.values() if chart.is_closed(level)]
    if any(len(own) == 1 and own[0] in masses[[0, -1]] for own in best):
        log.warning("The best fit lies at an end of --mass. A wider range may hold a better one.")

    asked = {beta: maps[beta] for beta in arguments.beta}
    figure = draw_maps(masses, sigmas, asked, maps[math.inf], model.axis_label, level)
    figure.suptitle(as_text(model.title, 60), fontsize=10)
    figure.savefig(path, dpi=150)
    if arguments.csv:
        header = ["m_chi", model.column, *(f"delta_chi2_beta_{beta:g}" for beta in maps)]
        grids = [*np.meshgrid(masses, sigmas), *(chart.chi_squared for chart in maps.values())]
        write_csv(arguments.csv, header, np.column_stack([grid.T.ravel() for grid in grids]))
    for beta, chart in maps.items():
        print(f"beta={beta:g}: {_describe(chart, model.quantity, level)}")
    print("Wrote", " and ".join(str(each) for each in (path, arguments.csv) if each))


def _maps(model: "RelaxedModel", arguments: Namespace, sigmas: "Array") -> dict[float, "Map"]:
    """Those that were asked for and the default halo's, in the command's units."""
    from ..inference.mass_scans import chi_squared_map

    maps = {}
    for beta in dict.fromkeys([*arguments.beta, math.inf]):
        maps[beta] = chi_squared_map(
            model.at_mass(beta), model.masses, model.from_units(sigmas), arguments.level, arguments.workers
        )
        maps[beta].best_fits[:, 1] = model.in_units(maps[beta].best_fits[:, 1])
    return maps


def _around_the_regions(maps: dict[float, "Map"], sigmas: "Array") -> tuple[float, float] | None:
    """A much narrower range that holds all that is not shaded fully, if a clear signal leaves one."""
    charts = maps.values()
    if not all(chart.without_signal > 10 for chart in charts):
        return None
    seen = [
        s for chart in charts for s in (*sigmas[chart.chi_squared.min(axis=1) < 10], *chart.best_fits[:, 1])
    ]
    low, high = min(seen) / 1.5, max(seen) * 1.5
    high *= (high / low) ** 0.3  # room for the legend
    return (low, high) if high / low < (sigmas[-1] / sigmas[0]) ** 0.7 else None


def _describe(chart: "Map", quantity: str, level: float) -> str:
    masses, sigmas = chart.best_fits.T
    if len(masses) == 1:
        best = f"best fit at {masses[0]:.4g} GeV, {sigmas[0]:.3e} for {quantity}"
    elif len(masses):
        best = f"equally good fits from {masses[0]:.4g} to {masses[-1]:.4g} GeV"
    else:
        best = "the best fit has no signal"
    if len(masses):
        best += f"; no signal is worse by {chart.without_signal:.3g} in chi-squared"
    kind = "region in two parameters" if chart.is_closed(level) else "upper limit"
    return f"{best}. The contour, at {chart.contour(level):.3g}, is a {100 * level:g}% {kind}."
