"""The process that turns a particle of one speed into counts. Which one it is, is decided here alone.

The rest of the package sees a `Process`, and these kernels on its `tables` and on a workspace of its making:

    prepare(tables, workspace, point, amplitudes, fastest, averaged)   once for each point
    thresholds(tables, workspace, shift, out)                          the speeds at which a signal starts
    events_at(tables, workspace, speeds, averaged, v_lab, w)           the events function w[bin, speed]

There is one process so far, in `nuclear/`. Another gets a folder beside it, a branch in `choose_process`, and
a branch in each of those kernels, on the type of its tables. w must not fall to zero again as speed rises.
"""

from collections.abc import Sequence
from typing import Any, Protocol

from ...aliases import Array
from ..interactions.interaction import Interaction
from .detector import Detector
from .nuclear.basis import support
from .nuclear.events_function import events_at
from .nuclear.process import NuclearRecoils
from .nuclear.recoil_spectrum import recoil_spectrum
from .nuclear.shielding import DEPTH, optical_depth
from .nuclear.spectra import prepare, thresholds

__all__ = [
    "DEPTH",
    "Detector",
    "Process",
    "choose_process",
    "events_at",
    "optical_depth",
    "prepare",
    "recoil_spectrum",
    "support",
    "thresholds",
]


class Process(Protocol):
    tables: Any  # a named tuple of arrays, for the kernels
    amplitudes: int  # how many `prepare` takes
    most_thresholds: int  # how many `thresholds` writes

    def workspace(self, rows: Array) -> Any:
        """One with the nominal responses, in which each of the detectors' bins adds to its row of w."""

    def mix(self, detector: int, weights: Array, workspace: Any) -> None:
        """Make a detector's response this sum of its variants."""


def choose_process(detectors: Sequence[Detector], interaction: Interaction) -> Process:
    return NuclearRecoils(detectors, interaction)
