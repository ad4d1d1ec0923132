"""The four ways to lay out a search's data. Each field is a key of its block in an experiment's file."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from ..aliases import Array
from ..errors import InputError
from ..inputs.documents import MAX_BINS, TOO_MANY_BINS
from . import resolution
from .responses import Response, area, beside, between, by_bin, trimmed

# A fine bin of an unbinned search spans at most this many standard deviations, or this share of its distance
# above the threshold.
_BIN_SIGMAS, _BIN_SHARE = 0.6, 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """What all layouts give: for each bin, its count, its backgrounds and its response."""

    KEY: ClassVar[str]
    RESPONSE_KEYS: ClassVar[tuple[str, ...]]  # those that a nuisance can vary, as it can the next
    BACKGROUND_KEY: ClassVar[str] = "background"

    @property
    def counts(self) -> Array:
        raise NotImplementedError

    @property
    def backgrounds(self) -> dict[str, Array]:
        """The events that each component puts in each bin."""
        raise NotImplementedError

    @property
    def responses(self) -> list[Response]:
        raise NotImplementedError

    @property
    def errors(self) -> Array:
        return np.zeros(len(self.counts))

    @property
    def is_unknown(self) -> Array:
        """Whether each bin may hold any further background."""
        return np.zeros(len(self.counts), bool)

    @property
    def acceptances(self) -> Array:
        return np.ones(len(self.counts))

    def check(self) -> None:
        """Refuse keys that do not fit together."""

    def bin_name(self, index: int) -> str:
        return f"bin {index + 1}"

    def far_below_threshold(self) -> float:
        """The true energy in keV below which only the resolution's tail is counted; 0 if none is known."""
        return 0.0

    def in_bins(self, edges: Array) -> "Layout":
        """A list of events as a spectrum."""
        raise NotImplementedError

    def given(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None}


