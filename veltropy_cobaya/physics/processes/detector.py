"""A detector, as every process sees it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...aliases import Array
from ..nuclei import Isotope


class Detector(NamedTuple):
    nuclei: Sequence[Isotope]
    exposure: float  # kg days
    responses: Sequence[Sequence[Mapping[str, Array]]]  # [variant][bin][element], rows of (keV, fraction)
    energy_scale: str  # "nuclear" or "electronic"
