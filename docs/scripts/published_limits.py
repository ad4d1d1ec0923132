"""Our limits over the collaborations' own, each under the halo that the collaboration used.

    python docs/scripts/published_limits.py [FOLDER]

It prints the tables of docs/catalogue.md and draws its figure. The folder holds the published curves,
in `releases`, `electronic` and `published_limits`. They belong to others, and are not distributed with this
project.
"""

import re
import sys
from pathlib import Path

import numpy as np

from veltropy_cobaya import MB, EventsAtVelocity, Poisson
from veltropy_cobaya.plots.style import COLOURS, MASS_LABEL, new_figure, sigma_label

ROOT = Path(__file__).parents[2]
KINDS = {"SI": "sigma_si", "SDn": "sigma_sd_n", "SDp": "sigma_sd_p"}
STRENGTHS = {kind: {name: 1e-46} for kind, name in KINDS.items()} | {
    "heavy": {"sigma_e": 1e-38},
    "ultralight": {"sigma_e": 1e-38, "m_mediator": 0},
    "Migdal": {"sigma_si": 1e-38},
}
MASSES = (3, 6, 10, 15, 30, 100, 1000)
# The light searches have tables of their own, at masses that their collaborations list.
LIGHT = {
    "cresst3_2019": (
        0.208,
        0.2704,
        0.35152,
        0.456976,
        0.772289,
        1,
        1.5,
        2.25,
        5.0625,
        11.3906,
        38.4434,
        86.4976,
    ),
    "xenonnt_s2only_2026": (3, 4, 5, 6, 7, 8, 10, 12),
    "damic_m_2025": (0.001, 0.002, 0.00439397, 0.01178768, 0.08483429, 1),
    "xenon1t_s2only_2019": (0.07, 0.1, 0.12, 0.2, 0.3, 0.5, 1, 2, 10),
}
S2_ONLY = "releases/xenonnt_s2only/XENONnT_SR012_s2_only_wimp_{}_after_pcl_limit.csv"
DAMIC = "electronic/damic_m_2025/DAMIC-M_2025_OFFICIALRESULT_QCDark_DMe_{}mediator.txt"
UNITS = {"cresst3_2019": (1, 1e-36), "damic_m_2025": (1e-9, 1)}  # in GeV and cm^2, where they are others
# Model-transcribed from limits/5d_results_dmelectron_withcutoff.csv of XENON1T/s2only_data_release.
XENON1T_ELECTRONS = {
    0.07: 9.449e-38,
    0.1: 2.75e-39,
    0.2: 5.103e-40,
    0.5: 4.244e-40,
    1: 6.714e-40,
    10: 5.09e-39,
}
# For each entry and coupling: the file, and its columns of mass and limit.
PUBLISHED = {
    ("xenon1t_2018_binned", "SI"): ("releases/dd_limit_plot/WIMPSI_XENON1T_2018_1805.12562.csv", 0, 1),
    ("xenon1t_2018_binned", "SDn"): ("published_limits/xenon1t_2018_SDn.txt", 0, 1),
    **{
        (name, kind): (f"releases/dd_limit_plot/WIMP{kind}_LZ_{paper}.csv", 0, 1)
        for name, paper in (("lz_2022_binned", "2023_2207.03764"), ("lz_2024_binned", "2024_2410.17036"))
        for kind in KINDS
    },
    **{
        ("xenonnt_2025_binned", kind): (f"releases/xenonnt_wimp_limits/xenonnt_2025_{word}_wimp.csv", 0, 6)
        for kind, word in zip(KINDS, ("si", "sd_neutron", "sd_proton"))
    },
    ("xenonnt_light_2026", "SI"): ("releases/xenonnt_cevns/xenonnt_2026_wimp_si.csv", 1, 7),
    **{("xenonnt_s2only_2026", kind): (S2_ONLY.format(kind.lower()), -2, -1) for kind in ("SI", "SDn")},
    ("cresst3_2019", "SI"): ("releases/cresst3_2019/C3P1_DetA_DataRelease_SI.xy", 0, 1),
    ("damic_m_2025", "heavy"): (DAMIC.format("heavy"), 0, 1),
    ("damic_m_2025", "ultralight"): (DAMIC.format("ulight"), 0, 1),
    ("xenon1t_s2only_2019", "heavy"): (None, 0, 1),
    ("xenon1t_s2only_2019", "Migdal"): ("electronic/limits/xenon1t_2019_migdal_s2only.csv", 0, 1),
    ("cdms_si_2013", "SI"): ("releases/cdms2_si/published_limit_c58.csv", 0, 1),
    **{
        (name, kind): (f"published_limits/{name}_{kind}.txt", 0, 1)
        for name, kinds in (
            ("pico60_2019", ("SI", "SDp")),
            ("pandax4t_2021", ("SI",)),
            ("xenon1t_2018", ("SI", "SDn")),
            ("lz_2022", ("SI", "SDn")),
            ("lz_2024", ("SI",)),
        )
        for kind in kinds
    },
}
POWER_CONSTRAINED = ("lz_2022_binned", "lz_2024_binned", "xenonnt_2025_binned")  # as they were published
SUPERSEDED = ("xenon1t_2018", "lz_2022", "lz_2024")


