"""What a process is."""

from typing import Any, Protocol

from ...aliases import Array


class Process(Protocol):
    tables: Any  # a named tuple of arrays, for the kernels
    amplitudes: int  # how many `prepare` takes
    most_thresholds: int  # how many `thresholds` writes

    def workspace(self, rows: Array) -> Any:
        """One with the nominal responses, in which each of the detectors' bins adds to its row of w."""

    def mix(self, detector: int, weights: Array, workspace: Any) -> None:
        """Make a detector's response this sum of its variants."""
