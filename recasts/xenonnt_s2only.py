"""xenonnt_s2only_2026: XENON's own templates, events and 16 nuisances (arXiv:2601.11296), in its 21 bins.

Bins 1 to 7 are those of corrected S2 in the first run, 8 to 14 in the second, and 15 to 21 in the third.
"""

import numpy as np
from common import KG_DAYS_PER_TONNE_YEAR, main

RUNS, SHIFTS = ("sr0", "sr1", "sr2"), (-3, -2, -1, 1, 2, 3)
# Of the release's energies in keV, those that follow its curves. Most matter near the threshold.
KEV = np.r_[0.5, 0.51, 0.55:0.81:0.05, 0.9:1.61:0.1, 1.8:2.61:0.2, 2.9, 3.2, 3.5, 4, 4.5, 5].round(2)
# The relative uncertainty of each rate, run by run. The third run has no accidental electrons.
RATES = {"cathode": (0.146, 0.104, 0.074), "delayed": (0.408, 0.192, 0.135), "accidental": (0.171, 0.078)}


def nuisances():
    bins = np.arange(1, 22).reshape(3, 7).tolist()
    rates = {
        f"{name}_{run}": {"sd": sd, "scales": name, "bins": list(own)}
        for name, sds in RATES.items()
        for run, sd, own in zip(RUNS, sds, bins)
    }
    efficiencies = {
        f"efficiency_{run}": {
            "sd": 0.112,
            "min": 0.5,
            "max": 1.5,
            "scales": ["signal", "boron8"],
            "bins": own,
        }
        for run, own in zip(RUNS, bins)
    }
    shapes = {f"cathode_shape_{run}": {"sd": 1} for run in RUNS}
    return (
        {"charge_yield": {"sd": 1}, **efficiencies, "boron8": {"sd": 0.0381, "scales": "boron8"}}
        | rates
        | shapes
    )


def build(folder, energies=KEV):
    release = np.load(folder / "xenonnt_s2only/templates.npz")
    exposures = release["tonne_years"]
    runs, s2 = np.loadtxt(folder / "xenonnt_s2only/events.csv", delimiter=",", skiprows=1).T
    columns = np.abs(release["true_kev"] - energies[:, None]).argmin(1)

    def events(per_tonne_year):
        return (exposures[:, None] * per_tonne_year).ravel()

    def at_charge_yield(shift):
        response = (exposures / exposures.sum())[:, None, None] * release["response"][shift + 3]
        return {
            "response": response.reshape(21, -1)[:, columns],
            "background": {"boron8": events(release["cevns"][shift + 3])},
        }

    def cathode(run, shift):
        return events(release["cathode"][3 + shift * (np.arange(3) == run), np.arange(3)])

    matrix = at_charge_yield(0)
    matrix["background"] |= {"cathode": cathode(0, 0)}
    matrix["background"] |= {name: events(release[name]) for name in ("delayed", "accidental")}
    observed = np.concatenate([np.histogram(s2[runs == run], release["cs2_edges"])[0] for run in range(3)])
    yield {
        "name": "xenonnt_s2only_2026",
        "source": "arXiv:2601.11296",
        "description": (
            "The search with the charge signal alone in SR0, SR1 and SR2, 7.8 t y, from XENON's official "
            "events, templates and nuisances, for masses of 3 to 12 GeV. Solar boron-8 neutrinos are a "
            "background. With the nuisances fixed, limits are up to five times too strong."
        ),
        "credit": "XENON Collaboration, github.com/XENONnT/s2_only_data_release (MIT licence).",
        "may_share_events": ["xenonnt_light_2026", "xenonnt_2025_binned"],
        "target": "Xe",
        "valid_kev": [0.5, 5],
        "masses_gev": [3, 12],
        "exposure_kg_days": round(exposures.sum() * KG_DAYS_PER_TONNE_YEAR),
        "matrix": {"energies": energies, "axis": "Bin of S2, run after run", "observed": observed, **matrix},
        "nuisances": nuisances(),
        "variations": [{"at": {"charge_yield": shift}, **at_charge_yield(shift)} for shift in SHIFTS]
        + [
            {"at": {f"cathode_shape_{name}": shift}, "background": {"cathode": cathode(run, shift)}}
            for run, name in enumerate(RUNS)
            for shift in SHIFTS
        ],
    }


if __name__ == "__main__":
    main(build)
