"""Spin-independent and spin-dependent scattering, in terms of cross sections on a nucleon in cm^2.

    R_A = sigma_si (Z + (A - Z) fn_fp)^2 F^2(q) + 4 pi / (3 (2J + 1)) (a0^2 S00 + a0 a1 S01 + a1^2 S11),

with Helm's form factor F, the nuclear spin J, and a0, a1 = sqrt(sigma_sd_p) +- sd_sign sqrt(sigma_sd_n).
"""

from collections.abc import Iterator, Mapping
from math import sqrt

from ...aliases import Array
from ...parameters import HUGE, Parameter
from ..nuclei import Isotope, helm, spin_structure
from .interaction import Interaction, Term

_F_P, _F_N, _A_P, _A_N = range(4)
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


def _terms(isotope: Isotope, q: Array) -> Iterator[Term]:
    protons, neutrons, form = isotope.Z, isotope.A - isotope.Z, helm(isotope, q)
    yield Term(_F_P, _F_P, False, protons**2 * form)
    yield Term(_F_P, _F_N, False, 2 * protons * neutrons * form)
    yield Term(_F_N, _F_N, False, neutrons**2 * form)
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
