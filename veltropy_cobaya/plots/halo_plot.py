"""The halo's posterior beside its prior."""

from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ..inference.halo_summary import HaloSummary
from .style import COLOURS, as_text, new_figure

_POSTERIOR, _PRIOR, _SEEN = COLOURS[:3]
_ROW = 0.2  # inches for each experiment


def halo_figure(summary: HaloSummary) -> Figure:
    """The mean speed distribution and the bands of eta, each under a strip of the speeds that are seen."""
    strip = _ROW * len(summary.seen)
    figure, (strips, (density, eta)) = new_figure(
        2, 2, (5.4, (4.1 + strip) / 2), sharex="col", height_ratios=[strip, 3.3]
    )
    _draw_density(density, summary)
    _draw_eta(eta, summary)
    for frame, ax in enumerate(strips):
        _draw_seen(ax, summary, frame)
    return figure


def _draw_density(ax: Any, summary: HaloSummary) -> None:
    speeds = summary.speeds
    ax.plot(speeds, summary.posterior.density, color=_POSTERIOR, lw=2, label="Posterior mean")
    ax.plot(speeds, summary.prior.density, color=_PRIOR, lw=1.2, label="Prior mean")
    ax.plot(speeds, summary.default.density, "k--", lw=1.2, label="Default halo")
    highest = max(curves.density.max() for curves in (summary.posterior, summary.prior, summary.default))
    fastest = speeds[summary.prior.density + summary.posterior.density > 1e-4 * highest][-1]
    ax.set(
        xlabel="Galactic speed $v$ [km/s]" if summary.isotropic else "Lab-frame speed $u$ [km/s]",
        ylabel=f"$f({'v' if summary.isotropic else 'u'})$ [s/km]",
        xlim=(0, min(1.05 * fastest, speeds[-1])),
        ylim=(0, 1.3 * highest),
    )
    ax.legend(frameon=False, loc="upper right", fontsize="small")


def _draw_eta(ax: Any, summary: HaloSummary) -> None:
    top = 2 * max(summary.posterior.eta.max(), summary.prior.eta.max())
    bottom = 1e-4 * summary.default.eta.max()
    speeds = summary.speeds
    # A halo of few quanta may have nothing above v_min, and its band then leaves the plot.
    posterior, prior, default = (
        np.maximum(curves.eta, bottom / 10) for curves in (summary.posterior, summary.prior, summary.default)
    )
    ax.plot(speeds, posterior[2], color=_POSTERIOR, lw=2, label="Posterior median")
    for level, inner, opacity, dashes in ((68, 1, 0.4, "-"), (95, 0, 0.18, ":")):
        band = posterior[inner], posterior[-1 - inner]
        ax.fill_between(speeds, *band, color=_POSTERIOR, alpha=opacity, lw=0, label=f"Posterior, {level}%")
        ax.plot(speeds, prior[inner], dashes, color=_PRIOR, lw=1.2, label=f"Prior, {level}%")
        ax.plot(speeds, prior[-1 - inner], dashes, color=_PRIOR, lw=1.2)
    ax.plot(speeds, default[0], "k--", lw=1.2, label="Default halo")
    fastest = speeds[np.max([posterior[-1], prior[-1], default[0]], axis=0) > bottom][-1]
    ax.set(
        xlabel=r"$v_\mathrm{min}$ in the lab [km/s]",
        ylabel=r"Mean inverse speed $\eta(v_\mathrm{min})$ [s/km]",
        xlim=(0, min(1.05 * fastest, speeds[-1])),
        yscale="log",
        ylim=(bottom, top),
    )
    handles, labels = ax.get_legend_handles_labels()
    order = (0, 1, 3, 2, 4, 5)
    ax.legend(
        [handles[i] for i in order],
        [labels[i] for i in order],
        edgecolor="none",
        loc="lower left",
        fontsize="small",
    )


def _draw_seen(ax: Any, summary: HaloSummary, frame: int) -> None:
    """A bar for each experiment, as dark as the share of the posterior in which it sees that speed."""
    shades = LinearSegmentedColormap.from_list("seen", ["white", (_SEEN, 0.55)])
    half, rows = summary.speeds[1] / 2, len(summary.seen)
    for row, (name, seen) in enumerate(summary.seen.items()):
        extent = (-half, summary.speeds[-1] + half, row + 0.08, row + 0.92)
        ax.imshow(seen[frame][None], shades, vmin=0, vmax=1, extent=extent, aspect="auto")
        label = as_text(name if len(name) <= 40 else name[:37] + "...")
        ax.text(0.99, row + 0.5, label, transform=ax.get_yaxis_transform(), ha="right", va="center", size=8)
    ax.set(ylim=(rows, 0), yticks=[])
    ax.set_title("Speeds that the experiments see", size=10)
    ax.tick_params(bottom=False)
