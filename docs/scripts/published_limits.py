"""Print our limits over the collaborations' own, each under the halo that the collaboration used.

    python docs/scripts/published_limits.py [FOLDER]

The folder holds files such as lz_2022_SI.txt, lz_2022_SDn.txt or pico60_2019_SDp.txt, with columns of mass in
GeV and cross section in cm^2. They belong to others, and are not distributed with this project.
"""

import sys
from pathlib import Path

import numpy as np

from veltropy_cobaya import MB, EventsAtVelocity, Poisson
from veltropy_cobaya.experiments.loading import CATALOGUE

MASSES = (10, 30, 100, 1000)
KINDS = {"SI": "sigma_si", "SDp": "sigma_sd_p", "SDn": "sigma_sd_n"}


def ratios(name: str, cross_section: str, path: Path) -> list[str]:
    """For the chi-squared and the Bayesian limit, the ratios at each mass."""
    # The collaborations' halo changed with Baxter et al., arXiv:2105.00599.
    v0, v_lab = (238, 250.6) if int(name[-4:]) >= 2021 else (220, 232)
    log_mass, log_sigma = np.log(np.loadtxt(path)).T
    published = np.exp(np.interp(np.log(MASSES), log_mass, log_sigma))
    ours = [
        Poisson(EventsAtVelocity(m, name, v_lab=v_lab, **{cross_section: 1e-46}), MB(v0, 544)) for m in MASSES
    ]
    return [
        ", ".join(f"{limit(poisson) / theirs:.2f}" for poisson, theirs in zip(ours, published))
        for limit in (Poisson.chi_squared_limit, Poisson.bayesian_limit)
    ]


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[3] / "shared/data/published_limits"
    if not folder.is_dir():
        print(f"Skipped: {folder} is absent. Give a folder of published limits.")
        sys.exit()
    print(
        f"At {MASSES} GeV:\n\n| experiment | coupling | chi-squared | Bayesian |\n| --- | --- | --- | --- |"
    )
    for name in CATALOGUE:
        paths = {kind: path for kind in KINDS if (path := folder / f"{name}_{kind}.txt").exists()}
        for kind, path in paths.items():
            print(f"| `{name}` | {kind} | {' | '.join(ratios(name, KINDS[kind], path))} |")
        if not paths:
            print(f"| `{name}` | | no published table at hand | |")
