"""Electronic signals as a `Process`."""

from collections.abc import Sequence

import numpy as np

from ....aliases import Array
from ...interactions import Interaction
from ..detector import Detector
from .energy_cells import make_blocks, tabulate
from .speed_grid import SpeedGrids, make_grids


class ElectronicSignals:
    """The tables of some detectors for one interaction. They never change, and are shared."""

    def __init__(self, detectors: Sequence[Detector], interaction: Interaction) -> None:
        self._blocks = list(make_blocks(detectors, interaction))
        self.tables = tabulate(self._blocks, interaction.size)
        self.amplitudes, self.most_thresholds = interaction.size, int(self.tables.blocks["thresholds"].sum())

    def workspace(self, rows: Array) -> SpeedGrids:
        blocks, bins = self.tables.lowest_energies.shape
        own_rows, weights = np.zeros((blocks, bins), "u8"), np.zeros((len(self.tables.cells), bins))
        for b, (block, place) in enumerate(zip(self._blocks, self.tables.blocks)):
            own_rows[b, : place["bins"]] = rows[block.first_bin :][: place["bins"]]
            weights[place["first_cell"] : place["end_cell"], : place["bins"]] = block.weights[0]
        return make_grids(self.tables, own_rows, weights)

    def mix(self, detector: int, weights: Array, workspace: SpeedGrids) -> None:
        for b, (block, place) in enumerate(zip(self._blocks, self.tables.blocks)):
            if block.detector == detector:
                mixed = np.tensordot(weights, block.weights, 1)
                workspace.weights[place["first_cell"] : place["end_cell"], : place["bins"]] = mixed
                workspace.states["speeds"][b] = 0
