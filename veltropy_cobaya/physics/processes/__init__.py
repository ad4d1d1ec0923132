"""The process that turns a particle of one speed into counts. Which one it is, is decided here alone.

The rest of the package imports only the names below. `choose_process` gives a `Process`, and three kernels
act on its `tables` and on a workspace of its making:

    prepare(tables, workspace, point, amplitudes, fastest, averaged)   once for each point
    thresholds(tables, workspace, shift, out)                          the speeds at which a signal starts
    events_at(tables, workspace, speeds, averaged, v_lab, w)           the events function w[bin, speed]

Their docstrings in `nuclear/` are the contract. w must not fall to zero again as speed rises. Outside the
likelihood, `recoil_spectrum` serves plots, `optical_depth` the warning of shielding, and `support` the check
of thresholds.

Nuclear recoil is the one process so far, so these names are simply its own. Another gets a folder beside
`nuclear/`. `choose_process` then tells the two apart, by a field of `Detector` or by the `Interaction`, and
each name imported here becomes a function that picks by the type of `tables`: for a kernel, with numba's
`overload`, so that a run compiles only its own process.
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
