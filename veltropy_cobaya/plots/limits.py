"""Curves and maps on the plane of mass and cross section."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from ..aliases import Array
from ..statistics.limits import chi_squared_rise
from .style import COLOURS, MASS_LABEL, beta_label, new_figure

_SHADES = LinearSegmentedColormap.from_list("shades", ["white", "#4292C6"])


def draw_curves(ax: Any, masses: Array, curves: Mapping[str, Array], ylabel: str) -> None:
    """Labelled curves against mass, with gaps where they are infinite."""
    for (label, values), colour in zip(curves.items(), cycle(COLOURS)):
        shown = np.isfinite(values) & (values > 0)
        lone = shown & ~np.append(shown[1:], False) & ~np.append(False, shown[:-1])
        line = {"color": colour, "label": label if shown.any() else f"{label}: no limit"}
        ax.plot(
            masses, np.where(shown, values, np.nan), marker="." if lone.any() else "", markevery=lone, **line
        )
    if not any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_ylim(1e-48, 1e-38)
    ax.set(xscale="log", yscale="log", xlabel=MASS_LABEL, ylabel=ylabel)
    if len(masses) > 1:
        ax.set_xlim(masses[0], masses[-1])
    ax.legend(frameon=False)


def draw_maps(
    masses: Array, sigmas: Array, maps: Mapping[float, Array], default: Array, ylabel: str, level: float = 0.9
) -> Any:
    """A figure with each beta's chi-squared[sigma, mass] and its limit, beside that of the default halo."""
    columns = min(len(maps), 2)
    size = (4.2, 3.2) if columns > 1 else (5.6, 4.0)
    figure, axes = new_figure(
        -(-len(maps) // columns), columns, size, squeeze=False, sharex=True, sharey=True
    )
    rise = chi_squared_rise(level)
    for ax in axes.flat[len(maps) :]:
        ax.set_axis_off()
    for ax, (beta, chi2) in zip(axes.flat, maps.items()):
        fill = ax.contourf(
            masses, sigmas, chi2.clip(0, 99), np.linspace(0, 10, 21), cmap=_SHADES, extend="max"
        )
        for values, label, colour, dashes in (
            (chi2, f"{100 * level:g}% limit, {beta_label(beta)}", COLOURS[1], "-"),
            (default, "default halo alone", "black", "--"),
        ):
            if values.min() < rise < values.max():
                ax.contour(masses, sigmas, values.clip(0, 99), [rise], colors=colour, linestyles=dashes)
            ax.plot([], [], color=colour, linestyle=dashes, label=label)
        ax.set(xscale="log", yscale="log", xlabel=MASS_LABEL, ylabel=ylabel)
        ax.legend(loc="upper right", fontsize="small", framealpha=0.9)
        ax.label_outer()
    figure.colorbar(fill, ax=axes, label=r"$\Delta\chi^2$", ticks=range(0, 11, 2))
    return figure
