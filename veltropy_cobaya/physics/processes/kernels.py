"""What compiled code asks of a process. Each acts on its `tables`, and on a workspace of its making."""

from typing import Any

from ...aliases import Array
from ...numerics.compiled import by_first_type, inlined
from ...parameters import Point
from .both_scales import BothTables
from .both_scales import add_events as add_both
from .both_scales import prepare as prepare_both
from .both_scales import thresholds as both_thresholds
from .electronic.energy_cells import ElectronicTables
from .electronic.interpolation import add_events as add_electronic
from .electronic.interpolation import thresholds as electronic_thresholds
from .electronic.speed_grid import prepare as prepare_electronic
from .nuclear.detectors import Tables
from .nuclear.events_function import add_events as add_nuclear
from .nuclear.spectra import prepare as prepare_nuclear
from .nuclear.spectra import thresholds as nuclear_thresholds


@by_first_type({Tables: prepare_nuclear, ElectronicTables: prepare_electronic, BothTables: prepare_both})
def prepare(
    tables: Any, workspace: Any, point: Point, amplitudes: Array, fastest: float, averaged: bool
) -> None:
    """Ready the workspace for this point, at lab speeds up to `fastest` in km/s."""


@by_first_type(
    {Tables: nuclear_thresholds, ElectronicTables: electronic_thresholds, BothTables: both_thresholds}
)
def thresholds(tables: Any, workspace: Any, shift: float, out: Array) -> Any:
    """Lower the infinite entries of `out` to the speeds in km/s, less `shift`, at which a signal starts.

    Returns the lowest of those speeds, and the most bins of similar energy in any one detector.
    """


@inlined
def events_at(tables: Any, workspace: Any, speeds: Array, averaged: bool, v_lab: float, w: Array) -> None:
    """Write w[bin, speed] at lab-frame speeds in km/s, or at galactic ones v and averaged over directions.

    That average (section 3.1 of the paper) is the integral of u w(u) / (2 v v_lab) from |v - v_lab| to
    v + v_lab. w never falls to zero again as speed rises.
    """
    for k in range(len(w)):
        for i in range(len(speeds)):
            w[k, i] = 0.0
    _add_events(tables, workspace, speeds, averaged, v_lab, w)


@by_first_type({Tables: add_nuclear, ElectronicTables: add_electronic, BothTables: add_both})
def _add_events(tables: Any, workspace: Any, speeds: Array, averaged: bool, v_lab: float, w: Array) -> None:
    """Add the process's signal to w."""
