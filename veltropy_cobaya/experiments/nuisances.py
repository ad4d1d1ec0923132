"""Nuisances, and how an experiment's backgrounds and response depend on them."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .layouts import Layout
from .responses import Response, scaled, shifted

MAX_SEGMENTS = 32
MAX_VARIANTS = 512
MAX_RESPONSES = 200_000  # variants times bins


class Nuisance(NamedTuple):
    """A parameter with a Gaussian constraint, cut at the ends of its range."""

    name: str
    parameter: str  # its name in a fit
    mean: float
    sd: float
    lowest: float
    highest: float
    scales: tuple[str, ...] = ()  # components of the background, "background" for all, or "signal"
    knots: tuple[float, ...] = ()  # the values that it interpolates between, rising
    bins: tuple[int, ...] = ()  # the only ones in which it scales those, counted from 1


class Variation(NamedTuple):
    """The experiment as it would be with some nuisances away from their means."""

    at: dict[str, float]
    layout: Layout
    changes_response: bool
    changes_background: bool


class Dependence:
    """Backgrounds and responses at any values of the nuisances. Neither is ever negative.

    A segment is a set of bins on which the same factors act. Each has its own components and responses.
    """

    def __init__(
        self, layout: Layout, nuisances: Sequence[Nuisance], variations: Sequence[Variation]
    ) -> None:
        self._layout, self._nuisances = layout, nuisances
        self._segments, acting = _segments(len(layout.counts), nuisances)
        self._components = _split_components(layout, self._segments)
        self._floor = 1e-9 * layout.errors  # a gamma distribution needs a mean
        self._scales = [
            [i for i in own if name in nuisances[i].scales or "background" in nuisances[i].scales]
            for name in layout.backgrounds
            for own in acting
        ]
        self._signal_scales = [[i for i in own if "signal" in nuisances[i].scales] for own in acting]
        self._signal_means = [math.prod(nuisances[i].mean for i in own) for own in self._signal_scales]
        self.mean_signal_factors = np.array(self._signal_means) @ self._segments  # of each bin
        self._grids = [_Grid(layout, nuisances, group, self._segments) for group in _grouped(variations)]
        self._is_varied = np.zeros(len(self._components), bool)
        for grid in self._grids:
            self._is_varied |= grid.shifts.reshape(-1, *self._components.shape).any(axis=(0, 2))
        self._size = len(acting) * math.prod(len(g.layouts) for g in self._grids if g.changes_response)

    def check_size(self) -> None:
        bins = len(self._layout.counts)
        if self._size > MAX_VARIANTS or self._size * bins > MAX_RESPONSES:
            raise InputError(
                f"the nuisances and variations combine into {self._size:,} responses of {bins:,} bins. The "
                f"limits are {MAX_VARIANTS} responses and {MAX_RESPONSES:,} bins in all: give fewer."
            )

    def variants(self) -> list[list[Response]]:
        """The responses that `at` weighs. Where separate grids meet, their shifts are added."""
        nominal, variants = self._layout.responses, []
        for corner in product(*(grid.responses() for grid in self._grids if grid.changes_response)):
            moved = [responses for responses in corner if responses is not nominal] or [nominal]
            variants.append(
                moved[0] if len(moved) == 1 else [shifted(own, rest) for own, *rest in zip(nominal, *moved)]
            )
        return [
            [scaled(response, float(inside)) for response, inside in zip(variant, segment)]
            for segment in self._segments
            for variant in variants
        ]

    def is_coupled(self, nuisance: Nuisance) -> bool:
        """Whether this is a factor on the signal, or on a background, that another nuisance also changes."""
        i = self._nuisances.index(nuisance)
        has_variants = self._size > len(self._segments)
        targets = [*zip(self._scales, self._is_varied), *((own, has_variants) for own in self._signal_scales)]
        return any(i in factors and (len(factors) > 1 or varied) for factors, varied in targets)

    def at(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        x = [min(max(values.get(n.parameter, n.mean), n.lowest), n.highest) for n in self._nuisances]
        components = self._components
        signals = zip(self._signal_scales, self._signal_means)
        corners = list(enumerate(math.prod([x[i] for i in scales]) / mean for scales, mean in signals))
        for grid in self._grids:
            around = grid.corners(x)
            if grid.changes_background:
                places, shares = zip(*around)
                components = components + np.dot(shares, grid.shifts.take(places, 0)).reshape(
                    components.shape
                )
            if grid.changes_response:
                corners = [(i * len(grid.layouts) + j, a * b) for i, a in corners for j, b in around]
        weights = np.zeros(self._size)
        for place, weight in corners:
            weights[place] = weight
        factors = [math.prod([x[i] for i in scales]) for scales in self._scales]
        return np.maximum(np.dot(factors, np.maximum(components, 0.0)), self._floor), weights

    def at_many(self, x: Array) -> tuple[Array, Array]:
        """As `at`, for values x[trial, nuisance] within their ranges. The results have a row for each."""
        padded = np.hstack([x, np.ones((len(x), 1))])
        signal, factors = (padded[:, columns].prod(axis=2) for columns in self._factor_columns)
        weights, shares = signal / self._signal_means, [grid.shares(x) for grid in self._grids]
        for grid, share in zip(self._grids, shares):
            if grid.changes_response:
                weights = _outer(weights, share)
        background = factors[:, ~self._is_varied] @ self._components[~self._is_varied]
        if self._is_varied.any():
            varied = self._components[self._is_varied]
            varied = varied + (np.hstack(shares) @ self._varied_shifts).reshape(len(x), *varied.shape)
            background += np.einsum("tc,tcb->tb", factors[:, self._is_varied], np.maximum(varied, 0.0))
        return np.maximum(background, self._floor), weights

    @cached_property
    def _factor_columns(self) -> tuple[Array, ...]:
        """The nuisances[target, factor] on the signals, and on the components. -1 fills the shorter rows."""
        return tuple(
            np.array(list(zip_longest(*targets, fillvalue=-1)), int).reshape(-1, len(targets)).T
            for targets in (self._signal_scales, self._scales)
        )

    @cached_property
    def _varied_shifts(self) -> Array:
        """[layout of any grid, varied component and bin]."""
        columns = self._is_varied.repeat(len(self._floor))
        return np.vstack([grid.shifts[:, columns] for grid in self._grids])


class _Grid:
    """Layouts at all combinations of the values of some nuisances. The first has them at their means."""

    def __init__(
        self, layout: Layout, nuisances: Sequence[Nuisance], variations: list[Variation], segments: Array
    ) -> None:
        own = {i: n for i, n in enumerate(nuisances) if any(n.name in v.at for v in variations)}
        means = tuple(n.mean for n in own.values())
        self._given = {tuple(v.at.get(n.name, n.mean) for n in own.values()): v for v in variations}
        if means in self._given or len(self._given) < len(variations):
            raise InputError(
                "two variations are at the same values, or one is at the means, which the main block "
                "describes. Remove it."
            )
        axes = [list(dict.fromkeys(column)) for column in zip(means, *self._given)]
        self._points = []
        for point in product(*axes):
            if point != means and point not in self._given:
                missing = ", ".join(f"{n.name}: {value:g}" for n, value in zip(own.values(), point))
                raise InputError(
                    f"no variation is at {{{missing}}}. Nuisances that are varied together need one at "
                    "every combination of their values: add it."
                )
            self._points.append(point)
        self.layouts = [self._given[point].layout if point != means else layout for point in self._points]
        self.changes_response = any(v.changes_response for v in variations)
        self.changes_background = any(v.changes_background for v in variations)
        backgrounds = np.array([_split_components(each, segments).ravel() for each in self.layouts])
        self.shifts = backgrounds - backgrounds[0]
        self._axes = [(i, sorted(axis), np.argsort(axis).tolist()) for i, axis in zip(own, axes)]

    def responses(self) -> list[list[Response]]:
        changed = {point for point, variation in self._given.items() if variation.changes_response}
        return [
            (layout if point in changed else self.layouts[0]).responses
            for point, layout in zip(self._points, self.layouts)
        ]

    def corners(self, x: list[float]) -> list[tuple[int, float]]:
        """The layouts around these values of all nuisances, and their weights in a multilinear mix."""
        corners = [(0, 1.0)]
        for i, knots, places in self._axes:
            k = min(bisect_right(knots, x[i]), len(knots) - 1)
            along = (x[i] - knots[k - 1]) / (knots[k] - knots[k - 1])
            ends = ((places[k - 1], 1 - along), (places[k], along))
            corners = [(j * len(knots) + place, a * b) for j, a in corners for place, b in ends]
        return corners

    def shares(self, x: Array) -> Array:
        """The same weights for values x[trial, nuisance]: [trial, layout]."""
        hats = []
        for i, knots, places in self._axes:
            position = np.interp(x[:, i], knots, np.arange(len(knots)))
            hats.append(np.maximum(1 - np.abs(position[:, None] - np.argsort(places)), 0.0))
        return reduce(_outer, hats)


def _segments(size: int, nuisances: Sequence[Nuisance]) -> tuple[Array, list[list[int]]]:
    """Whether each segment holds each bin, [segment, bin]; and the nuisances that act on each segment."""
    acts = np.ones((size, len(nuisances) + 1), bool)  # a spare column, since there may be no nuisance
    for i, nuisance in enumerate(nuisances):
        if nuisance.bins:
            acts[:, i] = np.isin(np.arange(1, size + 1), nuisance.bins)
    kinds, segment = np.unique(acts, axis=0, return_inverse=True)
    if len(kinds) > MAX_SEGMENTS:
        raise InputError(
            f"the nuisances' lists of bins cut the data into {len(kinds)} sets, and the limit is "
            f"{MAX_SEGMENTS}. For a background that is uncertain bin by bin, give background_error."
        )
    return segment.ravel() == np.arange(len(kinds))[:, None], [np.flatnonzero(k[:-1]).tolist() for k in kinds]


def _split_components(layout: Layout, segments: Array) -> Array:
    """Events [component and segment, bin]."""
    return np.vstack([events * segments for events in layout.backgrounds.values()])


def _outer(a: Array, b: Array) -> Array:
    return (a[..., :, None] * b[..., None, :]).reshape(*a.shape[:-1], -1)


def _grouped(variations: Sequence[Variation]) -> list[list[Variation]]:
    """Variations that are linked by the nuisances they name."""
    groups: list[set[str]] = []
    for variation in variations:
        linked = [names for names in groups if names & variation.at.keys()]
        groups = [names for names in groups if names not in linked] + [set(variation.at).union(*linked)]
    return [[v for v in variations if names & v.at.keys()] for names in groups]
