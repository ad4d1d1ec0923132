"""What a parameter is, and those that every interaction has."""

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .aliases import Array
from .errors import InputError, is_number, log
from .numerics.compiled import kernel

TINY, HUGE = sys.float_info.min, sys.float_info.max


class Parameter(NamedTuple):
    """A parameter's default, or NaN if it has none, and its physical range."""

    default: float
    lowest: float
    highest: float
    meaning: str  # completes "Give ..."
    latex: str  # with its unit
    may_be_fixed_at: Callable[[float], bool] | None = None  # for one whose true values are discrete


_SPEED = (TINY, HUGE, "a positive, finite speed in km/s")
_KM_S = r"\,[\mathrm{km/s}]"
COMMON = {
    "m_chi": Parameter(math.nan, TINY, HUGE, "a positive, finite mass in GeV", r"m_\chi\,[\mathrm{GeV}]"),
    "m_mediator": Parameter(
        math.inf,
        TINY,
        math.inf,
        "a positive mass in GeV, or .inf for a contact interaction (0 is for sigma_e alone)",
        r"m_\phi\,[\mathrm{GeV}]",
    ),
    "delta": Parameter(0.0, -HUGE, HUGE, "a finite energy in keV", r"\delta\,[\mathrm{keV}]"),
    "beta": Parameter(
        math.nan, 1.0, math.inf, "a number from 1 up, or .inf for the default halo alone", r"\beta"
    ),
    "v0": Parameter(235.0, *_SPEED, "v_0" + _KM_S),
    "v_esc": Parameter(550.0, *_SPEED, r"v_\mathrm{esc}" + _KM_S),
    "v_lab": Parameter(235.0, 0.0, HUGE, "a finite speed in km/s, from 0 up", r"v_\mathrm{lab}" + _KM_S),
    "rho0": Parameter(
        0.3, 0.0, HUGE, "a finite density in GeV/cm^3, from 0 up", r"\rho_0\,[\mathrm{GeV/cm^3}]"
    ),
    "dm_fraction": Parameter(1.0, 0.0, 1.0, "a fraction from 0 to 1", r"f_\chi"),
}
_SPEEDS = ("v0", "v_esc", "v_lab")
UNCERTAINTIES = {"v0": 20.0, "v_esc": 35.0}  # km/s, one standard deviation


class Point(NamedTuple):
    """The values of `COMMON`, as compiled code reads them."""

    m_chi: float
    m_mediator: float
    delta: float
    beta: float
    v0: float
    v_esc: float
    v_lab: float
    rho0: float
    dm_fraction: float


def point_of(values: Mapping[str, float]) -> Point:
    return Point(*(float(values.get(name, COMMON[name].default)) for name in Point._fields))


@kernel
def is_physical(values: Array, bounds: Array) -> bool:
    """Whether values lie within their rows of bounds. NaN is a fault upstream, and no mere excursion."""
    inside = True
    for i in range(len(bounds)):
        if math.isnan(values[i]):
            raise ArithmeticError("a parameter is missing or NaN")
        inside &= bounds[i, 0] <= values[i] <= bounds[i, 1]
    return inside


def checked(values: Mapping[str, Any], known: Mapping[str, Parameter] = COMMON) -> dict[str, float]:
    """Fixed values of parameters as floats, refused by name unless they are physical."""
    for name, value in values.items():
        if name not in known:
            raise InputError(f"There is no parameter '{name}'. Choose from {', '.join(known)}.")
        _, lowest, highest, meaning, _, allowed = known[name]
        if not is_number(value, lowest, highest) or (allowed and not allowed(value)):
            raise InputError(f"{name} = {value!r} is outside its physical range. Give {meaning}.")
        if name in _SPEEDS and 0 < value < 0.01:
            log.warning(
                "%s = %g is read as km/s. If it is in units of c, multiply it by 299792.", name, value
            )
    return {name: float(value) for name, value in values.items()}
