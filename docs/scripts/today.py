"""The tables and figures of docs/today.md.

python docs/scripts/today.py
"""

import math
from pathlib import Path

import numpy as np

from veltropy_cobaya import MB, EventsAtVelocity, Relax
from veltropy_cobaya.plots.style import COLOURS, MASS_LABEL, new_figure, sigma_label

FIGURES = Path(__file__).parents[1] / "figures"
XENON = ["lz_2024_binned", "xenonnt_2025_binned", "xenon1t_2018_binned"]
TODAY = [*XENON, "pico60_2019"]
SILICON = "cdms_si_2013"
LISTED = (6, 8, 10, 15, 30, 100, 1000)
MASSES = np.union1d(np.r_[np.geomspace(5, 40, 55), np.geomspace(44, 300, 12)].round(2), LISTED)
BETAS = (100, 10, 3, 1)


def relax(beta, isotropic, mass, experiments=TODAY, **values):
    """Around the halo that the collaborations assume."""
    return Relax(beta, EventsAtVelocity(mass, experiments, v_lab=250.6, **values), MB(238, 544), isotropic)


def limits(beta, isotropic):
    return np.array([relax(beta, isotropic, mass).two_sided_limit() for mass in MASSES])


def row(*cells):
    print("|", " | ".join(cell if isinstance(cell, str) else f"{cell:.4g}" for cell in cells), "|")


def draw(maxwellian, relaxed):
    figure, axes = new_figure(1, 2, (4.6, 3.9), sharey=True)
    shades = ("#9ECAE1", "#4292C6", "#08519C", COLOURS[1])
    for ax, (isotropic, curves) in zip(axes, relaxed.items()):
        shown = {beta: np.minimum(curve, 1e-30) for beta, curve in curves.items()}
        ax.fill_between(MASSES, shown[1], 1e-30, color="0.92", linewidth=0)
        ax.fill_between(MASSES, maxwellian, shown[1], color=COLOURS[1], alpha=0.12, linewidth=0)
        for (beta, curve), shade in reversed(list(zip(shown.items(), shades))):
            ax.plot(MASSES, curve, color=shade, linewidth=1.8, label=rf"$\beta = {beta}$")
        ax.plot(MASSES, maxwellian, "k--", linewidth=1.3, label="Maxwellian")
        ax.set(xscale="log", yscale="log", xlim=(5, 300), ylim=(1e-48, 1e-42), xlabel=MASS_LABEL)
        ax.set_xticks(ticks := [5, 10, 20, 50, 100, 200], labels=ticks)
        ax.set_title("Speeds in doubt" if isotropic else "Speeds and directions in doubt")
        ax.text(0.62, 0.42, "excluded", color="0.4", transform=ax.transAxes)
    axes[0].set_ylabel(f"90% limit on {sigma_label()}")
    axes[0].legend(title="LZ, XENONnT, XENON1T\nand PICO-60", frameon=False, alignment="left")
    figure.savefig(FIGURES / "halo_effect.png", dpi=130)


def weakening():
    maxwellian = limits(math.inf, True)
    relaxed = {isotropic: {beta: limits(beta, isotropic) for beta in BETAS} for isotropic in (True, False)}
    listed = np.isin(MASSES, LISTED)
    row("mass", "", *LISTED)
    row("Maxwellian", "", *maxwellian[listed])
    for isotropic, curves in relaxed.items():
        for beta, curve in curves.items():
            row(f"{isotropic=}", beta, *(curve / maxwellian)[listed])
    draw(maxwellian, relaxed)


def best_fit(beta, experiments, fn_fp):
    """The greatest gain in 2 ln L over no signal, and its mass. The marginalised halo is anisotropic."""
    sigmas, gains = np.geomspace(1e-48, 1e-35, 261), {}
    for mass in np.geomspace(5, 40, 25):
        likelihood = relax(beta, False, mass, experiments, fn_fp=fn_fp)
        gains[mass] = 2 * (likelihood.loglike(sigmas).max() - likelihood.loglike(0.0))
    return max((gain, mass) for mass, gain in gains.items())


def fewest_in_xenon(fn_fp):
    """Xenon events for each one in silicon, at their least over masses and speeds, and where that is.

    Both signals are linear in the halo, so no mixture of speeds can give fewer.
    """
    speeds, found = np.arange(100.0, 1001.0, 2.0), []
    for mass in np.geomspace(2, 1000, 120):
        silicon, xenon = (EventsAtVelocity(mass, e, fn_fp=fn_fp).lab(speeds) for e in (SILICON, XENON))
        seen = silicon > 0
        found += [(ratio, mass, speed) for ratio, speed in zip(xenon[seen] / silicon[seen], speeds[seen])]
    return min(found)


def silicon():
    for fn_fp in (1, -0.7):
        print(f"\n{fn_fp=}: the fewest xenon events for one in silicon, with the mass and speed")
        row(*fewest_in_xenon(fn_fp))
        row("beta", "gain for silicon alone", "mass", "gain with xenon", "mass")
        for beta in (math.inf, 10, 1):
            row(beta, *best_fit(beta, SILICON, fn_fp), *best_fit(beta, [SILICON, *XENON], fn_fp))


if __name__ == "__main__":
    weakening()
    silicon()
