"""Detectors as matrices from an energy basis to their bins, and an interaction's terms on that basis.

A block is one element of one detector, as seen by some bins of similar energy. Blocks are kept narrow, so
that time and memory grow no faster than the bins. Nothing here changes after set-up.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....counting.count_model import FEW_BINS
from ...constants import C
from ...interactions import Interaction
from ...nuclei import Isotope
from ..detector import Detector
from .basis import POINTS, cell_edges, level_and_slope, make_buckets, momentum_per_x, support

_WIDEST = 64  # bins in a block
_BUCKETS = 1024  # in the guide table that finds a cell: more than the cells of most blocks

BLOCK = np.dtype(
    [(name, "i8") for name in ("cells", "isotopes", "bins", "first_term", "end_term")]
    + [("buckets_per_x", "f8")]
)
TERM = np.dtype([(name, "i8") for name in ("first", "second", "order", "isotope")])
# A range of x in a block, whose threshold is a candidate for the edge of that number.
THRESHOLD_RANGE = np.dtype([("block", "i8"), ("x_low", "f8"), ("x_high", "f8"), ("edge", "i8")])


class Tables(NamedTuple):
    """The arrays are padded to the largest block. A sample is one of a cell's three Gauss points."""

    blocks: Array
    edges: Array  # [block, cell + 1]
    buckets: Array  # [block, bucket]
    x: Array  # [block, sample]
    masses: Array  # [block, isotope], in GeV
    terms: Array  # `order` is the power of v_perp^2, here in (km/s)^2
    values: Array  # [term, sample], times the mass fraction and dE/dx
    threshold_ranges: Array
    amplitudes: int  # how many the interaction has


class Matrices(NamedTuple):
    """What takes the basis to the bins, with the exposure in it. Bins are counted through all detectors."""

    bins: Array  # [block, its bin]
    detectors: Array  # [block]
    variants: list[Array]  # for each block, [variant, cell, (level, slope), its bin]

    def mix(self, detector: int, weights: Array, out: Array) -> None:
        """Write this sum of a detector's variants into out[its blocks, cell, (level, slope), bin]."""
        used = np.flatnonzero(weights)
        for block in np.flatnonzero(self.detectors == detector):
            variants = self.variants[block]
            _, cells, _, bins = variants.shape
            mixed = weights[used] @ variants.reshape(len(variants), -1)[used]
            out[block, :cells, :, :bins] = mixed.reshape(cells, 2, bins)


class _Block(NamedTuple):
    detector: int
    nuclei: list[Isotope]
    edges: Array
    bins: list[int]
    ranges: Array  # [its bin, (x_low, x_high)]
    matrix: Array


def tabulate(detectors: Sequence[Detector], interaction: Interaction) -> tuple[Tables, Matrices]:
    parts = list(_blocks(detectors))
    n, cells = len(parts), max(len(part.edges) for part in parts) - 1
    blocks, edges, x = np.zeros(n, BLOCK), np.zeros((n, cells + 1)), np.zeros((n, 3 * cells))
    buckets, masses = np.zeros((n, _BUCKETS), "u4"), np.zeros((n, max(len(part.nuclei) for part in parts)))
    bins = np.zeros((n, max(len(part.bins) for part in parts)), "i8")
    terms: list[tuple[int, int, bool, int]] = []
    sampled = []
    for b, part in enumerate(parts):
        own = (part.edges[:-1, None] + np.diff(part.edges)[:, None] * POINTS).ravel()
        first = len(terms)
        for i, isotope in enumerate(part.nuclei):
            for term in interaction.terms(isotope, own * momentum_per_x(isotope)):
                terms.append((term.first, term.second, term.v_perp, i))
                sampled.append(term.values * own * (2 * isotope.mass_fraction / C ** (2 * term.v_perp)))
            masses[b, i] = isotope.mass
        buckets[b], per_x = make_buckets(part.edges, _BUCKETS)
        sizes = len(part.edges) - 1, len(part.nuclei), len(part.bins)
        blocks[b] = (*sizes, first, len(terms), per_x)
        edges[b, : len(part.edges)], x[b, : len(own)], bins[b, : len(part.bins)] = part.edges, own, part.bins
    values = np.zeros((len(terms), 3 * cells))
    for row, own in zip(values, sampled):
        row[: len(own)] = own
    tables = Tables(
        blocks,
        edges,
        buckets,
        x,
        masses,
        np.array(terms, TERM),
        values,
        _threshold_ranges(parts, detectors),
        interaction.size,
    )
    return tables, Matrices(
        bins, np.array([part.detector for part in parts]), [part.matrix for part in parts]
    )


def _blocks(detectors: Sequence[Detector]) -> Iterator[_Block]:
    first_bin = 0
    for index, detector in enumerate(detectors):
        n_bins = len(detector.responses[0])
        for element in dict.fromkeys(isotope.element for isotope in detector.nuclei):
            nuclei = [isotope for isotope in detector.nuclei if isotope.element == element]
            curves = {k: [support(each[k][element]) for each in detector.responses] for k in range(n_bins)}
            knots = {k: np.concatenate([rows[:, 0] for rows in own]) for k, own in curves.items()}
            ranges = {k: (own.min(), own.max()) for k, own in knots.items() if len(own)}
            seen = sorted(
                (k for k, (low, high) in ranges.items() if high > low), key=lambda k: sum(ranges[k])
            )
            for bins in np.array_split(seen, -(-len(seen) // _WIDEST)) if seen else []:
                edges = cell_edges(np.concatenate([knots[k] for k in bins]), nuclei)
                matrix = np.zeros((len(detector.responses), len(edges) - 1, 2, len(bins)))
                for column, k in enumerate(bins):
                    for variant, rows in zip(matrix, curves[k]):
                        if len(rows):
                            variant[:, 0, column], variant[:, 1, column] = level_and_slope(rows, edges)
                own = np.sqrt([ranges[k] for k in bins])
                yield _Block(index, nuclei, edges, list(first_bin + bins), own, detector.exposure * matrix)
        first_bin += n_bins


def _threshold_ranges(parts: Sequence[_Block], detectors: Sequence[Detector]) -> Array:
    """An edge for each bin, or else for each target: more would make the nodes grow with the bins."""
    if sum(len(detector.responses[0]) for detector in detectors) <= FEW_BINS:
        rows = [(b, *own, k) for b, part in enumerate(parts) for k, own in zip(part.bins, part.ranges)]
    else:
        targets = [tuple(detector.nuclei) for detector in detectors]
        edges = [list(dict.fromkeys(targets)).index(target) for target in targets]
        rows = [(b, part.edges[0], part.edges[-1], edges[part.detector]) for b, part in enumerate(parts)]
    return np.array(rows, THRESHOLD_RANGE)
