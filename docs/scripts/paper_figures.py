"""Redraw the five figures of arXiv:1809.02323 and one of joint limits with the numbers of docs/paper.md.

python docs/scripts/paper_figures.py [FOLDER]      # default: docs/figures
"""

import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from veltropy_cobaya import MB, EventsAtVelocity, Poisson, Relax, Shape
from veltropy_cobaya.inference.mass_scans import chi_squared_map, limits_by_mass
from veltropy_cobaya.inference.scan import Scan
from veltropy_cobaya.library.treatments import Treatment
from veltropy_cobaya.library.wrapper import unwrap
from veltropy_cobaya.plots.limit_plots import draw_curves, draw_maps
from veltropy_cobaya.plots.style import COLOURS, beta_label, new_figure, sigma_label

MASSES = np.unique(np.append(np.geomspace(10, 1000, 50), [10.5, 11, 60]))
BETAS = (100, 10, 5, 1)
SIZE = (4.2, 3.3)


def relax(beta: float, isotropic: bool, mass: float, experiment: object = "xenon1t_2018") -> Treatment:
    return Relax(beta, EventsAtVelocity(mass, experiment), isotropic=isotropic)


def limit_curve(treat: Callable[[float], Treatment], masses: np.ndarray, method: str) -> np.ndarray:
    return limits_by_mass(lambda mass: unwrap(treat(mass)), masses, method, 0.9).table[:, 0]


def limits(beta: float, isotropic: bool = True, method: str = "chi-squared") -> np.ndarray:
    return limit_curve(partial(relax, beta, isotropic), MASSES, method)


def limits_and_events():
    figure, (left, right) = new_figure(1, 2, SIZE)
    curves = {
        r"$\Delta\chi^2 = 1.64$": limits(math.inf),
        "classical Poisson": limits(math.inf, method="poisson"),
    }
    draw_curves(left, MASSES, curves, sigma_label())
    v = np.linspace(0, 700, 500)
    for mass, colour in zip((10, 20, 60, 100, 1000), COLOURS):
        w = EventsAtVelocity(mass)
        right.plot(v, w(v) / (MB() * w), color=colour, label=f"{mass} GeV")
        bound = w(v[v < 550]) / (MB() * w)
        print(f"w / <w> below v_esc at {mass} GeV: {bound.min():.2f} to {bound.max():.2f}")
    right.set(
        xlabel="Galactic speed $v$ [km/s]", ylabel=r"$w(v) / \langle w \rangle$", xlim=(0, 700), ylim=(0, 4)
    )
    right.fill_between(v, 450 * MB()(v), color="0.9", label="Maxwellian (scaled)")
    right.legend(frameon=False, fontsize="small", loc="upper left")
    w = EventsAtVelocity(35)
    print(f"Classical limit: {MB() * w * Poisson(w).poisson_limit() / w.sigma:.2f} events")
    print(
        f"At 35 GeV: chi-squared {Poisson(w).chi_squared_limit():.2g}, "
        f"classical {Poisson(w).poisson_limit():.2g}"
    )
    return figure


def maps(isotropic: bool):
    sigmas = np.geomspace(1e-48, 1e-42, 150)
    charts = {
        beta: chi_squared_map(lambda m, b=beta: unwrap(relax(b, isotropic, m)), MASSES, sigmas)
        for beta in (*BETAS, math.inf)
    }
    default = charts.pop(math.inf)
    return draw_maps(MASSES, sigmas, charts, default, sigma_label())


def weakening():
    figure, axes = new_figure(1, 2, SIZE)
    for ax, isotropic in zip(axes, (True, False)):
        ratios = {beta: limits(beta, isotropic) / limits(math.inf) for beta in BETAS}
        draw_curves(
            ax, MASSES, {beta_label(beta): r for beta, r in ratios.items()}, "Limit over the Maxwellian's"
        )
        ax.set_title("Isotropic" if isotropic else "Anisotropic")
        for beta, ratio in ratios.items():
            print(
                f"Weakening, {isotropic=}, {beta=}: {ratio[0]:.3f} at 10 GeV, "
                f"{ratio[MASSES == 11][0]:.3f} at 11, "
                f"{ratio[MASSES == 60][0]:.4f} at 60, at most {ratio[MASSES >= 60].max():.3f} above; "
                f"least {ratio.min():.4f} at {MASSES[ratio.argmin()]:.0f} GeV"
            )
    return figure


def parametric():
    figure, axes = new_figure(1, 2, SIZE)
    masses = np.geomspace(10, 1000, 21)
    for ax, beta in zip(axes, (math.inf, 1)):
        curves = {"fixed": limit_curve(partial(relax, beta, True), masses, "chi-squared")}
        for method, label in (
            ("average", "averaged"),
            ("profile", "profiled"),
            ("free", r"free within $3\sigma$"),
        ):
            curves[label] = limit_curve(
                lambda m, b=beta, how=method: Shape(relax(b, True, m), how), masses, "chi-squared"
            )
            ratio = curves[label] / curves["fixed"]
            print(
                f"Shape, {beta=}, {method}: {ratio[0]:.2f} at 10 GeV, "
                f"within {abs(ratio[masses >= 30] - 1).max():.1%} from 30"
            )
        draw_curves(ax, masses, curves, sigma_label())
        for line, dashes in zip(ax.lines, ("-", "--", ":", "-.")):
            line.set_linestyle(dashes)
        ax.legend(frameon=False)
        ax.set_title(beta_label(beta))
    return figure


def joint():
    names, masses = ["xenon1t_2018", "pandax4t_2021", "lz_2022"], np.geomspace(6, 100, 50)

    def product_limit(beta: float, mass: float) -> float:
        parts, per_event = (
            [relax(beta, False, mass, name) for name in names],
            1e-46 / (MB() * EventsAtVelocity(mass)),
        )
        return per_event * Scan(lambda s: sum(p.loglike(s * per_event) for p in parts)).chi_squared_limit(0.9)

    figure, axes = new_figure(1, 2, SIZE, sharey=True)
    for ax, beta in zip(axes, (5, 1)):
        curves = {
            "joint: one halo": limit_curve(
                lambda m, b=beta: relax(b, False, m, names), masses, "chi-squared"
            ),
            "product: a halo each (wrong)": np.array([product_limit(beta, mass) for mass in masses]),
            "Maxwellian": limit_curve(lambda m: relax(math.inf, False, m, names), masses, "chi-squared"),
        }
        draw_curves(ax, masses, curves, sigma_label())
        ax.set(title=f"{beta_label(beta)}, anisotropic", ylim=(3e-48, 1e-41))
        ax.label_outer()
        ratios = {
            m: relax(beta, False, m, names).chi_squared_limit() / product_limit(beta, m)
            for m in (8, 10, 15, 100)
        }
        print(f"Joint over product, {beta=}:", ", ".join(f"{r:.2f} at {m} GeV" for m, r in ratios.items()))
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "figures"
    folder.mkdir(parents=True, exist_ok=True)
    for name, draw in {
        "limits_and_events": limits_and_events,
        "maps_isotropic": partial(maps, True),
        "maps_anisotropic": partial(maps, False),
        "weakening": weakening,
        "parametric": parametric,
        "joint": joint,
    }.items():
        draw().savefig(folder / f"{name}.png", dpi=90)
