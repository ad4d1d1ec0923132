"""xenon1t_s2only_2019: XENON1T's search with charge alone (arXiv:1907.11485), in three bins.

The events, the known background and the response to deposited energy are those of its data release.
"""

import numpy as np
from common import main

WINDOW = np.geomspace(150, 3000, 4)  # photoelectrons. With more bins, limits do not cover.
LOWEST = 0.186  # keV: the charge yield is unmeasured below, so XENON counts no signal there


def build(folder):
    def table(name, **options):
        return np.loadtxt(folder / f"xenon1t_s2only/{name}.csv", delimiter=",", skiprows=1, **options)

    binning, response = table("s2_binning_info"), table("s2_response_er")
    fine_edges = np.append(binning[:, 1], binning[-1, 2])
    places = np.abs(np.log(fine_edges[:, None] / WINDOW)).argmin(axis=0)

    def joined(values):
        return np.add.reduceat(values[..., : places[-1]], places[:-1], axis=-1)

    kev, fractions = response[:, 0], joined(response[:, 3:]).T
    energies = np.append(LOWEST, kev[kev > LOWEST])
    yield {
        "name": "xenon1t_s2only_2019",
        "source": "arXiv:1907.11485",
        "description": (
            "Charge alone, from XENON's events and its response to deposited energy, for sigma_e and for the "
            "Migdal effect. The background is known only in part, so the three bins can exclude a signal and "
            "never favour one. From 0.5 GeV up it claims about twice what XENON does for electrons."
        ),
        "credit": (
            "XENON Collaboration, XENON1T/s2only_data_release; its events are binned here. Form factors from "
            "arXiv:1912.08204, and Migdal probabilities from arXiv:1707.07258."
        ),
        "target": "Xe",
        "energy_scale": "electronic",
        "may_share_events": ["xenon1t_2018"],
        "masses_gev": [0.06, 10],
        "exposure_kg_days": 356770,
        "matrix": {
            "energies": energies.tolist(),
            "edges": fine_edges[places],
            "axis": "S2 [photoelectrons]",
            "observed": np.histogram(table("events_after_cuts", usecols=0), fine_edges[places])[0],
            "background": joined(table("er_and_cevns_background")[:, 1:].sum(axis=1)),
            "unknown_background": True,
            "response": [np.interp(energies, kev, row) for row in fractions],
        },
    }


if __name__ == "__main__":
    main(build)
