"""How often mock data without signal reach a significance, beside the asymptotic chance: docs/limits.md."""

import logging
import math

import numpy as np
from scipy.special import ndtr

from veltropy_cobaya import EventsAtVelocity, Relax, mock_experiment

MOCKS, MASS, LEVELS = 1000, 30, (1, 2, 3)


def one_bin(background: float) -> dict:
    bins = [{"observed": 0, "background": background, "efficiency": [[5, 0.5], [40, 0.5]]}]
    return {"name": "one_bin", "target": "Xe", "exposure_kg_days": 1e5, "bins": bins}


def row(name: str, experiment: object, beta: float) -> None:
    w = EventsAtVelocity(MASS, experiment)
    mocks = (mock_experiment(w, sigma=0, seed=seed) for seed in range(MOCKS))
    found = np.array([Relax(beta, EventsAtVelocity(MASS, mock)).significance for mock in mocks])
    print(f"| {name} | {beta:g} |", " | ".join(f"{np.mean(found > z):.1%}" for z in LEVELS), "|", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print("| Asymptotically | |", " | ".join(f"{ndtr(-z):.1%}" for z in LEVELS), "|")
    row("One bin with a background of 100", one_bin(100), math.inf)
    row("One bin with a background of 2", one_bin(2), math.inf)
    row("`xenon1t_2018_binned`", "xenon1t_2018_binned", math.inf)
    row("`xenon1t_2018_binned`", "xenon1t_2018_binned", 5)
