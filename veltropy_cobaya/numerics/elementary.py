"""Arithmetic for the hot loops.

The compiler cannot vectorise calls to the C library's exp and log, which would then take a third of the
time. These are branch-free, and good to a few units in the last place.
"""

import math

import numba
import numpy as np

from ..aliases import Array
from .compiled import inlined, kernel, reordering

_LN2_HIGH = float.fromhex("0x1.62e42fp-1")  # short enough to multiply by a whole number exactly
_LN2_LOW = 2.7897668087737545e-08  # ln 2 - _LN2_HIGH
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the lowest bits
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_EXP_SERIES = np.array([1 / math.factorial(n) for n in range(13)])
_ARTANH_SERIES = np.array([2 / (2 * n + 1) for n in range(10)])
_LN_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(128)])


@numba.njit(inline="always")  # earlier than `inlined` does it, so that the loop's length is known
def polynomial(coefficients: Array, x: float) -> float:
    """The value of a polynomial, lowest power first."""
    value = coefficients[len(coefficients) - 1]
    for n in range(len(coefficients) - 2, -1, -1):
        value = value * x + coefficients[n]
    return value


@inlined
def exp(x: float) -> float:
    """exp(x) for x below 709. What would be subnormal is zero."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    n = rounded - _ROUNDER
    two_to_n = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    value = polynomial(_EXP_SERIES, x - n * _LN2_HIGH - n * _LN2_LOW) * two_to_n
    return 0.0 if x < -708 else value


@inlined
def log(x: float) -> float:
    """ln(x) for finite x, and -inf for anything below the smallest normal number."""
    bits = np.float64(x).view(np.int64)
    n = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (n << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    value = s * polynomial(_ARTANH_SERIES, s * s) + np.int32(n) * math.log(2) + (x - x)  # keeps a NaN
    return -np.inf if x < 2.3e-308 else value


@inlined
def ln_factorial(n: int) -> float:
    """ln n!"""
    return _LN_FACTORIALS[n] if n < len(_LN_FACTORIALS) else math.lgamma(n + 1.0)


@reordering
def dot(a: Array, b: Array) -> float:
    """The scalar product over the length of a."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@reordering
def total_of(values: Array) -> float:
    """The sum, in whichever order is fastest."""
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel
def sort(values: Array) -> None:
    """Shell's sort, in place. numba's own allocates, and takes seconds to compile."""
    gap = len(values)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 12 else 1
        for i in range(gap, len(values)):
            while i >= gap and values[i - gap] > values[i]:
                values[i - gap], values[i] = values[i], values[i - gap]
                i -= gap


@inlined
def largest(values: Array) -> float:
    """The maximum, or -inf of nothing."""
    top = -np.inf
    for i in range(len(values)):
        top = values[i] if values[i] > top else top
    return top


@kernel
def log_sum_exp(terms: Array) -> float:
    """ln of the sum of exp(terms), which are overwritten."""
    top = max(largest(terms), -1e308)
    for i in range(len(terms)):
        terms[i] = exp(terms[i] - top)
    return top + math.log(total_of(terms))


@kernel
def normalise(ln_p: Array, p: Array) -> float:
    """Write the probabilities, and return ln of the sum that normalised them."""
    top = largest(ln_p)
    for i in range(len(p)):
        p[i] = ln_p[i] - top
    for i in range(len(p)):
        p[i] = exp(p[i]) if p[i] > -500 else 0.0  # no slow, subnormal products
    total = total_of(p)
    for i in range(len(p)):
        p[i] *= 1 / total
    return top + math.log(total)
