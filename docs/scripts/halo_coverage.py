"""How often the halo's credible intervals hold the truth, on mock data whose halos come from the prior.

python docs/scripts/halo_coverage.py [FOLDER]      # default: docs/figures
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from veltropy_cobaya.experiments.loading import load_experiments
from veltropy_cobaya.inference.halo_posterior import fine_nodes, mean_inverse_speed, posterior_halos
from veltropy_cobaya.inputs.halo_option import load_halo
from veltropy_cobaya.marginalisation.options import Marginalisation
from veltropy_cobaya.pipeline import Pipeline, events_function
from veltropy_cobaya.plots.style import COLOURS, new_figure

V_MIN = np.array([200.0, 400.0])
QUANTITIES = ["mean speed", *(rf"$\eta$({v:g} km/s)" for v in V_MIN)]
POINT = {"m_chi": 25.0, "sigma_si": 6e-47, "v0": 235.0, "v_esc": 550.0, "v_lab": 235.0}
EXPERIMENTS = [
    {
        "name": target,
        "target": target,
        "exposure_kg_days": exposure,
        "bins": [
            {"observed": 0, "background": 0.5, "efficiency": [[low, 0.5], [high, 0.5]]}
            for low, high in pairwise(edges)
        ],
    }
    for target, exposure, edges in (("Xe", 1e6, [2, 5, 10, 20, 50]), ("Ar", 4e6, [10, 25, 100]))
]


def true_halo(prior: str, beta: int, isotropic: bool, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A halo from the prior's definition, with none of the package's nodes."""
    if prior == "quanta":
        weights = np.full(beta, 1 / beta)
    else:  # break a stick
        kept = rng.beta(beta - 1, 1, 30 * beta)
        weights = (1 - kept) * np.cumprod(np.append(1, kept[:-1]))
    velocities = rng.normal(0, POINT["v0"] / np.sqrt(2), (2 * len(weights) + 20, 3))
    velocities = velocities[np.linalg.norm(velocities, axis=1) < POINT["v_esc"]][: len(weights)]
    boost = [0, 0, 0 if isotropic else POINT["v_lab"]]
    return np.linalg.norm(velocities + boost, axis=1)[None], weights[None]


def calibrate(prior: str, beta: int, isotropic: bool, mocks: int, draws: int = 100) -> tuple[np.ndarray, ...]:
    """For [mock, quantity]: the share of the posterior below the truth, the truth, and the posterior mean."""
    rng, point = np.random.default_rng(1), POINT | {"beta": beta}
    options = Marginalisation("sampled", prior)
    pipeline = Pipeline(load_experiments(EXPERIMENTS), load_halo("maxwellian"), isotropic, options)

    def quantities(halos: tuple[np.ndarray, ...]) -> np.ndarray:
        eta = mean_inverse_speed(halos, V_MIN, POINT["v_lab"] if isotropic else None)
        return np.column_stack([(halos[0] * halos[1]).sum(axis=1), eta])

    rows = []
    for _ in range(mocks):
        speeds, weights = halo = true_halo(prior, beta, isotropic, rng)
        signal = events_function(pipeline.experiments, pipeline.interaction, point, speeds[0], isotropic)
        mock = pipeline.with_counts(rng.poisson(0.5 + signal @ weights[0]))
        truth, found = (
            quantities(halo)[0],
            quantities(posterior_halos(mock, fine_nodes(mock, point), beta, draws, rng)),
        )
        ties = (found == truth).sum(axis=0)  # where no quantum is above v_min
        rank = ((found < truth).sum(axis=0) + (ties + 1) * rng.random(len(truth))) / (draws + 1)
        rows.append([rank, truth, found.mean(axis=0)])
    return tuple(np.swapaxes(rows, 0, 1))


if __name__ == "__main__":
    mocks, levels = 1000, np.linspace(0, 1, 101)
    figure, axes = new_figure(1, 2, (4.2, 3.3), sharey=True)
    for ax, prior in zip(axes, ("quanta", "dirichlet")):
        ax.fill_between(levels, *(np.sqrt(levels * (1 - levels) / mocks) * k for k in (-2, 2)), color="0.9")
        for isotropic, dashes in ((False, "-"), (True, ":")):
            ranks = calibrate(prior, 5, isotropic, mocks)[0]
            held = (np.abs(2 * ranks.T[:, None] - 1) < levels[:, None]).mean(axis=2)
            print(f"{prior}, {isotropic=}: 68% holds {held[:, 68]}, 95% holds {held[:, 95]}")
            for name, share, colour in zip(QUANTITIES, held, COLOURS):
                ax.plot(levels, share - levels, dashes, color=colour, label=None if isotropic else name)
        ax.set(title=f"halo_prior: {prior}", xlabel="Credibility of the central interval", xlim=(0, 1))
    axes[0].set(ylabel="Coverage less credibility", ylim=(-0.1, 0.1))
    axes[0].legend(frameon=False, fontsize="small", ncols=3, loc="upper center", columnspacing=1)
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "figures"
    figure.savefig(folder / "halo_coverage.png", dpi=90)
