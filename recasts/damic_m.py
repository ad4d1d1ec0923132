"""damic_m_2025: DAMIC-M's search for a few electron-hole pairs in silicon (arXiv:2503.14617).

The counts, backgrounds and efficiencies are second-hand and model-transcribed: see docs/catalogue.md.
"""

import numpy as np
from common import main

# For each pattern of charge in adjacent pixels: the events observed, those expected from random coincidences
# and from radioactivity, and the chance that 2, 3, 4 or 5 pairs make it. No other number of pairs counts.
PATTERNS = {
    "11": (144, 141.4, 0.039, [0.383, 0.108, 0.033, 0.015]),
    "21": (0, 0.111, 0.039, [0, 0.412, 0.106, 0.030]),
    "111": (0, 0.042, 0.016, [0, 0.129, 0.061, 0.028]),
    "31": (1, 0.019, 0.052, [0, 0, 0.237, 0.489]),
    "22": (0, 2.5e-5, 0.011, [0, 0, 0.133, 0.024]),
    "211": (0, 5.8e-5, 0.035, [0, 0, 0.217, 0.277]),
}
SMOOTH = 12.0  # eV, above which every fourth energy is enough
FAINTEST = 1e-4  # the response is cut where its upper tail falls below this


def build(folder):
    ev, *pairs = np.loadtxt(folder / "crystals/p100K.dat").T
    observed, coincidences, radioactivity, efficiencies = map(np.array, zip(*PATTERNS.values()))
    response = efficiencies @ pairs[1:5]
    first, last = np.flatnonzero(response.any(axis=0))[0], np.flatnonzero(response.max(axis=0) > FAINTEST)[-1]
    rows = [n for n in range(first - 1, last + 1) if ev[n] < SMOOTH or n % 4 == 0]
    yield {
        "name": "damic_m_2025",
        "source": "arXiv:2503.14617",
        "description": (
            "Six patterns of 2 to 5 electron-hole pairs, for sigma_e from 1 MeV. The counts and efficiencies "
            "are second-hand and model-transcribed, and the making of the silicon form factor is unrecorded."
        ),
        "credit": (
            "DAMIC-M Collaboration, through the notes of CCDarkSens; the pairs' probabilities from "
            "arXiv:2004.10709; the form factor by the method of arXiv:1509.01598, screened as in "
            "arXiv:2306.14944."
        ),
        "target": "Si",
        "energy_scale": "electronic",
        "masses_gev": [0.001, 1],
        "exposure_kg_days": 1.257,
        "matrix": {
            "energies": (ev[rows] / 1000).round(6).tolist(),
            "axis": f"Pattern, in the order {', '.join(PATTERNS)}",
            "observed": observed,
            "background": {"coincidences": coincidences, "radioactivity": radioactivity},
            "response": response[:, rows],
        },
    }


if __name__ == "__main__":
    main(build)
