"""Triangle plots and constraints from Cobaya's chains."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import getdist
import numpy as np
from getdist import plots
from matplotlib import pyplot, rcParams
from matplotlib.mathtext import MathTextParser

from ..errors import InputError, log
from ..physics.interactions import WITH_ELECTRONS
from ..runs.chains import Run
from ..runs.labels import log10_of, upright
from .style import COLOURS, as_text


def choose_parameters(runs: Sequence[Run], wanted: Sequence[str] | None) -> list[str]:
    """The names to show: those wanted, or all that any run samples. Cross sections become their log10."""
    columns = [run.samples.paramNames for run in runs]
    known = list(dict.fromkeys(name for names in columns for name in names.list()))
    chosen = wanted or [name for names in columns for name in names.getRunningNames()]
    for name in chosen:
        if name not in known:
            raise InputError(f"No chain has a varying parameter '{name}'. Choose from {', '.join(known)}.")
    if not chosen:
        raise InputError("No sampled parameter varies in the chain. Let the sampler run until it has moved.")
    logarithms = {}
    for run in runs:
        for ours in WITH_ELECTRONS.strengths:
            for name in {ours, *(options.name(ours) for options in run.blocks.values())}.intersection(chosen):
                logarithms[name] = _add_log10(run.samples, name, WITH_ELECTRONS.parameters[ours].latex)
    return list(dict.fromkeys(logarithms.get(name, name) for name in chosen))


def choose_axes(runs: Sequence[Run], names: Sequence[str]) -> list[str]:
    """The names to plot. A log-uniform parameter becomes its log10, lest its prior look like a peak."""
    axes = {name: name for name in names}
    for name in set(names).intersection(set().union(*(run.log_uniform for run in runs))):
        chains = [run.samples for run in runs if run.samples.paramNames.hasParam(name)]
        if all(chain[name].min() > 0 for chain in chains):
            for chain in chains:
                axes[name] = _add_log10(chain, name, chain.paramNames.parWithName(name).label)
    return list(dict.fromkeys(axes.values()))


def draw_triangle(chains: Sequence[Any], names: Sequence[str], labels: Sequence[str], path: Path) -> None:
    """68% and 95% contours of the chains, overlaid."""
    plotter = plots.get_subplot_plotter(width_inch=max(1.6 * len(names), 5.0))
    plotter.settings.figure_legend_frame = False
    plotter.settings.axes_labelsize = plotter.settings.legend_fontsize = 14
    plotter.settings.linewidth = plotter.settings.linewidth_contour = 1.4
    colours = [COLOURS[i % len(COLOURS)] for i in range(len(chains))]
    legend = {"legend_labels": [as_text(label, 30) for label in labels], "legend_loc": "upper right"}
    # A parameter that the first chain holds fixed still gets its row.
    params = [next(p for c in chains if (p := c.paramNames.parWithName(name))) for name in names]
    for param in params:
        param.label = _drawable(param.name, param.label)
    filled = [i == 0 for i in range(len(chains))]  # the rest are outlines, which hide nothing
    with _smoothing(names):
        plotter.triangle_plot(
            list(chains), params, filled=filled, contour_colors=colours, **(legend if len(chains) > 1 else {})
        )
        plotter.fig.savefig(path, dpi=150, bbox_inches="tight")
    pyplot.close(plotter.fig)


def constraints(run: Run, names: Sequence[str]) -> str:
    """A table of means and marginalised intervals, one-sided where the posterior reaches the prior's edge."""
    chain, log_uniform = run.samples, run.log_uniform
    width = max(map(len, [*names, "parameter"]))
    lines = [f"{'parameter':{width}}  {'mean':>10}  {'std':>10}  {'68%':>24}  {'95%':>24}"]
    for name in filter(chain.paramNames.hasParam, names):
        # An interval of highest density is taken where the prior is flat, or it would be the prior's.
        forward, back = (np.log, np.exp) if name in log_uniform else (np.positive, np.positive)
        ends = chain.ranges.getLower(name), chain.ranges.getUpper(name)
        with _smoothing([name]):  # alone, since GetDist would smooth every column, and fail on any
            bounds = [forward(end) if end is not None and np.isfinite(forward(end)) else None for end in ends]
            alone = getdist.MCSamples(
                samples=forward(chain[name])[:, None],
                weights=chain.weights,
                names=[name],
                ranges={name: (*bounds, name in chain.ranges.periodic)},
                sampler=chain.sampler,
            )
            p = alone.getMargeStats().parWithName(name)
            inner, outer = (_interval(alone, p, level, back) for level in range(2))
        lines.append(
            f"{name:{width}}  {chain.mean(name):10.4g}  {chain.std(name):10.3g}  {inner:>24}  {outer:>24}"
        )
    return "\n".join(lines)


def _interval(chain: Any, p: Any, level: int, back: np.ufunc) -> str:
    """One-sided if the density at a bound is above a Gaussian's at this level.

    GetDist alone can close an interval around the noise on a plateau, which reads as a detection.
    """
    limit, values, density = p.limits[level], chain[p.name], chain.get1DDensity(p.name).P
    kind, ends = limit.limitTag(), [limit.lower, limit.upper]
    open_below = p.has_limits_bot and density[0] > chain.max_frac_twotail[level]
    open_above = p.has_limits_top and density[-1] > chain.max_frac_twotail[level]
    if kind == "two" and (open_below or open_above):
        kind = ">" if open_below else "<"
        ends = [chain.confidence(p.name, 1 - chain.contours[level], upper=upper) for upper in (False, True)]
    # Smoothing can carry an end past all rows, where nothing tells GetDist of a bound.
    lower, upper = (f"{end:.4g}" for end in back(np.clip(ends, values.min(), values.max())))
    return {"two": f"{lower} to {upper}", ">": f"< {upper}", "<": f"> {lower}"}.get(kind, "unconstrained")


def _add_log10(chain: Any, name: str, symbol: str) -> str:
    logarithm = f"log10_{name}"
    if chain.paramNames.hasParam(name) and not chain.paramNames.hasParam(logarithm):
        ends = (chain.ranges.getLower(name), chain.ranges.getUpper(name))
        chain.addDerived(
            np.log10(np.maximum(chain[name], 1e-99)),
            logarithm,
            label=log10_of(symbol),
            range=[np.log10(end) if end and end > 0 else None for end in ends],
        )
    return logarithm


def _drawable(name: str, label: str) -> str:
    """The label, or the name if matplotlib cannot set it."""
    try:
        rcParams["text.usetex"] or MathTextParser("path").parse(f"${label}$")
    except ValueError:
        log.warning("The latex label of %s cannot be drawn, so its name is.", name)
        return upright(name)
    return label


@contextmanager
def _smoothing(names: Sequence[str]) -> Iterator[None]:
    """Keeps GetDist's numerical warnings in, and names the parameters if it gives up."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except (
            getdist.chains.WeightedSampleError,
            getdist.densities.DensitiesError,
            ValueError,
            IndexError,
        ) as error:
            cause = "the chain has too few different points" if isinstance(error, IndexError) else error
            raise InputError(
                f"The posterior of {', '.join(names)} cannot be smoothed ({cause!s:.200}). Leave out a "
                "parameter that hardly varies with -p, or sample for longer."
            ) from error
