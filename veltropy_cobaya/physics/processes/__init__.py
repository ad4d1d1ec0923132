"""The process that turns a particle of one speed into counts. Which one it is, is decided here alone.

The rest of the package imports only the names below. `choose_process` gives a `Process`, on which the three
functions of `kernels` act. Outside the likelihood, `energy_spectrum` serves plots, `optical_depth` the
warning of shielding, and the others the checks at set-up.

A new process gets a folder beside `nuclear/` and `electronic/`, and an entry in each function of `kernels`.
"""

from collections.abc import Sequence

from ..interactions.interaction import Interaction
from .both_scales import BothScales
from .detector import Detector
from .electronic.electronic_signals import ElectronicSignals
from .electronic.ionisation import check_ionisable, tabulated_energies
from .energy_spectrum import energy_spectrum
from .kernels import events_at, prepare, thresholds
from .nuclear.basis import support
from .nuclear.nuclear_recoils import NuclearRecoils
from .process import Process
from .shielding import DEPTH, optical_depth

__all__ = [
    "DEPTH",
    "Detector",
    "Process",
    "check_ionisable",
    "choose_process",
    "energy_spectrum",
    "events_at",
    "optical_depth",
    "prepare",
    "support",
    "tabulated_energies",
    "thresholds",
]


def choose_process(detectors: Sequence[Detector], interaction: Interaction) -> Process:
    scales = {detector.energy_scale for detector in detectors}
    if len(scales) > 1:
        return BothScales(detectors, interaction)
    return (ElectronicSignals if "electronic" in scales else NuclearRecoils)(detectors, interaction)
