"""What an interaction is: a sum of terms, which compiled code takes as data."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...aliases import Array
from ...parameters import Parameter
from ..nuclei import Isotope


class Term(NamedTuple):
    """Two amplitudes, times a function of momentum, times 1 or v_perp^2 in units of c."""

    first: int
    second: int
    v_perp: bool
    values: Array


@dataclass(frozen=True, eq=False, repr=False)
class Interaction:
    """The rate R_A in cm^2 on an isotope A, as the sum of its `terms`, but for the mediator's factor.

        d sigma / dE = m_A R_A / (2 mu_p^2 u^2)

    for the recoil energy E, the lab speed u, the nucleus's mass m_A and the reduced mass mu_p with the
    proton.
    """

    name: str
    parameters: Mapping[str, Parameter]
    strengths: tuple[str, ...]  # the parameters that switch a signal on
    power: int  # the signal goes as this power of a strength
    size: int  # of the amplitudes
    amplitudes: Callable[[Mapping[str, float]], Sequence[float]]  # from the values of all parameters
    terms: Callable[[Isotope, Array], Iterable[Term]]  # at momenta in GeV
    lacks: Callable[[Isotope, str], bool]  # whether a strength needs nuclear data that we do not have
    data: str  # what those data are called
    long_range: frozenset[str] = frozenset()  # strengths whose rate diverges at zero energy

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Callable[[str], "Interaction"], tuple[str]]:
        """A copy is the original, since interactions are compared by identity."""
        return _named, (self.name,)

    def __post_init__(self) -> None:
        _ALL[self.name] = self


_ALL: dict[str, Interaction] = {}


def _named(name: str) -> Interaction:
    return _ALL[name]
