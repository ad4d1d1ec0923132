"""The non-relativistic effective theory, and dark matter that couples to the photon.

The conventions are in docs/parameters.md. An amplitude is one operator's coefficient on one nucleon,
with one dependence on momentum.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import product
from operator import itemgetter
from typing import Any

import numpy as np

from ...aliases import Array
from ...errors import log
from ...parameters import HUGE, Parameter
from ..constants import ETA_MASS, FINE_STRUCTURE, G_NEUTRON, G_PROTON, HBAR_C, PION_MASS, PROTON_MASS
from ..nuclei import Isotope, nuclear_responses
from .interaction import Interaction, Term

_OPERATORS = (1, *range(3, 16))
_SPINLESS = (1, 3, 7, 10)  # these do not hold the dark matter's spin

# A coefficient's dependence on q^2 in GeV^2: its suffix, the operators that have it, and its power of GeV.
_FORMS: dict[str, tuple[Callable[[Array], Any], tuple[int, ...], int]] = {
    "": (np.ones_like, _OPERATORS, -2),
    "_q2": (lambda q2: q2, (1, 4), -4),
    "_photon": (lambda q2: 1 / q2, (1, 5, 6, 11), 0),
    "_pion": (lambda q2: 1 / (PION_MASS**2 + q2), (6, 10), 0),
    "_eta": (lambda q2: 1 / (ETA_MASS**2 + q2), (6, 10), 0),
    "_pion_q2": (lambda q2: q2 / (PION_MASS**2 + q2), (6, 10), -2),
    "_eta_q2": (lambda q2: q2 / (ETA_MASS**2 + q2), (6, 10), -2),
}
_AMPLITUDES = {
    f"c{operator}{form}_{nucleon}": (operator, form, nucleon)
    for form, (_, operators, _) in _FORMS.items()
    for operator, nucleon in product(operators, "pn")
}

_E = math.sqrt(4 * math.pi * FINE_STRUCTURE)
# What a unit of each coupling to the photon adds to the coefficients, at a given mass.
_PHOTON: dict[str, Callable[[float], dict[str, float]]] = {
    "millicharge": lambda m_chi: {"c1_photon_p": _E**2},
    "magnetic_dipole": lambda m_chi: {
        "c1_p": -_E / (2 * m_chi),
        "c4_p": -_E * G_PROTON / PROTON_MASS,
        "c4_n": -_E * G_NEUTRON / PROTON_MASS,
        "c5_photon_p": 2 * _E * PROTON_MASS,
        "c6_photon_p": _E * G_PROTON * PROTON_MASS,
        "c6_photon_n": _E * G_NEUTRON * PROTON_MASS,
    },
    "electric_dipole": lambda m_chi: {"c11_photon_p": 2 * _E * PROTON_MASS},
    "anapole": lambda m_chi: {"c8_p": 2 * _E, "c9_p": _E * G_PROTON, "c9_n": _E * G_NEUTRON},
}
_INDEX = {name: i for i, name in enumerate(_AMPLITUDES)}
_HAS_SPIN = np.array([operator not in _SPINLESS for operator, _, _ in _AMPLITUDES.values()])
_coefficients = itemgetter(*_AMPLITUDES)
_CM = HBAR_C * 1e-13  # one inverse GeV

OperatorSum = dict[int, Any]  # a sum of operators' coefficients, each times a function of momentum


def _channels(x: Any) -> list[tuple[str, bool, Any, OperatorSum, OperatorSum | None]]:
    """The dark matter's responses at x = q^2 / m_N^2.

    Each is the nuclear response that it meets, whether it has v_perp^2, a factor, and two mixes of
    coefficients; None repeats the first. The spin's factor j (j + 1) / 3 is in the amplitudes.
    """
    d = {12: 1, 15: -x}
    return [
        ("M", False, 1, {1: 1}, None),
        ("M", False, x, {11: 1}, None),
        ("M", True, x, {5: 1}, None),
        ("M", True, 1, {8: 1}, None),
        ("Sigma2", False, x / 4, {10: 1}, None),
        ("Sigma2", False, 1 / 4, {4: 1, 6: x}, None),
        ("Sigma2", True, 1 / 4, {12: 1}, None),
        ("Sigma2", True, x / 4, {13: 1}, None),
        ("Sigma1", False, 1 / 4, {4: 1}, None),
        ("Sigma1", False, x / 4, {9: 1}, None),
        ("Sigma1", True, x / 8, {3: 1}, None),
        ("Sigma1", True, 1 / 8, {7: 1}, None),
        ("Sigma1", True, 1 / 8, d, None),
        ("Sigma1", True, x / 8, {14: 1}, None),
        ("Phi2", False, x**2 / 4, {3: 1}, None),
        ("Phi2", False, x / 4, d, None),
        ("PhiTilde1", False, x / 4, {12: 1}, None),
        ("PhiTilde1", False, x**2 / 4, {13: 1}, None),
        ("Delta", False, x**2, {5: 1}, None),
        ("Delta", False, x, {8: 1}, None),
        ("Phi2_M", False, x, {3: 1}, {1: 1}),
        ("Phi2_M", False, x, d, {11: 1}),
        ("Delta_Sigma1", False, x, {5: 1}, {4: 1}),
        ("Delta_Sigma1", False, -x, {8: 1}, {9: 1}),
    ]


def _amplitudes(values: Mapping[str, float]) -> list[float]:
    """The coefficients with the photon's share, scaled so that the terms sum to cm^2."""
    m_chi, j = float(values["m_chi"]), float(values["j_chi"])
    coefficients = np.array(_coefficients(values), float)
    for name, per_unit in _PHOTON.items():
        if strength := float(values[name]):
            if j != 0.5 and name != "millicharge":
                _warn_of_spin(name)
            for coefficient, share in per_unit(m_chi).items():
                coefficients[_INDEX[coefficient]] += strength * share
    scale = _CM / math.sqrt(math.pi) * PROTON_MASS / (1 + PROTON_MASS / m_chi)
    return (coefficients * np.where(_HAS_SPIN, scale * math.sqrt(j * (j + 1) / 3), scale)).tolist()


