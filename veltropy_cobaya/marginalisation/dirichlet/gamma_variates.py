"""Gamma variates that follow their shape smoothly, as rejection's do not.

One of shape a is one of shape a + 1 times u^(1 / a). From shape 1 up, the logarithm of a quantile is nearly a
polynomial in the normal one and in 1 / sqrt(shape). Our fit is good to 2e-4 within three standard deviations.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyvander2d
from scipy.special import gammaincinv, ndtr

from ...aliases import Array
from ...numerics.compiled import kernel
from ...numerics.elementary import polynomial

_REACH = 6.0  # of the fit, in standard deviations
_WIDTH_TERMS, NORMAL_TERMS = 8, 13  # of the polynomial, in each of its two variables


def _fit() -> Array:
    """ln(quantile / shape) over the width 1 / sqrt(shape), in powers [of x / _REACH, of the width]."""
    x, width = (grid.ravel() for grid in np.meshgrid(chebpts1(40), (1 + chebpts1(16)) / 2))
    values = np.log(gammaincinv(width**-2, ndtr(_REACH * x)) * width**2) / width
    basis, care = (
        polyvander2d(x, width, [NORMAL_TERMS - 1, _WIDTH_TERMS - 1]),
        np.exp(-((_REACH * x) ** 2) / 8),
    )
    return np.linalg.lstsq(basis * care[:, None], values * care, rcond=None)[0].reshape(NORMAL_TERMS, -1)


_COEFFICIENTS = _fit()


@kernel
def quantile_series(shape: float, series: Array) -> None:
    """Write the NORMAL_TERMS numbers that `ln_gamma_variates` needs for this shape."""
    width = 1 / math.sqrt(1 + shape)
    for n in range(NORMAL_TERMS):
        series[n] = width * polynomial(_COEFFICIENTS[n], width)
    series[0] += math.log1p(shape)


@kernel
def ln_gamma_variates(shape: float, series: Array, normals: Array, ln_uniforms: Array, out: Array) -> None:
    """Write the logarithms of variates of rate 1, each from one normal number and one uniform one."""
    for j in range(len(out)):
        x, value = min(max(normals[j] * (1 / _REACH), -1.0), 1.0), 0.0
        for n in range(NORMAL_TERMS - 1, -1, -1):
            value = value * x + series[n]
        out[j] = value + ln_uniforms[j] * (1 / shape)
