"""The halo's posterior over many points, such as a chain's, on one grid of speeds in km/s."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..aliases import Array
from ..pipeline import Pipeline, events_function
from .halo_posterior import Halos, default_halo, fine_nodes, mean_inverse_speed, posterior_halos, prior_halos
from .workers import Workers

Points = Sequence[Mapping[str, float]]

Reduced = tuple[
    Array, Array, Array
]  # of some halos: their weights on the grid, each one's eta and mean speed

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


def summarise_halos(
    pipeline: Pipeline, points: Points, rng: np.random.Generator, workers: Workers = Workers()
) -> HaloSummary:
    """Draw halos at each of some equally likely points."""
    points = [{**pipeline.defaults, **point} for point in points]
    speeds = _grid(pipeline, points)
    draws = 1 if all(math.isinf(point["beta"]) for point in points) else _DRAWS
    # Each point has its own seed, so that it does not matter which process draws it.
    tasks = list(zip(points, rng.integers(2**63, size=len(points)).tolist()))
    posterior, prior = zip(*workers.map(partial(_draw_at, pipeline, speeds, draws), tasks, "point"))
    median = {name: float(np.quantile([p[name] for p in points], 0.5, method="lower")) for name in points[0]}
    default = [_reduced(default_halo(fine_nodes(pipeline, median)), median, speeds, pipeline.isotropic)]
    seen = np.mean(
        [_seen(pipeline, p, speeds) for p in points[:: math.ceil(len(points) / _FEW_POINTS)]], axis=0
    )
    names = [experiment.name for experiment in pipeline.experiments]
    curves = [_curves(each, speeds[1]) for each in (posterior, prior, default)]
    return HaloSummary(pipeline.isotropic, speeds, curves[0], curves[1], curves[2], dict(zip(names, seen)))


def _draw_at(
    pipeline: Pipeline, grid: Array, draws: int, task: tuple[Mapping[str, float], int]
) -> list[Reduced]:
    """Halos from the posterior and from the prior, at one point and with its seed."""
    point, rng = task[0], np.random.default_rng(task[1])
    nodes = fine_nodes(pipeline, point)
    halos = [draw(pipeline, nodes, point["beta"], draws, rng) for draw in (posterior_halos, prior_halos)]
    return [_reduced(each, point, grid, pipeline.isotropic) for each in halos]


def _reduced(halos: Halos, point: Mapping[str, float], grid: Array, isotropic: bool) -> Reduced:
    speeds, weights = halos
    eta = mean_inverse_speed(halos, grid, point["v_lab"] if isotropic else None)
    share, below = np.modf(speeds.ravel() / grid[1])
    histogram = sum(  # each speed is shared between the two nearest of the grid
        np.bincount(below.astype(int) + step, part * weights.ravel(), len(grid))
        for step, part in enumerate((1 - share, share))
    )
    return np.asarray(histogram), eta.astype(np.float32), (speeds * weights).sum(axis=1)


def _curves(reduced: Sequence[Reduced], step: float) -> Curves:
    histograms, etas, means = zip(*reduced)
    mean_speeds = np.concatenate(means)
    density = np.convolve(np.sum(histograms, axis=0), [0.25, 0.5, 0.25], "same") / (len(mean_speeds) * step)
    return Curves(density, np.percentile(np.concatenate(etas), PERCENTILES, axis=0), mean_speeds)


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
