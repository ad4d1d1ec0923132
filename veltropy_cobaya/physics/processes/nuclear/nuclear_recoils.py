"""Nuclear recoils as a `Process`."""

from collections.abc import Sequence

from ....aliases import Array
from ...interactions.interaction import Interaction
from ..detector import Detector
from .detectors import tabulate
from .spectra import Spectra, make_spectra


class NuclearRecoils:
    """The tables of some detectors for one interaction. They never change, and are shared."""

    def __init__(self, detectors: Sequence[Detector], interaction: Interaction) -> None:
        self.tables, self._matrices = tabulate(detectors, interaction)
        self.amplitudes, self.most_thresholds = (
            interaction.size,
            int(self.tables.threshold_ranges["edge"].max()) + 1,
        )

    def workspace(self, rows: Array) -> Spectra:
        return make_spectra(self.tables, self._matrices, rows)

    def mix(self, detector: int, weights: Array, workspace: Spectra) -> None:
        self._matrices.mix(detector, weights, workspace.matrix)
