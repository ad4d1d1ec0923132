"""The limits under the two priors on the halo, and the numbers of docs/halos.md.

python docs/scripts/priors.py [FOLDER]      # default: docs/figures
"""

import math
import sys
from pathlib import Path

import numpy as np

from veltropy_cobaya import EventsAtVelocity, Relax
from veltropy_cobaya.plots.style import COLOURS, MASS_LABEL, beta_label, new_figure, sigma_label

QUOTED = [7, 10, 15, 30, 100]
MASSES = np.unique(np.append(np.geomspace(5.5, 100, 60), QUOTED))


def limits(beta: float, prior: str) -> np.ndarray:
    treatments = (Relax(beta, EventsAtVelocity(mass), isotropic=False, halo_prior=prior) for mass in MASSES)
    return np.array([treatment.chi_squared_limit() for treatment in treatments])


if __name__ == "__main__":
    figure, (left, right) = new_figure(1, 2, (4.2, 3.3))
    default = limits(math.inf, "quanta")
    left.loglog(MASSES, default, "k", lw=1, label=beta_label(math.inf))
    for beta, colour in zip((2, 5, 30), COLOURS):
        for prior, dashes in (("quanta", "--"), ("dirichlet", "-")):
            found = limits(beta, prior)
            left.loglog(
                MASSES, found, dashes, color=colour, label=beta_label(beta) if dashes == "-" else None
            )
            right.loglog(MASSES, found / default, dashes, color=colour)
            print(f"{beta=} {prior}: at {QUOTED} GeV,", (found / default)[np.isin(MASSES, QUOTED)].round(2))
    for prior, dashes in (("quanta", "--"), ("dirichlet", "-")):
        right.plot([], [], dashes, color="0.3", label=prior)
    left.set(xlabel=MASS_LABEL, ylabel=sigma_label(), xlim=MASSES[[0, -1]], ylim=(3e-47, 1e-41))
    right.set(xlabel=MASS_LABEL, ylabel="Limit over the Maxwellian's", xlim=MASSES[[0, -1]], ylim=(0.9, 300))
    for ax in (left, right):
        ax.legend(frameon=False, fontsize="small")
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "figures"
    figure.savefig(folder / "priors.png", dpi=90)
