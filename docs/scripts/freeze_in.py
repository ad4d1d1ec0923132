"""The table and the figure of docs/today.md on freeze-in.

    python docs/scripts/freeze_in.py [FILE]

FILE is Data/FreezeIn.txt of prudhvibhattiprolu/FreezeIn on GitHub (arXiv:2312.14152), with columns of the
mass in GeV, the coupling and sigma_e in cm^2. It is not distributed with this project.
"""

import logging
import math
import sys
from pathlib import Path

import numpy as np
from today import FIGURES, row

from veltropy_cobaya import MB, EventsAtVelocity, Relax
from veltropy_cobaya.physics.interactions import WITH_ELECTRONS
from veltropy_cobaya.physics.processes import optical_depth
from veltropy_cobaya.plots.style import COLOURS, new_figure, sigma_label

MEV = np.geomspace(0.7, 1000, 160)
BETAS = np.r_[1:10, 10:30:4, 30, 50, 100, 300, 1000]
CURVES = {math.inf: "k", 10: "#4292C6", 3: COLOURS[2], 1: COLOURS[1]}
EARTH = 5e-5  # the share of the rock's critical cross section at which the whole Earth is opaque


def limits(beta, isotropic):
    events = (
        EventsAtVelocity(m / 1000, "damic_m_2025", sigma_e=1e-38, m_mediator=0, v_lab=250.6) for m in MEV
    )
    return np.array([Relax(beta, w, MB(238, 544), isotropic).two_sided_limit() for w in events])


def shielded_above():
    """The sigma_e in cm^2 at which the rock above the detector has an optical depth of 1."""
    values = {name: p.default for name, p in WITH_ELECTRONS.parameters.items()} | {
        "delta": 0,
        "m_mediator": 0,
    }
    return np.array(
        [1 / optical_depth(WITH_ELECTRONS, values | {"m_chi": m / 1000, "sigma_e": 1}) for m in MEV]
    )


def excluded(curve, freeze_in):
    """The lightest and heaviest mass in MeV at which a limit lies below freeze-in, or NaN."""
    margin = np.log(curve / freeze_in).clip(max=50)
    below = np.flatnonzero(margin < 0)
    if not len(below):
        return np.nan, np.nan
    assert np.all(np.diff(below) == 1) and below[0] > 0 and below[-1] < len(MEV) - 1
    pairs = ([below[0], below[0] - 1], [below[-1], below[-1] + 1])
    return [np.exp(np.interp(0, margin[pair], np.log(MEV[pair]))) for pair in pairs]


def draw(curves, ranges, freeze_in):
    figure, (left, right) = new_figure(1, 2, (5.0, 4.1))
    rock = shielded_above()
    left.fill_between(MEV, rock, 1, color="0.75", linewidth=0)
    left.fill_between(MEV, EARTH * rock, rock, color="0.94", linewidth=0)
    left.text(8, 1.2e-27, "Shielded by the rock:\nno limit is valid", fontsize=9)
    left.text(45, 1e-29, "The Earth is opaque", fontsize=9)
    for beta, colour in CURVES.items():
        left.plot(
            MEV,
            curves[beta, True],
            color=colour,
            label=rf"$\beta = {beta}$" if beta < math.inf else "Maxwellian",
        )
        left.plot(MEV, curves[beta, False], "--", color=colour, linewidth=1)
    left.plot(MEV, freeze_in, color=COLOURS[3], linewidth=3, zorder=1, label="Freeze-in")
    left.plot([], [], "--", color="0.4", linewidth=1, label="Directions in doubt too")
    left.set(xscale="log", yscale="log", xlim=MEV[[0, -1]], ylim=(1e-38, 1e-26), xlabel=r"$m_\chi$ [MeV]")
    left.set(ylabel=f"90% limit on {sigma_label('sigma_e')}", title="DAMIC-M, ultralight mediator")
    left.legend(frameon=False, fontsize=9, loc=(0.52, 0.325), labelspacing=0.25)
    for isotropic, style in ((True, {"color": "#9ECAE1"}), (False, {"color": "#2171B5"})):
        low, high = np.transpose([ranges[beta, isotropic] for beta in BETAS])
        label = "With speeds in doubt" if isotropic else "With directions in doubt too"
        right.fill_betweenx(BETAS, low, high, step="post", linewidth=0, label=label, **style)
    right.vlines(ranges[math.inf, True], 1, 1000, "k", ":", label="Ends under the Maxwellian")
    right.set(xscale="log", yscale="log", xlim=(1, 1000), ylim=(1, 1000), xlabel=r"$m_\chi$ [MeV]")
    right.set(ylabel=r"$\beta$", title="Where freeze-in is excluded")
    right.legend(fontsize=9, loc="upper center", framealpha=1)
    figure.savefig(FIGURES / "freeze_in.png", dpi=130)


def main(path):
    logging.disable(logging.WARNING)  # of the lightest masses, which have no limit, or a shielded one
    gev, _, sigma = np.loadtxt(path).T
    freeze_in = np.exp(np.interp(np.log(MEV / 1000), np.log(gev), np.log(sigma)))
    curves = {(beta, side): limits(beta, side) for beta in (math.inf, *BETAS) for side in (True, False)}
    ranges = {case: excluded(curve, freeze_in) for case, curve in curves.items()}
    for beta in (math.inf, 100, 30, 10, 5, 3, 2, 1):
        row("excluded, isotropic and not", beta, *ranges[beta, True], *ranges[beta, False])
    draw(curves, ranges, freeze_in)


if __name__ == "__main__":
    default = Path(__file__).parents[3] / "shared/data/electronic/benchmarks/freeze_in.txt"
    given = Path(sys.argv[1]) if sys.argv[1:] else default
    if given.is_file():
        main(given)
    else:
        print(f"Skipped: {given} is absent. Give the table of freeze-in cross sections.")
