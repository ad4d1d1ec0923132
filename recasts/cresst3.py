"""cresst3_2019: CRESST-III's detector A (arXiv:1904.00498), in three bins of unknown background.

The events and efficiencies are those of the data release (arXiv:1905.07335).
"""

from itertools import pairwise

import numpy as np
from common import main
from scipy.special import ndtr

RESOLUTION = 0.0046  # keV
EDGES = np.geomspace(0.0301, 16, 4)  # measured keV: the whole window. With more bins, limits do not cover.
ELEMENTS = ("Ca", "W", "O")
# True energies in keV: close across each edge, where the Gaussian sets the response, and sparse between.
_THRESHOLD = np.r_[6:40, 41, 44, 48, 53, 60, 80] / 1000
_ACROSS = RESOLUTION * np.array([-3.5, -2, -1, -0.4, 0.4, 1, 2, 3.5])
_BETWEEN = [0.15, 0.42, 0.7, 1.05, 1.5, 2.5, 3.2, 4.2, 6.3, 8.4, 10.5]
KEV = np.sort(
    np.r_[_THRESHOLD, _BETWEEN, EDGES[1] + _ACROSS, EDGES[2] + _ACROSS[[0, 2, -3, -1]], 16 + _ACROSS[[1, -2]]]
).round(4)


def response(survival, energies):
    """[bin, true energy], where `survival` gives the share of events that is kept at a measured energy."""
    rows = []
    for low, high in pairwise(EDGES):
        ends = (np.clip((edge - energies) / RESOLUTION, -7, 7) for edge in (low, high))
        deviations = np.linspace(*ends, 201)
        measured = energies + RESOLUTION * (deviations[1:] + deviations[:-1]) / 2
        rows.append(np.sum(np.diff(ndtr(deviations), axis=0) * survival(measured), axis=0))
    return np.array(rows)


def build(folder, energies=KEV):
    def table(name):
        return np.loadtxt(folder / f"cresst3_2019/C3P1_DetA_{name}.dat").T

    def survival(element):
        cuts, accepted = table("cuteff"), table(f"eff_AR_{element}")
        return lambda measured: np.interp(measured, *cuts) * np.interp(measured, *accepted)

    yield {
        "name": "cresst3_2019",
        "source": "arXiv:1904.00498",
        "description": (
            "Detector A, 5.594 kg days before cuts, from CRESST's events and efficiencies, for masses from "
            "0.3 GeV. There is no background model, so the three bins can exclude a signal and never favour "
            "one. The published limit uses the optimum interval, which this is not."
        ),
        "credit": "CRESST Collaboration, arXiv:1905.07335; its events are binned here.",
        "target": "CaWO4",
        "valid_kev": [round(EDGES[0] - RESOLUTION, 4), 16],
        "masses_gev": [0.3, 100],
        "exposure_kg_days": 5.594,
        "matrix": {
            "energies": energies.tolist(),
            "edges": EDGES,
            "axis": "Measured energy [keV]",
            "observed": np.histogram(table("AR"), EDGES)[0],
            "unknown_background": True,
            "response": {element: response(survival(element), energies) for element in ELEMENTS},
        },
    }


if __name__ == "__main__":
    main(build)
