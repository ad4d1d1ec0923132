"""An experiment as it was read, and a model over its data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch
from matplotlib.ticker import MaxNLocator
from scipy.special import gammaincinv

from ..aliases import Array
from ..experiments.experiment import Experiment
from ..experiments.layouts import Spectrum, Unbinned
from ..experiments.responses import total
from ..inference.mock_data import Prediction
from .style import COLOURS, as_text, new_figure

TRUE_ENERGY = {"nuclear": "True recoil energy [keV]", "electronic": "Deposited electronic energy [keV]"}
_MOST_CURVES, _MOST_BARS = 250, 60
_HATCHED = 0.8  # of the frame's height, in bins of unknown background: the legend stays clear
_LEGEND = {"frameon": False, "fontsize": 8}


def draw_experiments(experiments: Sequence[Experiment]) -> Figure:
    """A row for each: its response, and its counts over its background."""
    figure, axes = new_figure(len(experiments), 2, squeeze=False)
    for (left, right), experiment in zip(axes, experiments):
        _draw_response(left, experiment)
        _draw_counts(right, experiment)
        left.set_title(as_text(f"{experiment.name}: {experiment.target}", 55), fontsize=10)
    return figure


def draw_efficiency(rows: Array, title: str, energy_scale: str) -> Figure:
    figure, ax = new_figure()
    ax.plot(*_closed(rows).T, color=COLOURS[0])
    ax.set(xlabel=TRUE_ENERGY[energy_scale], ylabel="Efficiency", ylim=(0, None))
    ax.set_title(as_text(title, 55), fontsize=10)
    return figure


def draw_spectra(experiments: Sequence[Experiment], predictions: Sequence[Prediction], model: str) -> Figure:
    """A row for each experiment: the model over its counts, and the recoil spectrum in its target."""
    figure, axes = new_figure(len(experiments), 2, squeeze=False)
    for (left, right), experiment, prediction in zip(axes, experiments, predictions):
        _draw_counts(left, experiment, prediction)
        _draw_rates(right, experiment, prediction)
        left.set_title(as_text(experiment.name, 55), fontsize=10)
    figure.suptitle(model, fontsize=10)
    return figure


def _closed(rows: Array) -> Array:
    return np.vstack([(rows[0, 0], 0), rows, (rows[-1, 0], 0)])


def _draw_response(ax: Any, experiment: Experiment) -> None:
    responses = experiment.binned.nominal_responses
    shared = all(len({id(rows) for rows in response.values()}) == 1 for response in responses)
    for n, element in enumerate(list(responses[0])[: 1 if shared else None]):
        curves, colour = [response[element] for response in responses], COLOURS[n % len(COLOURS)]
        of = "" if shared else f", {element}"
        ax.plot(*_closed(total(curves)).T, color=colour, label=f"Total{of}")
        if len(curves) > 1 and experiment.binned is experiment:
            step = 1 + len(curves) // _MOST_CURVES
            label = f"Each bin{of}" if step == 1 else f"One bin in {step}{of}"
            lines = [_closed(rows) for rows in curves[::step]]
            ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.6, alpha=0.5, label=label))
    ax.set(
        xlabel=TRUE_ENERGY[experiment.energy_scale],
        ylabel="Efficiency, with acceptance",
        ylim=(0, 1.25 * ax.get_ylim()[1]),
    )
    low, high = ax.dataLim.intervalx
    if high > 50 * low > 0:
        ax.set_xscale("log")
    _shade_invalid(ax, experiment)
    ax.legend(**_LEGEND, ncols=2, loc="upper center")


def _shade_invalid(ax: Any, experiment: Experiment) -> None:
    low, high = ax.get_xlim()
    valid = experiment.valid_kev or (0, np.inf)
    spans = [(a, b) for a, b in ((max(low, 0), valid[0]), (valid[1], high)) if a < b]
    for n, span in enumerate(spans):
        ax.axvspan(*span, color="0.93", zorder=0, label=None if n else "Outside its valid range")
    ax.set_xlim(low, high)


def _draw_counts(ax: Any, experiment: Experiment, prediction: Prediction | None = None) -> None:
    binned = experiment.binned
    observed = binned.layout.counts
    signal, background = prediction[:2] if prediction else (None, binned.at({})[0])
    edges = np.arange(len(observed) + 1) + 0.5 if binned.edges is None else binned.edges
    if isinstance(binned.layout, Spectrum):
        widths = np.diff(edges)
        ax.set(xlabel="Measured energy [keV]", ylabel="Events per keV")
    else:
        widths = np.ones(len(observed))
        ax.set(xlabel=as_text(getattr(binned.layout, "axis", None) or "Bin", 55), ylabel="Events")
    if binned.edges is None:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    is_unknown = binned.layout.is_unknown
    known = "Known background" if is_unknown.any() else "Background"
    ax.stairs(background / widths, edges, fill=True, color="0.82", label=f"{known}: {background.sum():.5g}")
    if signal is None and len(parts := binned.layout.backgrounds) > 1:
        # The largest as a share of each bin, so that one crowded bin does not decide.
        shares = {name: np.sum(events / background.clip(1e-300)) for name, events in parts.items()}
        for name, colour in zip(sorted(shares, key=lambda name: -shares[name]), COLOURS[:6]):
            ax.stairs(
                parts[name] / widths, edges, baseline=None, color=colour, lw=0.7, label=as_text(name, 25)
            )
    heights = [background / widths]
    if signal is not None:
        heights += [(background + signal) / widths, signal / widths]
        ax.stairs(heights[1], edges, baseline=None, color=COLOURS[0], lw=1.3, label=f"{known} + signal")
        ax.stairs(
            heights[2],
            edges,
            baseline=None,
            color=COLOURS[1],
            lw=1.1,
            ls="--",
            label=f"Signal: {signal.sum():.4g}",
        )
    if is_unknown.any():
        tops = np.where(is_unknown, _HATCHED, 0.0)
        hatching: dict[str, Any] = {
            "fill": False,
            "hatch": "//",
            "edgecolor": "0.8",
            "linewidth": 0,
            "zorder": 0,
        }
        ax.add_artist(StepPatch(tops, edges, transform=ax.get_xaxis_transform(), **hatching))
        ax.fill_between([], [], facecolor="none", hatch="///", edgecolor="0.7", label="Unknown background")
    is_geometric = binned is experiment and edges[0] > 0 and np.diff(edges).max() > 30 * np.diff(edges).min()
    if is_geometric:
        ax.set_xscale("log")
    centres = np.sqrt(edges[1:] * edges[:-1]) if is_geometric else (edges[1:] + edges[:-1]) / 2
    label = f"Observed: {observed.sum():.6g}"
    if isinstance(experiment.layout, Unbinned):
        events = experiment.layout.events
        ax.plot(
            events, np.full(len(events), 0.04), "k|", ms=12, transform=ax.get_xaxis_transform(), label=label
        )
    else:
        heights.append(observed / widths)
        bars = _interval(observed) / widths if len(observed) <= _MOST_BARS else None
        ax.errorbar(centres, heights[-1], bars, fmt="ko", ms=2 if bars is None else 3.5, lw=0.8, label=label)
    _fit_heights(ax, np.concatenate(heights), np.median(np.where(is_unknown, observed, background) / widths))
    ax.set_xlim(edges[0], edges[-1])
    ax.legend(**_LEGEND, ncols=2, loc="upper center")


def _interval(observed: Array) -> Array:
    """How far below and above each count its central 68% Poisson interval ends."""
    low = np.where(observed > 0, gammaincinv(observed.clip(1e-9), 0.1587), 0.0)
    return np.array([observed - low, gammaincinv(observed + 1, 0.8413) - observed])


def _fit_heights(ax: Any, heights: Array, typical: float) -> None:
    """Leave room for the legend. Where bins differ widely, the scale is logarithmic above a linear foot."""
    top = max(ax.dataLim.y1, 1e-300)
    if 0 < typical < heights.max() / 15:
        foot = 10 ** np.floor(np.log10(max(min(typical, top / 300), top / 1e5)))
        ax.set_yscale("symlog", linthresh=foot, linscale=0.5)
        ax.set_ylim(-0.1 * foot, top * (top / foot) ** 0.45)
    else:
        ax.set_ylim(-0.015 * top, 1.4 * top)


def _draw_rates(ax: Any, experiment: Experiment, prediction: Prediction) -> None:
    energies, rates = prediction.energies, prediction.rates
    ax.set(
        xlabel=TRUE_ENERGY[experiment.energy_scale],
        ylabel="d$R$/d$E$ [events / (kg day keV)]",
        xlim=(0, energies[-1]),
    )
    signal = "Ionisation" if experiment.is_electronic else "Recoils"
    ax.set_title(as_text(f"{signal} in {experiment.target}, before any efficiency", 55), fontsize=10)
    if not rates.any():
        ax.text(0.5, 0.5, "No signal at these energies", ha="center", transform=ax.transAxes)
        return
    ax.semilogy(energies, np.where(rates > 0, rates, np.nan), color=COLOURS[1])
    ax.set_ylim(max(rates[rates > 0].min(), 1e-7 * rates.max()) / 2, 3 * rates.max())
    _shade_invalid(ax, experiment)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**_LEGEND, loc="upper right")
