"""Triangle plots and constraints from Cobaya's chains."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import getdist
import numpy as np
from getdist import cobaya_interface, plots, yaml_tools

from ..errors import InputError, log
from .style import COLOURS, SIGMA_SYMBOLS


def quieten_getdist() -> None:
    """Drop GetDist's remarks on its own smoothing, which every flat or long-tailed parameter sets off."""
    getdist.chains.print_load_details = False
    logging.getLogger().addFilter(
        lambda record: not re.match("auto bandwidth|fine_bins", record.getMessage())
    )


def load_chain(root: str, burn_in: float) -> Any:
    """A chain as GetDist samples, less this fraction if it is an MCMC chain that still has its burn-in."""
    root = re.sub(r"\.(\d+\.txt|updated\.yaml)$", "", root)
    info_file = cobaya_interface.cobaya_params_file(root)
    if not info_file:
        raise InputError(
            f"{root}: no chain here, since {root}.updated.yaml is missing. Give the run's 'output'."
        )
    info = yaml_tools.yaml_load_file(info_file)
    has_burn_in = cobaya_interface.get_sampler_type(info) != "nested" and not (info.get("post") or {}).get(
        "skip"
    )
    try:
        samples = getdist.loadMCSamples(root, no_cache=True, settings={"ignore_rows": burn_in * has_burn_in})
    except Exception as error:  # GetDist has many kinds
        raise InputError(
            f"{root}: the chain cannot be read ({error}). Let the run finish, or resume it."
        ) from error
    if (temperature := cobaya_interface.get_sampler_temperature(info)) not in (None, 1):
        samples.cool(temperature)
    checkpoint = Path(root + ".checkpoint")
    if checkpoint.exists() and re.search(r"(?i)converged: *false", checkpoint.read_text()):
        log.warning("%s has not converged. Resume the run before you trust these figures.", root)
    return samples


def choose_parameters(chains: Sequence[Any], wanted: Sequence[str] | None) -> list[str]:
    """The names to plot: those wanted, or all that any chain samples. Cross sections become their log10."""
    known = list(dict.fromkeys(name for chain in chains for name in chain.paramNames.list()))
    names = wanted or list(
        dict.fromkeys(name for chain in chains for name in chain.paramNames.getRunningNames())
    )
    for name in names:
        if name not in known:
            raise InputError(f"No chain has a varying parameter '{name}'. Choose from {', '.join(known)}.")
    for chain in chains:
        for name in set(names) & SIGMA_SYMBOLS.keys() & set(chain.paramNames.list()):
            if not chain.paramNames.hasParam(f"log10_{name}"):
                label = rf"\log_{{10}}({SIGMA_SYMBOLS[name]}/\mathrm{{cm}}^2)"
                chain.addDerived(np.log10(np.maximum(chain[name], 1e-99)), f"log10_{name}", label)
    return [f"log10_{name}" if name in SIGMA_SYMBOLS else name for name in names]


def draw_triangle(chains: Sequence[Any], names: Sequence[str], labels: Sequence[str], path: Path) -> None:
    """68% and 95% contours of the chains, overlaid."""
    plotter = plots.get_subplot_plotter(width_inch=max(1.6 * len(names), 5.0))
    plotter.settings.figure_legend_frame = False
    plotter.settings.axes_labelsize = plotter.settings.legend_fontsize = 14
    plotter.settings.linewidth = plotter.settings.linewidth_contour = 1.4
    colours = [COLOURS[i % len(COLOURS)] for i in range(len(chains))]
    legend = {"legend_labels": list(labels), "legend_loc": "upper right"} if len(chains) > 1 else {}
    # A parameter that the first chain holds fixed still gets its row.
    params = [next(p for c in chains if (p := c.paramNames.parWithName(name))) for name in names]
    filled = [i == 0 for i in range(len(chains))]  # the rest are outlines, which hide nothing
    plotter.triangle_plot(list(chains), params, filled=filled, contour_colors=colours, **legend)
    plotter.fig.savefig(path, dpi=150, bbox_inches="tight")


def constraints(chain: Any, names: Sequence[str]) -> str:
    """A table of means and marginalised intervals, one-sided where the posterior reaches the prior's edge."""

    def interval(limit: Any) -> str:
        lower, upper = f"{limit.lower:.4g}", f"{limit.upper:.4g}"
        return {"two": f"{lower} to {upper}", ">": f"< {upper}", "<": f"> {lower}"}.get(
            limit.limitTag(), "unconstrained"
        )

    stats, width = chain.getMargeStats(), max(map(len, [*names, "parameter"]))
    lines = [f"{'parameter':{width}}  {'mean':>10}  {'std':>10}  {'68%':>24}  {'95%':>24}"]
    for p in filter(None, map(stats.parWithName, names)):
        lines.append(
            f"{p.name:{width}}  {p.mean:10.4g}  {p.err:10.3g}  "
            f"{interval(p.limits[0]):>24}  {interval(p.limits[1]):>24}"
        )
    return "\n".join(lines)
