"""`veltropy triangle`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..errors import InputError
from .arguments import Commands, add_command, writable


def declare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "triangle",
        "Draw a triangle plot of chains, and print their constraints.",
        "triangle chains/xenon_relax",
        "triangle chains/xenon_relax chains/combined --labels XENON1T combined -o both.pdf",
    )
    parser.add_argument("roots", nargs="+", metavar="ROOT", help="the 'output' of each run")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: ROOT.triangle.pdf")
    parser.add_argument("-p", "--params", nargs="+", metavar="NAME", help="default: the sampled parameters")
    parser.add_argument("--labels", nargs="+", metavar="TEXT", help="the legend, one for each root")
    add_burn_in(parser)


def add_burn_in(parser: ArgumentParser) -> None:
    parser.add_argument("--burn-in", type=float, metavar="FRACTION", help="of MCMC chains (default 0.3)")


def run(arguments: Namespace) -> None:
    from ..plots.triangle_plot import choose_axes, choose_parameters, constraints, draw_triangle
    from ..runs.chains import read_run

    roots = arguments.roots
    if arguments.labels and len(arguments.labels) != len(roots):
        raise InputError(
            f"--labels has {len(arguments.labels)} labels for {len(roots)} chains. Give one for each."
        )
    runs = [read_run(root, arguments.burn_in) for root in roots]
    labels = arguments.labels or [Path(each.root).name for each in runs]
    path = writable(arguments.output or Path(runs[0].root + ".triangle.pdf"), picture=True)
    names = choose_parameters(runs, arguments.params)
    draw_triangle([each.samples for each in runs], choose_axes(runs, names), labels, path)
    for label, each in zip(labels, runs):
        print(f"{label}\n{constraints(each, names)}\n")
    print(f"Wrote {path}")
