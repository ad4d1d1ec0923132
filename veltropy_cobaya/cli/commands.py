"""What each command does. Each imports only what it needs, since that is most of its time."""

import csv
import math
import os
import textwrap
from argparse import Namespace
from pathlib import Path

import numpy as np

from ..errors import InputError


def run_experiments(arguments: Namespace) -> None:
    from ..experiments.loading import CATALOGUE, from_catalogue

    for e in map(from_catalogue, CATALOGUE):
        counts = ", ".join(f"{b.observed} over {b.background:g}" for b in e.bins)
        print(
            f"{e.name}  ({e.source})\n"
            f"    {e.target}, {e.exposure_kg_days:,.0f} kg days; events over background: {counts}"
        )
        print(textwrap.fill(e.description, 100, initial_indent="    ", subsequent_indent="    "), end="\n\n")
    print("These are recasts as counting experiments, not the collaborations' full likelihoods.")


def run_triangle(arguments: Namespace) -> None:
    from ..plots.triangle import choose_parameters, constraints, draw_triangle, load_chain, quieten_getdist

    quieten_getdist()
    roots = arguments.roots
    labels = arguments.labels or [Path(root).name for root in roots]
    if len(labels) != len(roots):
        raise InputError(f"--labels has {len(labels)} labels for {len(roots)} chains. Give one for each.")
    if not 0 <= arguments.burn_in < 1:
        raise InputError(f"--burn-in is {arguments.burn_in:g}. Give a fraction from 0 to below 1.")
    chains = [load_chain(root, arguments.burn_in) for root in roots]
    path = _writable(arguments.output or Path(chains[0].root + ".triangle.pdf"), picture=True)
    names = choose_parameters(chains, arguments.params)
    draw_triangle(chains, names, labels, path)
    for label, chain in zip(labels, chains):
        print(f"{label}\n{constraints(chain, names)}\n")
    print(f"Wrote {path}")


def run_limit(arguments: Namespace) -> None:
    from .model import Model

    model = Model(arguments)
    for path, picture in ((arguments.csv, False), (arguments.plot, True)):
        if path:
            _writable(path, picture)
    limits = {beta: model.limits(beta, arguments.method) for beta in arguments.beta}
    rows = np.column_stack([model.masses, *limits.values()]).tolist()

    if arguments.csv:
        with arguments.csv.open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["m_chi", *(f"{model.cross_section}_beta_{beta:g}" for beta in limits)])
            writer.writerows([f"{x:.6g}" for x in row] for row in rows)
    if arguments.plot:
        from ..plots.limits import draw_curves
        from ..plots.style import beta_label, new_figure, sigma_label

        figure, ax = new_figure()
        draw_curves(
            ax, model.masses, {beta_label(b): x for b, x in limits.items()}, sigma_label(model.cross_section)
        )
        ax.set_title(
            textwrap.fill(f"{100 * arguments.level:g}% {arguments.method} limits: {model.title}", 60),
            fontsize=10,
        )
        figure.savefig(arguments.plot, dpi=150)

    # Last, since a closed pipe ends the command.
    print(
        f"# {100 * arguments.level:g}% {arguments.method} upper limits on {model.cross_section} in cm^2: "
        f"{model.title}"
    )
    print(f"{'m_chi/GeV':>10}" + "".join(f"{f'beta={beta:g}':>14}" for beta in limits))
    for mass, *values in rows:
        print(f"{mass:10.5g}" + "".join(f"{'no limit' if math.isinf(x) else f'{x:.3e}':>14}" for x in values))


def run_map(arguments: Namespace) -> None:
    from ..plots.limits import draw_maps
    from ..plots.style import sigma_label
    from .model import Model, log_range

    model, path = Model(arguments), _writable(arguments.output, picture=True)
    if len(model.masses) < 2:
        raise InputError("A map needs more than one mass. Widen --mass, or raise --points.")
    bounds = arguments.sigma
    if not bounds:
        least = model.limits(math.inf, "chi-squared").min()
        if math.isinf(least):
            raise InputError(
                "There is no limit at any of these masses to centre on. Give --sigma, or raise --mass."
            )
        bounds = (least / 100, least * 1e4)
    sigmas = log_range("--sigma", bounds, 120)
    maps = {beta: model.chi_squared(beta, sigmas) for beta in arguments.beta}
    default = model.chi_squared(math.inf, sigmas)
    figure = draw_maps(model.masses, sigmas, maps, default, sigma_label(model.cross_section), arguments.level)
    figure.suptitle(textwrap.fill(model.title, 60), fontsize=10)
    figure.savefig(path, dpi=150)
    print(f"Wrote {path}")


def _writable(path: Path, picture: bool) -> Path:
    """Refuse an output before the work, not after it."""
    if picture:
        from ..plots.style import check_format

        check_format(path)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(
            f"{path}: cannot be written. Name a file in a folder that exists and is yours to write."
        )
    return path