def published(folder, name, kind):
    """The published limit as a function of the mass, which is NaN beyond the table's ends."""
    path, *columns = PUBLISHED[name, kind]
    if not path:  # too few points to interpolate
        return lambda masses: np.array([XENON1T_ELECTRONS.get(mass, np.nan) for mass in masses])
    lines = [line for line in (folder / path).read_text().splitlines() if line[:1].isdigit()]
    rows = sorted([float(re.split(r"[,\s]+", line.strip())[i]) for i in columns] for line in lines)
    mass, limit = np.log(np.multiply(rows, UNITS.get(name, 1))).T
    mass[[0, -1]] += [-1e-6, 1e-6]
    return lambda masses: np.exp(np.interp(np.log(masses), mass, limit, np.nan, np.nan))


def ours(name, kind, mass, method="two_sided_limit"):
    # The collaborations' halo changed with Baxter et al., arXiv:2105.00599.
    v0, v_lab = (238, 250.6) if int(re.findall(r"20\d\d", name)[0]) >= 2021 else (220, 232)
    events = EventsAtVelocity(mass, name, v_lab=v_lab, **STRENGTHS[kind])
    return getattr(Poisson(events, MB(v0, 544)), method)()


def print_table(folder, entries, method, masses=MASSES):
    print(f"\n{method}\n\n| entry | coupling | {' | '.join(f'{mass:.4g}' for mass in masses)} |")
    print("| --- " * (len(masses) + 2) + "|")
    for name, kind in entries:
        theirs = published(folder, name, kind)(masses)
        cells = [
            "" if np.isnan(t) else f"{ours(name, kind, m, method) / t:.2f}" for m, t in zip(masses, theirs)
        ]
        print(f"| `{name}` | {kind} | {' | '.join(cells)} |")


def draw(folder):
    figure, axes = new_figure(2, 3, (4.0, 2.7), sharex=True, height_ratios=(2.6, 1))
    names = list(dict.fromkeys(name for name, _ in PUBLISHED if name not in (*SUPERSEDED, *LIGHT)))
    colours = dict(zip(names, (*COLOURS, "0.55")))
    for (top, bottom), kind in zip(axes.T, KINDS):
        for name in (name for name in names if (name, kind) in PUBLISHED):
            theirs, masses = published(folder, name, kind), np.union1d(np.geomspace(3, 1000, 45), MASSES)
            masses = masses[np.isfinite(theirs(masses))]
            limits = np.array([ours(name, kind, mass) for mass in masses])
            top.loglog(masses, limits, color=colours[name], label=name if kind == "SI" else None)
            top.loglog(masses, theirs(masses), "--", color=colours[name], linewidth=1)
            bottom.plot(masses, limits / theirs(masses), color=colours[name])
        bottom.axhspan(0.8, 1.2, color="0.9", zorder=0)
        bottom.set(xlabel=MASS_LABEL, xlim=(3, 1000), ylim=(0, 2.5), ylabel="ours / published")
        top.set_ylabel(sigma_label(KINDS[kind]))
    axes[0, 0].plot([], [], "k--", linewidth=1, label="published")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(ROOT / "docs/figures/published_limits.png", dpi=110)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared/data"
    if not folder.is_dir():
        print(f"Skipped: {folder} is absent. Give a folder of published limits.")
        sys.exit()
    print_table(folder, [key for key in PUBLISHED if key[0] not in LIGHT], "two_sided_limit")
    for name, masses in LIGHT.items():
        print_table(folder, [key for key in PUBLISHED if key[0] == name], "two_sided_limit", masses)
    print_table(folder, [key for key in PUBLISHED if key[0] in POWER_CONSTRAINED], "power_constrained_limit")
    draw(folder)
