"""Curves, bands and maps on the plane of mass and cross section."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from ..aliases import Array
from ..inference.mass_scans import Limits, Map
from .style import COLOURS, MASS_LABEL, beta_label, new_figure, plain_log_ticks

_SHADES = LinearSegmentedColormap.from_list("shades", ["white", "#4292C6"])


def draw_curves(ax: Any, masses: Array, curves: Mapping[str, Array], ylabel: str) -> None:
    """Labelled curves against mass, with gaps where they are infinite."""
    for (label, values), colour in zip(curves.items(), cycle(COLOURS)):
        _draw_curve(ax, masses, values, label, color=colour)
    _finish(ax, masses, ylabel)


def draw_band(ax: Any, masses: Array, table: Array, label: str, ends: tuple[float, float]) -> None:
    """A limit over the expected ones, from the six columns of a table, on an axis with these ends."""
    _draw_curve(ax, masses, table[:, 0], label, color="black")
    _draw_curve(
        ax,
        masses,
        table[:, 3],
        "median expected",
        color="black",
        linestyle="--",
        linewidth=1,
        fillstyle="none",
    )
    # A band without an end runs off the frame.
    for width, colour in ((1, "#7FCDA0"), (2, "#F7EA7C")):
        low, high = table[:, 3 - width], table[:, 3 + width]
        fill = ax.fill_between if len(masses) > 1 else ax.vlines
        fill(
            masses, np.where(np.isfinite(low), low.clip(*ends), np.nan), high.clip(ends[0], 1e50 * ends[1]),
            color=colour, linewidth=0 if len(masses) > 1 else 9, zorder=-width, label=rf"$\pm{width}\sigma$",
        )  # fmt: skip
    ax.set_ylim(ends)


def draw_limits(masses: Array, results: Mapping[float, Limits], ylabel: str) -> Any:
    """A figure of each beta's limits: all together, or a panel each, on one scale, where they have bands."""
    values = np.concatenate([np.append(r.table, r.intervals[r.is_excess]) for r in results.values()])
    shown = values[np.isfinite(values) & (values > 0)]
    ends = (shown.min() / 2, shown.max() * 2) if len(shown) else (1e-48, 1e-38)
    if all(found.table.shape[1] == 1 for found in results.values()):
        figure, ax = new_figure()
        for (beta, found), colour in zip(results.items(), cycle(COLOURS)):
            _draw_curve(ax, masses, found.table[:, 0], beta_label(beta), color=colour)
            _draw_allowed(ax, masses, found, ends, colour)
        _finish(ax, masses, ylabel)
        return figure
    figure, axes = _panels(len(results))
    for n, (ax, (beta, found)) in enumerate(zip(axes, results.items())):
        draw_band(ax, masses, found.table, beta_label(beta), ends)
        _draw_allowed(ax, masses, found, ends, COLOURS[0])
        _finish(ax, masses, "" if n % 2 else ylabel)
    return figure


def _draw_allowed(ax: Any, masses: Array, found: Limits, ends: tuple[float, float], colour: str) -> None:
    """The two-sided interval, at the masses where it leaves out zero signal."""
    if not found.is_excess.any():
        return
    low, high = np.where(found.is_excess, found.intervals.T.clip(0, 1e50 * ends[1]), np.nan)
    is_alone = (
        found.is_excess & ~np.append(found.is_excess[1:], False) & ~np.append(False, found.is_excess[:-1])
    )
    ax.fill_between(masses, low, high, color=colour, alpha=0.3, linewidth=0, label="allowed by the excess")
    ax.vlines(masses[is_alone], low[is_alone], high[is_alone], color=colour, alpha=0.3, linewidth=9)
    ax.set_ylim(ends)


def draw_maps(
    masses: Array, sigmas: Array, maps: Mapping[float, Map], default: Map, ylabel: str, level: float = 0.9
) -> Any:
    """A figure of each beta's map, with its contour and best fit, beside the default halo's contour."""
    figure, axes = _panels(len(maps))
    for ax, (beta, chart) in zip(axes, maps.items()):
        levels = np.linspace(0, 10, 21)
        fill = ax.contourf(masses, sigmas, _capped(chart), levels, cmap=_SHADES, extend="max")
        contours = [(chart, beta_label(beta), COLOURS[1], "-"), (default, "default halo", "black", "--")]
        for each, name, colour, dashes in contours[: 1 if chart is default else 2]:
            values, delta_chi2 = _capped(each), each.contour(level)
            if values.min() < delta_chi2 < values.max():
                ax.contour(masses, sigmas, values, [delta_chi2], colors=colour, linestyles=dashes)
            kind = "region" if each.is_closed(level) else "limit"
            label = rf"{name}: {100 * level:g}% {kind} ($\Delta\chi^2 = {delta_chi2:.2f}$)"
            ax.plot([], [], color=colour, linestyle=dashes, label=label)
        if len(chart.best_fits) == 1:
            ax.plot(*chart.best_fits.T, "*", color=COLOURS[1], markersize=10, clip_on=True, label="best fit")
        elif len(chart.best_fits):
            ax.plot(*chart.best_fits.T, ":", color=COLOURS[1], label="best fit, at any mass")
        ax.set(xscale="log", yscale="log", xlabel=MASS_LABEL, ylabel=ylabel)
        ax.set(xlim=masses[[0, -1]], ylim=sigmas[[0, -1]])
        plain_log_ticks(ax.xaxis)
        ax.legend(loc="upper right", fontsize="small", framealpha=0.9)
    for i, ax in enumerate(axes):
        ax.set(xlabel=MASS_LABEL if i + 2 >= len(axes) else "", ylabel="" if i % 2 else ylabel)
    figure.colorbar(fill, ax=axes, label=r"$\Delta\chi^2$", ticks=range(0, 11, 2))
    return figure


def _capped(chart: Map) -> Array:
    return np.nan_to_num(chart.chi_squared, nan=999).clip(0, 999)


def _panels(count: int) -> tuple[Any, list[Any]]:
    """A figure with so many axes, two abreast."""
    columns = min(count, 2)
    size = (4.2, 3.2) if columns > 1 else (5.6, 4.0)
    figure, axes = new_figure(-(-count // columns), columns, size, squeeze=False, sharey="all")
    for ax in axes.flat[count:]:
        ax.set_axis_off()
    return figure, list(axes.flat[:count])


def _draw_curve(ax: Any, masses: Array, values: Array, label: str, **style: Any) -> None:
    shown = np.isfinite(values) & (values > 0)
    lone = shown & ~np.append(shown[1:], False) & ~np.append(False, shown[:-1])
    label = label if shown.any() else f"{label}: no limit"
    marker = "." if lone.any() else ""
    ax.plot(masses, np.where(shown, values, np.nan), marker=marker, markevery=lone, label=label, **style)


def _finish(ax: Any, masses: Array, ylabel: str) -> None:
    if ax.get_autoscaley_on() and not any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_ylim(1e-48, 1e-38)
    ax.set(xscale="log", yscale="log", xlabel=MASS_LABEL, ylabel=ylabel)
    ax.set_xlim((masses[0], masses[-1]) if len(masses) > 1 else (masses[0] / 2, masses[0] * 2))
    plain_log_ticks(ax.xaxis)
    ax.legend(frameon=False)
