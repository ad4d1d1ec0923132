"""`veltropy limit`."""

import math
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .arguments import (
    Commands,
    add_command,
    add_experiments,
    add_marginalisation,
    add_masses,
    add_model,
    given,
    writable,
    write_csv,
)
from .processes import add_jobs

if TYPE_CHECKING:
    from ..aliases import Array
    from ..inference.mass_scans import Limits

# The expected limits' names in the printed table and in the CSV.
_EXPECTED = {"-2 sd": "minus_2", "-1 sd": "minus_1", "median": "median", "+1 sd": "plus_1", "+2 sd": "plus_2"}


def declare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "limit",
        "Print upper limits on a cross section or coupling against mass.",
        "limit --beta inf 10 1 --plot limit.pdf",
        "limit lz_2024_binned --method power-constrained --expected --plot band.pdf",
        "limit xenon1t_2018 pandax4t_2021 --beta 5 --anisotropic --mass 6 100 --csv joint.csv",
        "limit lz_2024 --method bayesian --v0 238 --v-esc 544 --v-lab 250.6",
        "limit pico60_2019 --interaction sd_p",
        "limit lz_2022_binned --interaction c11_s --units lz",
    )
    parser.add_argument(
        "--beta", type=float, nargs="+", default=[float("inf")], help="from 1 up (default inf)"
    )
    parser.add_argument(
        "--method",
        choices=["chi-squared", "two-sided", "power-constrained", "poisson", "bayesian"],
        default="chi-squared",
        help="chi-squared (the default) is the paper's rule, and power-constrained the collaborations'",
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the table as CSV")
    parser.add_argument("-o", "--plot", type=Path, metavar="FILE", help="also draw the curves")
    add_jobs(parser)
    add_experiments(parser)
    add_masses(parser, points=30)
    mocks = parser.add_argument_group("mock data without signal")
    mocks.add_argument(
        "--expected", action="store_true", help="add the median expected limit, with its 1 and 2 sigma bands"
    )
    mocks.add_argument("--mocks", type=int, metavar="N", help="the number of data sets (default 1000)")
    mocks.add_argument("--seed", type=int, metavar="N", help="of their random numbers (default 0)")
    mocks.add_argument(
        "--power", type=float, metavar="X",
        help="the quantile of expected limits that a power-constrained one is raised to (default 0.16)",
    )  # fmt: skip
    add_model(parser)
    add_marginalisation(parser)


def run(arguments: Namespace) -> None:
    import numpy as np

    from ..inference.classical import check_total
    from ..inference.mass_scans import limits_by_mass
    from ..inference.mock_limits import Mocks, check_mocks_possible
    from .shared_model import RelaxedModel, warn_of_idle

    model, method, expected = RelaxedModel(arguments), arguments.method, arguments.expected
    mocks = Mocks(**given(arguments, ["mocks", "seed", "power"]))
    for path, picture in ((arguments.csv, False), (arguments.plot, True)):
        if path:
            writable(path, picture)
    if method == "poisson":
        for beta in arguments.beta:
            check_total(sum(b.observed for e in model.experiments for b in e.bins), beta)
    if expected or method == "power-constrained":
        check_mocks_possible(model.experiments)
    model.announce()
    model.warn_of_empty_searches(method)
    if method != "power-constrained":
        warn_of_idle(given(arguments, ["power"]), "--method power-constrained")
        warn_of_idle(given(arguments, [] if expected else ["mocks", "seed"]), "--expected")
    results = {}
    for beta in arguments.beta:
        found = limits_by_mass(
            model.at_mass(beta), model.masses, method, arguments.level, expected, mocks, arguments.workers
        )
        results[beta] = found._replace(
            table=model.in_units(found.table), intervals=model.in_units(found.intervals)
        )
    tables = {beta: found.table for beta, found in results.items()}
    has_excess = any(found.is_excess.any() for found in results.values())
    summary = f"{100 * arguments.level:g}% {method}"

    if arguments.csv:
        ends = ["", *(f"_expected_{name}" for name in _EXPECTED.values() if expected)]
        header = ["m_chi", *(f"{model.column}_beta_{beta:g}{end}" for beta in tables for end in ends)]
        columns = [model.masses, *tables.values()]
        if has_excess:
            for beta, found in results.items():
                name = f"{model.column}_beta_{beta:g}"
                header += [f"significance_beta_{beta:g}", f"{name}_lower", f"{name}_upper"]
                columns += [found.significances, found.intervals]
        write_csv(arguments.csv, header, np.column_stack(columns))
    if arguments.plot:
        from ..plots.limit_plots import draw_limits
        from ..plots.style import as_text

        figure = draw_limits(model.masses, results, model.axis_label)
        figure.suptitle(as_text(f"{summary} limits: {model.title}", 60), fontsize=10)
        figure.savefig(arguments.plot, dpi=150)

    # Last, since a closed pipe ends the command.
    print(f"# {summary} upper limits on {model.quantity}: {model.title}")
    if expected:
        print(f"# and those expected, from {mocks.mocks} mock data sets without signal (seed {mocks.seed})")
        for beta, table in tables.items():
            _print(model.masses, dict(zip([f"beta={beta:g}", *_EXPECTED], table.T)))
    else:
        _print(model.masses, {f"beta={beta:g}": table[:, 0] for beta, table in tables.items()})
    for beta, found in results.items():
        if found.is_excess.any():
            _print_excess(model.masses, found, beta, arguments.level)


def _print_excess(masses: "Array", found: "Limits", beta: float, level: float) -> None:
    """As comments, so that a program which reads the table of limits still can."""
    significance, mass = max(zip(found.significances[found.is_excess], masses[found.is_excess]))
    print(
        f"# An excess at beta={beta:g}: {significance:.3g} standard deviations at {mass:.4g} GeV. "
        "That is asymptotic, and local to one mass.\n"
        f"# At these masses, the {100 * level:g}% two-sided interval leaves out zero signal:\n"
        f"#{'m_chi/GeV':>10}{'significance':>14}{'lower':>14}{'upper':>14}"
    )
    for n in found.is_excess.nonzero()[0]:
        print(f"#{masses[n]:10.5g}{found.significances[n]:14.2f}{_cells(found.intervals[n])}")


def _cells(limits: Iterable[float]) -> str:
    return "".join(f"{'no limit' if math.isinf(x) else f'{x:.3e}':>14}" for x in limits)


def _print(masses: Iterable[float], columns: Mapping[str, Iterable[float]]) -> None:
    print(f"{'m_chi/GeV':>10}" + "".join(f"{name:>14}" for name in columns))
    for mass, *values in zip(masses, *columns.values()):
        print(f"{mass:10.5g}{_cells(values)}")
