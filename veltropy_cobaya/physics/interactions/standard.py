"""Spin-independent and spin-dependent scattering, in terms of cross sections on a nucleon in cm^2.

    R_A = sigma_si (Z + (A - Z) fn_fp)^2 F^2(q) + 4 pi / (3 (2J + 1)) (a0^2 S00 + a0 a1 S01 + a1^2 S11),

with Helm's form factor F, the nuclear spin J, and a0, a1 = sqrt(sigma_sd_p) +- sd_sign sqrt(sigma_sd_n).
`WITH_ELECTRONS` adds the cross section on an electron, which makes no nucleus recoil.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import sqrt

from ...aliases import Array
from ...errors import InputError
from ...parameters import COMMON, HUGE, Parameter
from ..constants import ELECTRON_MASS, PROTON_MASS
from ..nuclei import Isotope, helm, spin_structure
from .interaction import Interaction, Term

F_P, F_N, _A_P, _A_N, F_E = range(5)
_CM2 = r"\,[\mathrm{cm}^2]"
_CROSS_SECTION = (0.0, 0.0, 1.0, "a cross section in cm^2, from 0 to 1")


def _amplitudes(values: Mapping[str, float]) -> tuple[float, ...]:
    """f_p, f_n, a_p and a_n, in cm."""
    f_p, a_n = sqrt(values["sigma_si"]), sqrt(values["sigma_sd_n"])
    return (
        f_p,
        f_p * float(values["fn_fp"]),
        sqrt(values["sigma_sd_p"]),
        -a_n if values["sd_sign"] < 0 else a_n,
    )


def _amplitudes_with_electrons(values: Mapping[str, float]) -> tuple[float, ...]:
    """The same, and f_e = sqrt(sigma_e) mu_p / mu_e, with which electrons share the nucleons' prefactor."""
    on_nucleons, m_chi = _amplitudes(values), values["m_chi"]
    if values.get("m_mediator") == 0 and any(on_nucleons):
        raise InputError(
            "m_mediator = 0 is for sigma_e alone: a cross section on a nucleon is defined at zero momentum "
            "transfer, where it would be infinite. Give a small positive mass, such as 1e-9 GeV."
        )
    reduced_masses = PROTON_MASS * (m_chi + ELECTRON_MASS) / (ELECTRON_MASS * (m_chi + PROTON_MASS))
    return *on_nucleons, sqrt(values["sigma_e"]) * reduced_masses


def _terms(isotope: Isotope, q: Array) -> Iterator[Term]:
    protons, neutrons, form = isotope.Z, isotope.A - isotope.Z, helm(isotope, q)
    yield Term(F_P, F_P, False, protons**2 * form)
    yield Term(F_P, F_N, False, 2 * protons * neutrons * form)
    yield Term(F_N, F_N, False, neutrons**2 * form)
    if isotope.spin_fit:
        s00, s01, s11 = (spin_structure(isotope, q, part) for part in ("S00", "S01", "S11"))
        yield Term(_A_P, _A_P, False, s00 + s01 + s11)
        yield Term(_A_P, _A_N, False, 2 * (s00 - s11))
        yield Term(_A_N, _A_N, False, s00 - s01 + s11)


STANDARD = Interaction(
    name="cross sections",
    parameters={
        "sigma_si": Parameter(*_CROSS_SECTION, r"\sigma_\mathrm{SI}" + _CM2),
        "fn_fp": Parameter(1.0, -HUGE, HUGE, "a finite number", "f_n/f_p"),
        "sigma_sd_p": Parameter(*_CROSS_SECTION, r"\sigma_\mathrm{SD}^p" + _CM2),
        "sigma_sd_n": Parameter(*_CROSS_SECTION, r"\sigma_\mathrm{SD}^n" + _CM2),
        "sd_sign": Parameter(
            1.0, -HUGE, HUGE, "+1 or -1", r"\mathrm{sgn}(a_n/a_p)", lambda sign: abs(sign) == 1
        ),
    },
    strengths=("sigma_si", "sigma_sd_p", "sigma_sd_n"),
    power=1,
    size=4,
    amplitudes=_amplitudes,
    terms=_terms,
    lacks=lambda isotope, name: name != "sigma_si" and isotope.has_spin and not isotope.spin_fit,
    data="spin structure factor",
)
WITH_ELECTRONS = replace(
    STANDARD,
    name="cross sections on nucleons and electrons",
    parameters={
        **STANDARD.parameters,
        "sigma_e": Parameter(*_CROSS_SECTION, r"\bar\sigma_e" + _CM2),
        "m_mediator": COMMON["m_mediator"]._replace(
            lowest=0.0, meaning="a mass in GeV: 0 if it is ultralight, or .inf if it is heavy"
        ),
    },
    strengths=(*STANDARD.strengths, "sigma_e"),
    size=5,
    amplitudes=_amplitudes_with_electrons,
    lacks=lambda isotope, name: name != "sigma_e" and STANDARD.lacks(isotope, name),
)
