"""Lab-frame speed densities of Gaussian halos that are cut at the escape speed. Speeds are in km/s."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, legendre
from scipy.special import i0e

from ..aliases import Array
from ..numerics.compiled import inlined, kernel, reordering
from ..numerics.elementary import exp, log, polynomial

# SHM++ (Evans, O'Hare and McCabe, arXiv:1810.11468): the Gaia Sausage's share and anisotropy.
ETA, ANISOTROPY = 0.2, 0.9

_NODES, _WEIGHTS = (np.ascontiguousarray(x) for x in legendre.leggauss(16))
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_REACH = 14.0  # an integral over a Gaussian stops where its exponent has fallen by this much
# Compiled code has no Bessel function: exp(-z) I0(z) / sqrt(y) as a polynomial in y = 2 / (2 + z).
_BESSEL = (
    Chebyshev.interpolate(lambda y: i0e(2 / y - 2) / np.sqrt(y), 14, domain=[0, 1])
    .convert(kind=Polynomial)
    .coef
)


@inlined
def ln_maxwellian(u: float, v0: float, v_esc: float, v_lab: float) -> float:
    """ln of u^2 times the integral of exp(-v^2 / v0^2) over the directions of a lab velocity of speed u:

    pi v0^2 u / v_lab * [exp(-(u - v_lab)^2 / v0^2) - exp(-min(u + v_lab, v_esc)^2 / v0^2)].
    """
    slowest = (u - v_lab) ** 2
    spread = min(4 * u * v_lab, v_esc**2 - slowest) * (1 / v0**2)
    return log(math.pi * v0**2 / v_lab * u * _one_minus_exp(spread)) - slowest * (1 / v0**2)


@inlined
def _one_minus_exp(x: float) -> float:
    """1 - exp(-x), also for tiny x."""
    return x * (1 - x / 2) if x < 1e-5 else 1 - exp(-x)


@kernel
def ln_shm_plus_plus(speeds: Array, v0: float, v_esc: float, v_lab: float, out: Array) -> None:
    """Write the ln density of SHM++ at these lab speeds."""
    radial = (3 - 2 * ANISOTROPY) / (3 * v0**2)  # 1 / (2 sigma_r^2)
    tangential = radial / (1 - ANISOTROPY)
    round_share = math.log((1 - ETA) / _norm(1 / v0**2, 1 / v0**2, v_esc))
    sausage_share = math.log(ETA / _norm(radial, tangential, v_esc))
    for i in range(len(speeds)):
        out[i] = np.logaddexp(
            round_share + ln_maxwellian(speeds[i], v0, v_esc, v_lab),
            sausage_share + _ln_sausage(speeds[i], radial, tangential, v_esc, v_lab, _NODES),
        )


@kernel
def _norm(radial: float, tangential: float, v_esc: float) -> float:
    """The integral of exp(-radial v_r^2 - tangential v_t^2) over the bound velocities."""
    top = min(v_esc, math.sqrt(_REACH / radial))
    total = 0.0
    for j in range(len(_NODES)):
        v_r2 = (top * _NODES[j]) ** 2
        total += _WEIGHTS[j] * exp(-radial * v_r2) * _one_minus_exp(tangential * (v_esc**2 - v_r2))
    return 2 * math.pi / tangential * top * total


@reordering
def _ln_sausage(
    u: float, radial: float, tangential: float, v_esc: float, v_lab: float, nodes: Array
) -> float:
    """As `ln_maxwellian`, for the Gaussian of `_norm` and a detector that moves along phi.

    The azimuth about that motion gives a Bessel function. It leaves a Gaussian in t, the lab velocity's
    component along the motion.
    """
    excess = tangential - radial
    centre = -v_lab * tangential / excess
    low, high = -u, min(u, (v_esc**2 - u**2 - v_lab**2) / (2 * v_lab))
    if high <= low:
        return -np.inf
    nearest = min(max(centre, low), high)
    least = excess * (nearest - centre) ** 2
    reach = math.sqrt((least + _REACH) / excess)
    low, high = max(low, centre - reach), min(high, centre + reach)
    total = 0.0
    for j in range(len(nodes)):  # an argument, since a loop of known length is unrolled and not vectorised
        t = low + (high - low) * nodes[j]
        y = 4 / (4 + excess * (u * u - t * t))
        total += _WEIGHTS[j] * exp(least - excess * (t - centre) ** 2) * math.sqrt(y) * polynomial(_BESSEL, y)
    peak = -tangential * (nearest + v_lab) ** 2 - radial * (u * u - nearest**2)
    return math.log(2 * math.pi * u * max(high - low, 0.0) * total) + peak
