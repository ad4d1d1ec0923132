"""Recover a stream from a mock signal in xenon and argon, with a fit that assumes none.

python docs/scripts/halo_stream.py [FOLDER]      # default: docs/figures
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from cobaya import run

from veltropy_cobaya import EventsAtVelocity, mock_experiment
from veltropy_cobaya.inference.halo_posterior import mean_inverse_speed
from veltropy_cobaya.inference.halo_summary import choose_points, summarise_halos
from veltropy_cobaya.plots.halo_plot import halo_figure
from veltropy_cobaya.runs.chains import read_run

MASS, SIGMA = 50.0, 2e-47
SHARE, SPEED, WIDTH = 0.5, 400.0, 15.0  # of the stream, in the lab
SPEEDS = np.arange(0.0, 786, 5)


def true_density() -> np.ndarray:
    """The default Maxwellian in the lab, plus the stream."""
    u = SPEEDS / 235
    smooth = u * (np.exp(-((u - 1) ** 2)) - np.exp(-(np.minimum(u + 1, 550 / 235) ** 2)))
    stream = np.exp(-(((SPEEDS - SPEED) / WIDTH) ** 2) / 2)
    return np.maximum((1 - SHARE) * smooth / smooth.sum() + SHARE * stream / stream.sum(), 0) / SPEEDS[1]


def detector(target: str, tonne_years: float, edges: np.ndarray) -> dict:
    background = [0.2] * (len(edges) - 1)
    spectrum = {
        "efficiency": [[edges[0] / 2, 0.7], [2 * edges[-1], 0.7]],
        "resolution": [[edges[0], 0.2 * edges[0]], [edges[-1], 0.08 * edges[-1]]],
        "edges": edges.tolist(),
        "observed": background,
        "background": background,
    }
    return {"name": target, "target": target, "exposure_tonne_years": tonne_years, "spectrum": spectrum}


def log_uniform(name: str, low: float, high: float, start: float) -> dict:
    prior = {"prior": {"min": low, "max": high}, "ref": start, "proposal": 0.05, "drop": True}
    return {f"log10_{name}": prior, name: {"value": f"lambda log10_{name}: 10**log10_{name}"}}


def fit(folder: Path) -> str:
    np.savetxt(folder / "truth.txt", np.column_stack([SPEEDS, true_density()]))
    truth = {"file": str(folder / "truth.txt"), "frame": "lab"}
    detectors = detector("Xe", 16, np.geomspace(3, 70, 11)), detector("Ar", 100, np.geomspace(15, 120, 11))
    mocks = [
        mock_experiment(EventsAtVelocity(MASS, each, sigma_si=SIGMA), truth, seed=seed)
        for seed, each in enumerate(detectors)
    ]
    options = {"isotropic": False, "halo_prior": "dirichlet", "tolerance": 0.1, "max_draws": 4096}
    info = {
        "likelihood": {"veltropy_cobaya.DirectDetection": {"experiments": mocks, **options}},
        "params": log_uniform("m_chi", 1, 3, 1.7)
        | log_uniform("sigma_si", -48, -45, -46.7)
        | log_uniform("beta", 0, 2, 0.7)
        | {"v0": 235, "v_esc": 550},
        "sampler": {"mcmc": {"Rminus1_stop": 0.05, "Rminus1_cl_stop": 0.3, "seed": 1}},
        "output": str(folder / "stream"),
    }
    info["params"]["loglike_error"] = None
    run(info)
    return info["output"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        chain = read_run(fit(Path(scratch)))
    (options,), rng = chain.blocks.values(), np.random.default_rng(0)
    pipeline = options.pipeline()
    summary = summarise_halos(
        pipeline, choose_points(chain.points(options), chain.samples.weights, 400, rng), rng
    )
    figure, density = halo_figure(summary), true_density()
    eta = mean_inverse_speed((SPEEDS[None], density[None] * SPEEDS[1]), SPEEDS - SPEEDS[1] / 2, None)[0]
    for ax, curve in zip(figure.axes[2:], (density, eta)):
        ax.plot(SPEEDS, curve, color="#CC79A7", lw=1.5)
    figure.axes[2].set_ylim(0, 1.1 * density.max())
    figure.axes[2].text(SPEED + 25, 0.5 * density.max(), "Truth", color="#CC79A7")
    figure.axes[2].legend(frameon=False, loc="upper left")
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "figures"
    figure.savefig(folder / "halo_stream.png", dpi=90)

    print("Events:", [sum(b.observed for b in experiment.bins) for experiment in pipeline.experiments])
    for name in ("m_chi", "beta", "loglike_error"):
        print(name, "(16%, 50%, 84%):", chain.samples.confidence(name, np.array([0.16, 0.5, 0.84])).round(2))
    for name, speeds, curve in (
        ("truth", SPEEDS, density),
        ("posterior", summary.speeds, summary.posterior.density),
        ("prior", summary.speeds, summary.prior.density),
    ):
        print(f"Share within 50 km/s of the stream, {name}: {curve[abs(speeds - SPEED) <= 50].sum() * 5:.2f}")
