"""The tables and the figure of docs/today.md for 0.3 to 10 GeV.

python docs/scripts/today_light.py
"""

import math

import numpy as np
from today import FIGURES, TODAY, relax, row

from veltropy_cobaya import EventsAtVelocity
from veltropy_cobaya.plots.style import COLOURS, MASS_LABEL, new_figure, sigma_label

LIGHT = ["cresst3_2019", "xenonnt_s2only_2026"]
LISTED = (0.3, 0.5, 1, 2, 3, 4, 6, 10)
MASSES = np.union1d(np.r_[np.geomspace(0.3, 1.8, 25).round(3), 2.3, 2.6, 3.5, 5, 8], LISTED)
CASES = [(math.inf, True), (10, True), (1, True), (10, False), (1, False)]  # of beta and isotropic
FASTEST = 544 + 250.6  # km/s


def limit(beta, isotropic, mass, experiments):
    """A search without any signal is left out: that changes nothing, and spares the fit of its nuisances."""
    seeing = [e for e in experiments if EventsAtVelocity(mass, e).lab(FASTEST) > 0]
    return relax(beta, isotropic, mass, seeing).two_sided_limit() if seeing else math.inf


def draw(light, heavy):
    figure, axes = new_figure(1, 2, (4.6, 3.9), sharey=True)
    styles = {
        math.inf: ("k", "Maxwellian"),
        10: ("#4292C6", r"$\beta = 10$"),
        1: (COLOURS[1], r"$\beta = 1$"),
    }
    for ax, isotropic in zip(axes, (True, False)):
        for beta, (colour, label) in styles.items():
            case = beta, isotropic or beta == math.inf
            ax.plot(MASSES, light[case], color=colour, linewidth=1.8, label=label)
            ax.plot(MASSES, heavy[case], ":", color=colour, linewidth=1.3)
        ax.set(xscale="log", yscale="log", xlim=(0.3, 10), ylim=(1e-47, 1e-33), xlabel=MASS_LABEL)
        ax.set_xticks(ticks := [0.3, 0.5, 1, 2, 3, 5, 10], labels=ticks)
        ax.set_xticks([], minor=True)
        ax.set_title("Speeds in doubt" if isotropic else "Speeds and directions in doubt")
    axes[0].plot([], [], ":", color="0.4", label="LZ, XENONnT, XENON1T\nand PICO-60 instead")
    axes[0].set_ylabel(f"90% limit on {sigma_label()}")
    axes[0].legend(
        title="CRESST-III and\nXENONnT's S2-only search", frameon=False, alignment="left", loc="lower left"
    )
    figure.savefig(FIGURES / "halo_effect_light.png", dpi=130)


def main():
    light, heavy = (
        {case: np.array([limit(*case, mass, experiments) for mass in MASSES]) for case in CASES}
        for experiments in (LIGHT, TODAY)
    )
    listed, maxwellian = np.isin(MASSES, LISTED), light[CASES[0]]
    row("mass", "", *LISTED)
    row("Maxwellian", "", *maxwellian[listed])
    for title, above, below in (
        ("weakening", light, dict.fromkeys(CASES, maxwellian)),
        ("gain", heavy, light),
    ):
        for beta, isotropic in CASES:
            row(f"{title}, {isotropic=}", beta, *(above[beta, isotropic] / below[beta, isotropic])[listed])
    draw(light, heavy)


if __name__ == "__main__":
    main()
