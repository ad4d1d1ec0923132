"""The halo's posterior over many points, such as a chain's, on one grid of speeds in km/s."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from ..aliases import Array
from ..pipeline import Pipeline, events_function
from .halo_posterior import Halos, default_halo, fine_nodes, mean_inverse_speed, posterior_halos, prior_halos

Points = Sequence[Mapping[str, float]]

PERCENTILES = (2.5, 16, 50, 84, 97.5)
_DRAWS = 50  # halos at each point
_SEEN = 0.01  # a speed is seen if it gives this share of the default halo's signal
_FEW_POINTS = 200  # are enough to tell which are


@dataclass(frozen=True)
class Curves:
    """What some halos have in common."""

    density: Array  # [speed] in s/km: their mean distribution of speed, smoothed over about a step
    eta: Array  # [PERCENTILES, v_min] in s/km: the mean inverse speed
    mean_speeds: Array  # [halo]


@dataclass(frozen=True)
class HaloSummary:
    """The prior is that at the same points, and the default halo that of their median parameters."""

    isotropic: bool
    speeds: Array  # both as a halo's speeds and as v_min
    posterior: Curves
    prior: Curves
    default: Curves
    seen: dict[
        str, Array
    ]  # by experiment, [(halo's frame, lab frame), speed]: the share of points that see it

    def columns(self) -> dict[str, Array]:
        """The curves under the names of a table's columns."""
        frame = "galactic" if self.isotropic else "lab"
        columns = {"speed_km_s": self.speeds}
        for name in ("posterior", "prior", "default"):
            columns[f"f_{frame}_{name}"] = getattr(self, name).density
        for name in ("posterior", "prior"):
            columns |= {f"eta_{name}_p{p:g}": eta for p, eta in zip(PERCENTILES, getattr(self, name).eta)}
        columns["eta_default"] = self.default.eta[0]
        for name, seen in self.seen.items():
            columns |= {f"seen_{frame}_{name}": seen[0], f"seen_lab_{name}": seen[1]}
        return columns


def choose_points(
    columns: Mapping[str, Array], weights: Array, size: int, rng: np.random.Generator
) -> Points:
    """Equally likely rows of a weighted table: those at even steps of the running weight."""
    running = np.cumsum(weights)
    rows = np.searchsorted(running, (np.arange(size) + rng.random()) / size * running[-1])
    return [{name: float(column[row]) for name, column in columns.items()} for row in rows]


def summarise_halos(pipeline: Pipeline, points: Points, rng: np.random.Generator) -> HaloSummary:
    """Draw halos at each of some equally likely points."""
    points = [{**pipeline.defaults, **point} for point in points]
    speeds = _grid(pipeline, points)
    posterior, prior, default = (_Collection(speeds, pipeline.isotropic) for _ in range(3))
    draws = 1 if all(math.isinf(point["beta"]) for point in points) else _DRAWS
    for point in tqdm(points, "halos", unit="point", leave=False, mininterval=0.5):
        nodes = fine_nodes(pipeline, point)
        posterior.add(posterior_halos(pipeline, nodes, point["beta"], draws, rng), point)
        prior.add(prior_halos(pipeline, nodes, point["beta"], draws, rng), point)
    median = {name: float(np.quantile([p[name] for p in points], 0.5, method="lower")) for name in points[0]}
    default.add(default_halo(fine_nodes(pipeline, median)), median)
    seen = np.mean(
        [_seen(pipeline, p, speeds) for p in points[:: math.ceil(len(points) / _FEW_POINTS)]], axis=0
    )
    names = [experiment.name for experiment in pipeline.experiments]
    return HaloSummary(
        pipeline.isotropic,
        speeds,
        posterior.curves(),
        prior.curves(),
        default.curves(),
        dict(zip(names, seen)),
    )


class _Collection:
    """Keeps of each halo only what its curves need."""

    def __init__(self, speeds: Array, isotropic: bool) -> None:
        self._speeds, self._isotropic = speeds, isotropic
        self._weights = np.zeros(len(speeds))
        self._etas: list[Array] = []
        self._means: list[Array] = []

    def add(self, halos: Halos, point: Mapping[str, float]) -> None:
        speeds, weights = halos
        eta = mean_inverse_speed(halos, self._speeds, point["v_lab"] if self._isotropic else None)
        share, below = np.modf(speeds.ravel() / self._speeds[1])
        for step, part in enumerate((1 - share, share)):  # to the two nearest speeds of the grid
            self._weights += np.bincount(below.astype(int) + step, part * weights.ravel(), len(self._speeds))
        self._etas.append(eta.astype(np.float32))
        self._means.append((speeds * weights).sum(axis=1))

    def curves(self) -> Curves:
        means = np.concatenate(self._means)
        density = np.convolve(self._weights, [0.25, 0.5, 0.25], "same") / (len(means) * self._speeds[1])
        return Curves(density, np.percentile(np.concatenate(self._etas), PERCENTILES, axis=0), means)


def _grid(pipeline: Pipeline, points: Points) -> Array:
    """Steps of 5 km/s, or of a multiple, up to beyond the fastest particle in the lab."""
    fastest = max(fine_nodes(pipeline, p).speeds[-1] + pipeline.isotropic * p["v_lab"] for p in points)
    step = 5.0 * math.ceil(fastest / 1200)
    return step * np.arange(fastest // step + 3)


def _seen(pipeline: Pipeline, point: Mapping[str, float], speeds: Array) -> Array:
    """Whether [experiment, frame, speed] is seen."""
    pipeline.total_signal(point)
    starts = np.cumsum([0, *(len(experiment.bins) for experiment in pipeline.experiments[:-1])])
    w = [
        np.add.reduceat(
            events_function(pipeline.experiments, pipeline.interaction, point, speeds, averaged), starts
        )
        for averaged in (pipeline.isotropic, False)
    ]
    return np.stack(w, axis=1) > _SEEN * pipeline.signal[:, None, None]
