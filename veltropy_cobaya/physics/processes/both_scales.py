"""Nuclear and electronic detectors together, as one `Process`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...aliases import Array
from ...numerics.compiled import inlined
from ...parameters import Point
from ..interactions import Interaction
from .detector import Detector
from .electronic import interpolation, speed_grid
from .electronic.electronic_signals import ElectronicSignals
from .nuclear import events_function, spectra
from .nuclear.nuclear_recoils import NuclearRecoils
from .process import Process


class BothTables(NamedTuple):
    nuclear: Any
    electronic: Any
    nuclear_thresholds: int


class BothScales:
    """Its workspace is the pair of those of the two processes."""

    def __init__(self, detectors: Sequence[Detector], interaction: Interaction) -> None:
        self._sides = [int(detector.energy_scale == "electronic") for detector in detectors]
        self._bin_sides = np.repeat(self._sides, [len(detector.responses[0]) for detector in detectors])
        nuclear = NuclearRecoils([d for d in detectors if d.energy_scale == "nuclear"], interaction)
        electronic = ElectronicSignals([d for d in detectors if d.energy_scale == "electronic"], interaction)
        self._processes: list[Process] = [nuclear, electronic]
        self.tables = BothTables(nuclear.tables, electronic.tables, nuclear.most_thresholds)
        self.amplitudes = interaction.size
        self.most_thresholds = nuclear.most_thresholds + electronic.most_thresholds

    def workspace(self, rows: Array) -> tuple[Any, ...]:
        return tuple(
            each.workspace(rows[self._bin_sides == side]) for side, each in enumerate(self._processes)
        )

    def mix(self, detector: int, weights: Array, workspace: Any) -> None:
        side = self._sides[detector]
        self._processes[side].mix(self._sides[:detector].count(side), weights, workspace[side])


@inlined
def prepare(
    tables: BothTables, workspace: Any, point: Point, amplitudes: Array, fastest: float, averaged: bool
) -> None:
    spectra.prepare(tables.nuclear, workspace[0], point, amplitudes, fastest, averaged)
    speed_grid.prepare(tables.electronic, workspace[1], point, amplitudes, fastest, averaged)


@inlined
def thresholds(tables: BothTables, workspace: Any, shift: float, out: Array) -> tuple[float, int]:
    nuclear = spectra.thresholds(tables.nuclear, workspace[0], shift, out)
    electronic = interpolation.thresholds(
        tables.electronic, workspace[1], shift, out[tables.nuclear_thresholds :]
    )
    return min(nuclear[0], electronic[0]), max(nuclear[1], electronic[1])


@inlined
def add_events(
    tables: BothTables, workspace: Any, speeds: Array, averaged: bool, v_lab: float, w: Array
) -> None:
    events_function.add_events(tables.nuclear, workspace[0], speeds, averaged, v_lab, w)
    interpolation.add_events(tables.electronic, workspace[1], speeds, averaged, v_lab, w)
