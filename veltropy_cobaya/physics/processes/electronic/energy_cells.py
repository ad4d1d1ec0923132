"""Detectors and their channels of ionisation, on cells of deposited energy.

A block is one channel in one detector. Nothing here changes after set-up.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....counting.count_model import FEW_BINS
from ....numerics.grids import subdivided
from ...constants import KEV
from ...interactions import Interaction
from ..detector import Detector
from .ionisation import MOMENTUM_CELLS, Channel, channels

_WIDEST = 0.015  # of a cell, in ln E
# Just above a threshold the whole signal comes from a sliver of energy, so cells shrink towards it.
_ABOVE_THRESHOLD = 1 + np.geomspace(2e-4, 0.08, 32)

BLOCK = np.dtype(
    [(name, "i8") for name in ("first_cell", "end_cell", "first_row", "rows", "first_rate", "scatterers")]
    + [("bins", "i8"), ("thresholds", "i8"), ("reference_momentum", "f8"), ("falls_with_momentum", "?")],
    align=True,
)
CELL = np.dtype([("low", "f8"), ("high", "f8"), ("ln_middle", "f8"), ("row", "i8")])  # GeV; its block's row


class ElectronicTables(NamedTuple):
    """The arrays are padded to the largest block. Their names are those of `Channel`."""

    blocks: Array
    cells: Array
    momenta: Array  # [block, momentum cell + 1]
    rates: Array  # [row of a scatterer of a block, momentum cell]
    charges: Array  # [block, scatterer, amplitude]
    per_mass: Array  # [block, scatterer]
    lowest_energies: Array  # [block, its bin], in GeV
    threshold_energies: Array  # [block, threshold]: the distinct ones among those; of a spectrum, the least


class Block(NamedTuple):
    detector: int
    first_bin: int  # counted through all detectors
    channel: Channel
    edges: Array  # keV
    rows: Array  # [cell]
    lowest_energies: Array  # keV
    threshold_energies: Array
    weights: Array  # [variant, cell, its bin]: exposure times the integral of eff(E) dE, times the factor


def make_blocks(detectors: Sequence[Detector], interaction: Interaction) -> Iterator[Block]:
    first_bin = 0
    for index, detector in enumerate(detectors):
        curves = [[each[detector.nuclei[0].element] for each in variant] for variant in detector.responses]
        for channel in channels(detector.nuclei, interaction):
            ranges = np.array([_range_seen(own, channel.energies) for own in zip(*curves)])
            seen = ranges[np.isfinite(ranges[:, 0])]
            if not len(seen):
                continue
            thresholds = np.unique(seen[:, 0])[: None if len(ranges) <= FEW_BINS else 1]
            edges = _cell_edges(channel.energies, seen, thresholds)
            own = np.searchsorted(channel.energies, edges[:-1], "right") - 1
            areas = np.array([np.transpose([_areas(rows, edges) for rows in variant]) for variant in curves])
            weights = detector.exposure * channel.factors[own, None] * areas
            yield Block(
                index, first_bin, channel, edges, channel.rows[own], ranges[:, 0], thresholds, weights
            )
        first_bin += len(curves[0])


def _range_seen(variants: Sequence[Array], energies: Array) -> tuple[float, float]:
    """Where among the table's energies any variant of a bin's efficiency is not zero; infinite if nowhere."""
    low, high = np.inf, -np.inf
    for energy, fraction in (rows.T for rows in variants):
        starts, ends = np.maximum(energy[:-1], energies[0]), np.minimum(energy[1:], energies[-1])
        is_seen = (starts < ends) & (fraction[:-1] + fraction[1:] > 0)
        low, high = starts[is_seen].min(initial=low), ends[is_seen].max(initial=high)
    return low, high


def _cell_edges(energies: Array, ranges: Array, thresholds: Array) -> Array:
    knots = np.unique(np.r_[energies, ranges.ravel(), np.outer(thresholds, _ABOVE_THRESHOLD).ravel()])
    knots = knots[(ranges.min() <= knots) & (knots <= ranges.max())]
    pieces = np.ceil(np.diff(np.log(knots)) / _WIDEST).clip(1).astype(int)
    return subdivided(knots, pieces)


def _areas(efficiency: Array, edges: Array) -> Array:
    """The integral of an efficiency over each cell, in keV."""
    energy, fraction = efficiency.T
    knots = np.union1d(edges, energy.clip(edges[0], edges[-1]))
    pieces = np.diff(knots) * np.interp((knots[:-1] + knots[1:]) / 2, energy, fraction, left=0, right=0)
    return np.add.reduceat(pieces, np.searchsorted(knots, edges[:-1]))


def tabulate(parts: Sequence[Block], amplitudes: int) -> ElectronicTables:
    n, scatterers = len(parts), max((len(part.channel.rates) for part in parts), default=0)
    bins = max((len(part.lowest_energies) for part in parts), default=0)
    blocks, momenta = np.zeros(n, BLOCK), np.zeros((n, MOMENTUM_CELLS + 1))
    charges, per_mass = np.zeros((n, scatterers, amplitudes)), np.zeros((n, scatterers))
    lowest, thresholds = np.full((n, bins), np.inf), np.full((n, FEW_BINS), np.inf)
    cells: list[tuple[float, float, float, int]] = []
    rates: list[Array] = []
    first_row = 0
    for b, part in enumerate(parts):
        channel, first_cell, first_rate = part.channel, len(cells), len(rates)
        used = channel.rates[:, part.rows[0] : part.rows[-1] + 1]
        low, high = KEV * part.edges[:-1], KEV * part.edges[1:]
        cells += zip(low, high, np.log((low + high) / 2), part.rows - part.rows[0])
        rates += list(used.reshape(-1, MOMENTUM_CELLS))
        sizes = len(part.lowest_energies), len(part.threshold_energies)
        places = first_cell, len(cells), first_row, used.shape[1], first_rate, len(used)
        blocks[b] = *places, *sizes, channel.reference_momentum, channel.falls_with_momentum
        momenta[b], first_row = channel.momenta, first_row + used.shape[1]
        charges[b, : len(used)], per_mass[b, : len(used)] = channel.charges[:, :amplitudes], channel.per_mass
        lowest[b, : sizes[0]], thresholds[b, : sizes[1]] = part.lowest_energies, part.threshold_energies
    return ElectronicTables(
        blocks,
        np.array(cells, CELL),
        momenta,
        np.array(rates).reshape(-1, MOMENTUM_CELLS),
        charges,
        per_mass,
        KEV * lowest,
        KEV * thresholds,
    )
