"""`veltropy halo`."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .arguments import Commands, add_command, writable, write_csv
from .processes import add_jobs
from .triangle import add_burn_in

_CHECKS = 20  # points at which the chain's likelihood is computed again


def declare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "halo",
        "Draw the posterior of the halo over a chain, beside its prior.",
        "halo chains/discovery",
        "halo chains/xenon_relax -o halo.png --csv halo.csv",
    )
    parser.add_argument("root", metavar="ROOT", help="the run's 'output'")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: ROOT.halo.pdf")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the curves to this file")
    parser.add_argument("--likelihood", metavar="NAME", help="the block to use, if the run had several")
    parser.add_argument(
        "--points", type=int, default=1000, help="of the chain, at which halos are drawn (default 1000)"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the random numbers (default 0)")
    add_burn_in(parser)
    add_jobs(parser)


def run(arguments: Namespace) -> None:
    import numpy as np

    from ..inference.halo_summary import choose_points, summarise_halos
    from ..plots.halo_plot import halo_figure
    from ..runs.chains import read_run

    if not 1 <= arguments.points <= 20_000:
        raise InputError(f"--points is {arguments.points}. Give a number from 1 to 20000.")
    if arguments.seed < 0:
        raise InputError(f"--seed is {arguments.seed}. Give a whole number from 0.")
    chain = read_run(arguments.root, arguments.burn_in)
    name = choose_block(chain, arguments.likelihood)
    path = writable(arguments.output or Path(chain.root + ".halo.pdf"), picture=True)
    if arguments.csv:
        writable(arguments.csv, picture=False)

    options, rng = chain.blocks[name], np.random.default_rng(arguments.seed)
    pipeline, columns, weights = options.pipeline(), chain.points(options), chain.samples.weights
    rows = choose_points({"row": np.arange(len(weights))}, weights, _CHECKS, rng)
    check_likelihood(chain, name, pipeline, [int(each["row"]) for each in rows])
    points = choose_points(columns, weights, arguments.points, rng)
    summary = summarise_halos(pipeline, points, rng, arguments.workers)

    halo_figure(summary).savefig(path, dpi=150)
    if arguments.csv:
        table = summary.columns()
        write_csv(arguments.csv, list(table), zip(*table.values()))
    print(f"A halo's mean {'galactic' if summary.isotropic else 'lab-frame'} speed, in km/s:")
    for label, curves in (("posterior", summary.posterior), ("prior", summary.prior)):
        low, high = np.percentile(curves.mean_speeds, [16, 84])
        print(f"  {label:9}  {curves.mean_speeds.mean():6.1f}  (68%: {low:.0f} to {high:.0f})")
    print(f"  {'default':9}  {summary.default.mean_speeds[0]:6.1f}")
    print("Wrote", " and ".join(str(each) for each in (path, arguments.csv) if each))


def choose_block(chain: Any, wanted: str | None) -> str:
    names = list(chain.blocks)
    if not names:
        raise InputError(f"{chain.root}: the run had no DirectDetection likelihood, and so no halo.")
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    problem = "each of its likelihoods has its own halo" if wanted is None else f"it has no block '{wanted}'"
    raise InputError(f"{chain.root}: {problem}. Give --likelihood one of {', '.join(names)}.")


def _chi2(chain: Any, name: str) -> Any:
    """The block's -2 ln L at every row; NaN if the chain does not hold it."""
    column, samples = f"chi2__{name}".replace(" ", "_"), chain.samples
    if samples.paramNames.hasParam(column):
        return samples[column]
    constant = samples.ranges.fixedValue(column)
    return [math.nan if constant is None else constant] * samples.numrows


def check_likelihood(chain: Any, name: str, pipeline: Any, rows: list[int]) -> None:
    """Refuse to go on with a likelihood that is not the one which the run had, at these of its rows."""
    columns, stored = chain.points(chain.blocks[name]), _chi2(chain, name)
    for row in rows:
        loglike, chi2 = (
            pipeline.loglike({name: float(column[row]) for name, column in columns.items()}),
            stored[row],
        )
        if abs(loglike + chi2 / 2) > 0.02 + 1e-5 * abs(chi2) + 5 * pipeline.error:
            raise InputError(
                f"{chain.root}: ln L is {loglike:.3f} at a point where the chain has {-chi2 / 2:.3f}. Either "
                "an experiment or the halo has changed since the run, or a computed input of the likelihood "
                "is missing from the chain. Restore the file, or list that input in params as derived."
            )
