"""Halos from the posterior at one point, and what is derived from a halo. Speeds are in km/s.

A halo is a row of speeds and a row of weights. The speeds are galactic if it is isotropic, and in the lab
frame if not.
"""

import math
from collections.abc import Mapping

import numpy as np

from ..aliases import Array
from ..counting.bins import BIN
from ..errors import InputError
from ..pipeline import Nodes, Pipeline
from ..quadrature.panels import ORDER, WEIGHTS

Halos = tuple[Array, Array]  # speeds and weights, each [draw, atom]

_SLOWEST = 1e-3  # that is divided by
_PARTS = 4  # of a node's cell, in the default halo


def fine_nodes(pipeline: Pipeline, values: Mapping[str, float]) -> Nodes:
    """Nodes that resolve the halo at every speed, seen or not."""
    nodes = pipeline.nodes(values, collapse=False)
    if not len(nodes.speeds):
        raise InputError(f"No halo exists here: {', '.join(pipeline.out_of_range(values))} is out of range.")
    return nodes


def posterior_halos(
    pipeline: Pipeline, nodes: Nodes, beta: float, size: int, rng: np.random.Generator
) -> Halos:
    """Equally likely halos, given the counts."""
    if math.isinf(beta):
        speeds, weights = default_halo(nodes)
        return speeds.repeat(size, axis=0), weights.repeat(size, axis=0)
    w, bins = (nodes.w, nodes.bins) if nodes.w.any() else (nodes.w[:1], np.zeros(1, BIN))
    index, weights = pipeline.marginalisation.draws(nodes.ln_weights, w, bins, beta, size, rng)
    # A node stands for the speeds around it.
    edges = _cell_edges(nodes)
    return edges[index] + np.diff(edges)[index] * rng.random(index.shape), weights


def prior_halos(pipeline: Pipeline, nodes: Nodes, beta: float, size: int, rng: np.random.Generator) -> Halos:
    return posterior_halos(pipeline, nodes._replace(w=0 * nodes.w[:1]), beta, size, rng)


def default_halo(nodes: Nodes) -> Halos:
    """The one halo of infinite beta."""
    edges, weights = _cell_edges(nodes), np.exp(nodes.ln_weights).repeat(_PARTS)
    speeds = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_PARTS) + 0.5) / _PARTS
    return speeds.reshape(1, -1), weights[None] / weights.sum()


def mean_inverse_speed(halos: Halos, v_min: Array, v_lab: float | None) -> Array:
    """eta[draw, v_min] in s/km: the mean of 1 / u over the lab-frame speeds u above each rising v_min.

    Give `v_lab` for galactic speeds, which are then averaged over directions, and None for lab-frame ones.
    """
    speeds, weights = np.maximum(halos[0], _SLOWEST), halos[1]
    if v_lab is None or v_lab < _SLOWEST:
        return _sum_above(v_min, speeds, weights / speeds)
    # One galactic speed v spreads 1 / u evenly from u = |v - v_lab| to v + v_lab.
    height = weights / (2 * speeds * v_lab)
    ends, heights = np.hstack([speeds + v_lab, np.abs(speeds - v_lab)]), np.hstack([height, -height])
    return np.maximum(_sum_above(v_min, ends, heights * ends) - v_min * _sum_above(v_min, ends, heights), 0)


def _sum_above(grid: Array, speeds: Array, terms: Array) -> Array:
    """For each row, the sum of the terms whose speeds are above each on the grid."""
    cells = np.searchsorted(grid, speeds) + (len(grid) + 1) * np.arange(len(speeds))[:, None]
    sums = np.bincount(cells.ravel(), terms.ravel(), len(speeds) * (len(grid) + 1)).reshape(len(speeds), -1)
    return np.cumsum(sums[:, :0:-1], axis=1)[:, ::-1]


def _cell_edges(nodes: Nodes) -> Array:
    """Each of the `fine_nodes` has the share of its panel that its quadrature weight gives it."""
    lows, highs = nodes.speeds[::ORDER, None], nodes.speeds[ORDER - 1 :: ORDER, None]
    return np.append(lows[0], lows + (highs - lows) * np.cumsum(WEIGHTS))