@cache
def _warn_of_spin(name: str) -> None:
    log.warning(
        "%s is defined for j_chi = 0.5. Its coefficients are used as they are, so check that they describe "
        "your particle, or leave j_chi out.",
        name,
    )


def _terms(isotope: Isotope, q: Array) -> Iterator[Term]:
    responses, forms = nuclear_responses(isotope, q), {name: f(q**2) for name, (f, _, _) in _FORMS.items()}

    def expanded(mix: OperatorSum) -> list[tuple[int, str, Array]]:
        return [
            (i, nucleon, mix[operator] * forms[form])
            for i, (operator, form, nucleon) in enumerate(_AMPLITUDES.values())
            if operator in mix
        ]

    sums: dict[tuple[int, int, bool], Any] = defaultdict(float)
    for response, v_perp, factor, left, right in _channels((q / PROTON_MASS) ** 2):
        if response in responses:
            for (i, first, f), (j, second, g) in product(expanded(left), expanded(right or left)):
                sums[min(i, j), max(i, j), v_perp] += factor * f * g * responses[response][first + second]
    return (Term(*key, values) for key, values in sums.items())


def _lacks(isotope: Isotope, name: str) -> bool:
    """Without a table there is M alone. Only a nucleus with spin would have any other but Phi2."""
    if len(nuclear_responses(isotope, np.zeros(0))) > 1:
        return False
    operators = {_AMPLITUDES[c][0] for c in (_PHOTON[name](1.0) if name in _PHOTON else [name])}
    return any(
        operators & mix.keys() and response != "M" and (isotope.has_spin or response == "Phi2")
        for response, _, _, mix, _ in _channels(1.0)
    )


def _coupling(kind: str, symbol: str, power: int) -> Parameter:
    """A coupling in GeV to this power."""
    if not power:
        return Parameter(0.0, -HUGE, HUGE, f"a finite {kind}", symbol)
    latex = rf"{symbol}\,[\mathrm{{GeV}}^{{{power}}}]"
    return Parameter(0.0, -HUGE, HUGE, f"a finite {kind} in GeV^{power}", latex)


def _label(operator: int, form: str, nucleon: str) -> str:
    symbols = {"photon": r"\gamma", "pion": r"\pi", "eta": r"\eta", "q2": "q^2"}
    return f"c_{{{','.join([str(operator), *(symbols[part] for part in form.split('_')[1:])])}}}^{nucleon}"


_COUPLINGS = {
    **{
        name: _coupling("coefficient", _label(operator, form, nucleon), _FORMS[form][2])
        for name, (operator, form, nucleon) in _AMPLITUDES.items()
    },
    "millicharge": _coupling("charge, in units of the proton's", r"\epsilon", 0),
    "magnetic_dipole": _coupling("moment", r"\mu_\chi", -1),
    "electric_dipole": _coupling("moment", r"d_\chi", -1),
    "anapole": _coupling("moment", r"a_\chi", -2),
}
EFFECTIVE = Interaction(
    name="effective theory",
    parameters={
        **_COUPLINGS,
        "j_chi": Parameter(0.5, 0.0, 1e6, "a spin: 0, 0.5, 1 and so on", r"j_\chi", lambda j: j % 0.5 == 0),
    },
    strengths=tuple(_COUPLINGS),
    power=2,
    size=len(_AMPLITUDES),
    amplitudes=_amplitudes,
    terms=_terms,
    lacks=_lacks,
    data="table of nuclear responses",
    long_range=frozenset(
        {"millicharge", "magnetic_dipole", "electric_dipole", *(c for c in _AMPLITUDES if "photon" in c)}
    ),
)