@dataclass(frozen=True, eq=False, kw_only=True)
class Counted(Layout):
    """A layout whose bins are the user's own."""

    observed: Array
    background: dict[str, Array]
    background_error: Array | None = None
    unknown_background: bool | list[bool] | None = None  # of all the bins, or of each

    @property
    def counts(self) -> Array:
        return self.observed

    @property
    def backgrounds(self) -> dict[str, Array]:
        return self.background

    @property
    def errors(self) -> Array:
        return super().errors if self.background_error is None else self.background_error

    @property
    def is_unknown(self) -> Array:
        return super().is_unknown | np.array(self.unknown_background or False)

    def with_scaled_background(self, factor: float | Array) -> "Counted":
        """With each bin's background, and its error, times a factor."""
        return replace(
            self,
            background={name: events * factor for name, events in self.background.items()},
            background_error=None if self.background_error is None else self.background_error * factor,
        )

    def _check_lengths(self, size: int, why: str) -> None:
        check_size(size)
        lists = {"observed": self.observed, "background_error": self.errors}
        lists |= {
            "background" + (f": {name}" if name != "background" else ""): b
            for name, b in self.background.items()
        }
        for key, values in lists.items():
            if len(values) != size:
                raise InputError(f"{key} has {len(values)} values, but {why}. Give one for each bin.")
        check_error_beside_unknown(bool(self.errors.any()), bool(self.unknown_background))
        wrong = np.flatnonzero((self.errors > 0) & (sum(self.background.values()) == 0))
        if len(wrong):
            raise InputError(
                f"background_error is not 0 in bin {wrong[0] + 1}, which has no background. Give 0."
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class Bins(Counted):
    """Bins that each have their own efficiency. The file lists them one by one."""

    KEY, RESPONSE_KEYS = "bins", ("efficiency",)
    acceptance: Array
    efficiency: list[Response]

    @property
    def responses(self) -> list[Response]:
        return self.efficiency

    @property
    def acceptances(self) -> Array:
        return self.acceptance


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum(Counted):
    """Bins of measured energy."""

    KEY, RESPONSE_KEYS = "spectrum", ("efficiency", "resolution")
    efficiency: Response
    resolution: Array  # rows of (true keV, sigma in keV)
    edges: Array

    @cached_property
    def responses(self) -> list[Response]:
        return by_bin(self.efficiency, lambda rows: resolution.binned(rows, self.resolution, self.edges))

    def far_below_threshold(self) -> float:
        return resolution.far_below(self.resolution, self.edges[0])

    def check(self) -> None:
        size = len(self.edges) - 1
        self._check_lengths(size, f"{size + 1} edges make {size} bins")


@dataclass(frozen=True, eq=False, kw_only=True)
class Matrix(Counted):
    """Any cells, with the chance that each true energy is counted in each."""

    KEY, RESPONSE_KEYS = "matrix", ("response",)
    energies: Array
    response: dict[str, Array]  # [cell, energy] for each element
    edges: Array | None = None
    axis: str | None = None

    @cached_property
    def responses(self) -> list[Response]:
        return by_bin(self.response, lambda matrix: [trimmed(self.energies, row) for row in matrix])

    def check(self) -> None:
        cells, energies = len(self.observed), len(self.energies)
        if self.energies[0] < 0:
            raise InputError(f"energies starts at {self.energies[0]:g}. Give true energies, from 0 up.")
        for matrix in self.response.values():
            if matrix.shape != (cells, energies):
                raise InputError(
                    f"response has {len(matrix)} rows of {matrix.shape[1]} values. Give a row for each of "
                    f"the {cells} counts in observed, with a value for each of the {energies} energies."
                )
            total = matrix.sum(axis=0)
            if total.max() > 1.05:
                raise InputError(
                    f"response adds up to {total.max():.3g} at {self.energies[total.argmax()]:g} keV. "
                    "Give the chance that a recoil is counted in each cell, not per cent or a density."
                )
        self._check_lengths(cells, f"response has {cells} rows")
        if self.edges is not None and len(self.edges) != cells + 1:
            raise InputError(f"edges has {len(self.edges)} values. Give {cells + 1} for {cells} cells.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Unbinned(Layout):
    """A list of measured energies. Each event has a narrow bin, and one more holds the rest of the window."""

    KEY, RESPONSE_KEYS, BACKGROUND_KEY = "unbinned", ("efficiency", "resolution"), "background_density"
    efficiency: Response
    resolution: Array
    window: Array
    events: Array
    background_density: dict[str, Array]  # rows of (measured keV, events per keV)

    @property
    def counts(self) -> Array:
        return np.append(np.ones(len(self.events)), 0.0)

    @cached_property
    def backgrounds(self) -> dict[str, Array]:
        def events(rows: Array) -> Array:
            rows = between(rows, *self.window)
            sides = (beside(rows, self.events, side) for side in ("left", "right"))
            narrow = resolution.EVENT_WIDTH * np.maximum(*sides)
            return np.append(narrow, max(area(rows) - narrow.sum(), 0.0))

        return {name: events(rows) for name, rows in self.background_density.items()}

    @cached_property
    def responses(self) -> list[Response]:
        return by_bin(
            self.efficiency, lambda rows: resolution.unbinned(rows, self.resolution, self.window, self.events)
        )

    def bin_name(self, index: int) -> str:
        return f"the event at {self.events[index]:g} keV"

    def far_below_threshold(self) -> float:
        return resolution.far_below(self.resolution, self.window[0])

    def check(self) -> None:
        check_size(len(self.events))
        low, high = self.window
        wrong = self.events[(self.events < low) | (self.events > high)]
        if len(wrong):
            raise InputError(
                f"the event at {wrong[0]:g} keV is outside the window, {low:g} to {high:g} keV. "
                "Remove it, or widen the window."
            )
        if resolution.sigma_at(self.resolution, np.append(self.events, high)).min() < 1e-4:
            raise InputError("resolution is below 0.1 eV. Events need one: give the detector's, in keV.")
        events = np.sort(self.events)
        sigma = resolution.sigma_at(self.resolution, events)
        neighbours = np.searchsorted(events, events + sigma) - np.searchsorted(events, events - sigma)
        wrong = events[neighbours * resolution.EVENT_WIDTH > sigma]
        if len(wrong):
            raise InputError(
                f"the events near {wrong[0]:g} keV lie so close that their bins of "
                f"{resolution.EVENT_WIDTH:g} keV overlap. Give them as a spectrum."
            )

    def even_edges(self) -> Array:
        """Edges half a standard deviation apart, or further if that makes more than 400 bins.

        A stored forecast may have a count for each of these bins, so they must never change.
        """
        energy = np.linspace(self.window[0], self.window[1], 4001)
        widths = np.append(0, np.cumsum(np.diff(energy) / resolution.sigma_at(self.resolution, energy[1:])))
        edges = np.interp(
            np.linspace(0, widths[-1], int(np.clip(2 * widths[-1], 1, 400)) + 1), widths, energy
        )
        ends = [rows[i, 0] for rows in self.background_density.values() for i in (0, -1)]
        return np.union1d(edges, np.clip(ends, edges[0], edges[-1]))

    def fine_edges(self) -> Array:
        """Edges that resolve any signal: by the resolution near the threshold, and in proportion above it."""
        # No bin straddles a step or a gap in the background.
        edges = np.union1d(self.even_edges(), self.breaks())
        threshold = min(trimmed(*rows.T)[0, 0] for rows in self.efficiency.values())
        while True:
            above = edges[:-1] - max(threshold, edges[0])
            sigma = resolution.sigma_at(self.resolution, edges)
            widest = np.maximum(_BIN_SIGMAS * np.maximum(sigma[:-1], sigma[1:]), _BIN_SHARE * above)
            is_reached = edges[1:] + resolution.REACH * sigma[1:] > threshold
            is_wide = is_reached & (np.diff(edges) > widest)
            if not is_wide.any():
                return edges
            edges = np.union1d(edges, (edges[:-1] + edges[1:])[is_wide] / 2)

    def breaks(self) -> Array:
        """The energies in the window at which a component of the background steps, starts or ends."""
        found = []
        for energy, density in (rows.T for rows in self.background_density.values()):
            is_on = np.pad(density[1:] + density[:-1] > 0, 1)
            found.append(energy[(is_on[1:] != is_on[:-1]) | (np.diff(energy, append=np.inf) == 0)])
        return np.concatenate(found).clip(*self.window)

    def in_bins(self, edges: Array) -> Spectrum:
        return Spectrum(
            efficiency=self.efficiency,
            resolution=self.resolution,
            edges=edges,
            observed=np.histogram(self.events, edges)[0].astype(float),
            background={
                name: np.array([area(between(rows, *pair)) for pair in pairwise(edges)])
                for name, rows in self.background_density.items()
            },
        )


LAYOUTS: Mapping[str, type[Layout]] = {kind.KEY: kind for kind in (Bins, Spectrum, Unbinned, Matrix)}


def check_error_beside_unknown(has_error: bool, is_unknown: bool) -> None:
    if has_error and is_unknown:
        raise InputError(
            "background_error and unknown_background are both given. The first describes the whole "
            "background, and the second says that nothing does. Keep one; if the known part is uncertain, "
            "scale it with a nuisance."
        )


def check_size(bins: int) -> None:
    if bins > MAX_BINS:
        raise InputError(TOO_MANY_BINS)
