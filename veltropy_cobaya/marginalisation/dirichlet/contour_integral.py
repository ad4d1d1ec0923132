"""The likelihood of a few counts, as a contour integral.

A Dirichlet process is a gamma process whose total is held at 1. Undoing that condition's Laplace transform,

    mean of exp(-f.h) = Gamma(alpha) / (2 pi i) * integral of exp(z - alpha < ln(z + h) >) dz.

With h = sum_k w_k (1 - y_k), the coefficients of y are the probabilities of the signal counts. We integrate
by parts, which is the same as asking for one count in a further bin with w = 1. The integrand is then of
order alpha, as the result is, and nothing cancels as beta nears 1.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...aliases import Array
from ...counting.count_model import ln_background
from ...numerics.compiled import allocating, inlined, kernel
from ...numerics.elementary import dot, log, polynomial, total_of
from .outcomes import Outcomes
from .rates import find_z, shapes_of, subtract_least

# From the saddle, the integrand falls along any ray that leans left by up to pi / 4. The path is a hyperbola
# that leans by half of that, so the trapezium rule's error goes as exp(-2 pi _LEAN / step).
_CONTOUR_ANGLE = math.pi / 8
_STEPS = (0.3, 0.15, 0.075, 0.0375)  # of that rule, in the hyperbola's parameter: each halves the last
_ACCURACY = 1e-5  # relative, far below any tolerance
_PATH_END = 30.0  # in that parameter; the integrand has vanished long before
_ARCTAN_SERIES = np.array([(-1) ** n / (2 * n + 1) for n in range(13)])


class Integrand(NamedTuple):
    """The integrand about a point z0 on the real axis, and workspace to evaluate it."""

    shapes: Array  # alpha times each node's weight
    inverse_rates: Array  # 1 / (z0 + h) at each node
    terms: Array  # [outcome, node]: each node's term in the exponent's series at z0, times its degree
    background_terms: Array  # [outcome]: that the backgrounds supply the other counts, over the largest
    outcomes: Outcomes
    real: Array  # [degree, node]: the powers of (z0 + h) / (z + h)
    imag: Array
    exponent: Array  # [outcome]: the series at z
    series: Array  # [outcome]: and its exponential


@allocating
def contour_integral(ln_weights: Array, w: Array, bins: Array, alpha: float, outcomes: Outcomes) -> float:
    """ln L, for bins sorted by `sorted_bins`. It is NaN where the integral would be lost in rounding."""
    h, shapes = np.zeros(len(ln_weights)), shapes_of(ln_weights, alpha)
    for k in range(len(bins)):
        for i in range(len(h)):
            h[i] += w[k, i]
    least = subtract_least(ln_weights, h)
    z0, inverse_rates = find_z(shapes, h, 2.0), np.empty(len(h))
    ln_scale = math.lgamma(total_of(shapes)) + z0 - least
    for i in range(len(h)):
        inverse_rates[i] = 1 / (z0 + h[i])
        ln_scale += shapes[i] * log(inverse_rates[i])
    integrand, ln_chance = _expand(shapes, inverse_rates, w, bins, outcomes)
    loglike = ln_scale + ln_chance + _ln_integral(integrand, z0)
    for ln_weight in ln_weights:
        if loglike < -600 and -np.inf < ln_weight < -650:  # a shape that underflowed may have mattered
            return np.nan
    return loglike


@allocating
def _expand(
    shapes: Array, inverse_rates: Array, w: Array, bins: Array, outcomes: Outcomes
) -> tuple[Integrand, float]:
    """The integrand, and ln of the scale that was taken out of it."""
    (size, axes), nodes = outcomes.counts.shape, len(shapes)
    ratios, ln_units = np.empty((axes, nodes)), np.empty(axes)
    for k in range(axes):  # each y has a unit that keeps its powers within range
        unit = 1e-300
        for i in range(nodes):
            ratios[k, i] = inverse_rates[i] * (w[k, i] if k < axes - 1 else 1.0)
            unit = max(unit, ratios[k, i])
        unit = max(unit, dot(shapes, ratios[k]) / outcomes.counts[size - 1, k])
        for i in range(nodes):
            ratios[k, i] /= unit
        ln_units[k] = math.log(unit)

    terms, background_terms, top = np.empty((size, nodes)), np.empty(size), -1e300
    for n in range(size):
        counts = outcomes.counts[n]
        background_terms[n] = ln_units[axes - 1] if counts[axes - 1] else -np.inf
        for k in range(axes - 1):
            background_terms[n] += (
                ln_background(bins[k].observed - counts[k], bins[k]) + counts[k] * ln_units[k]
            )
        top = max(top, background_terms[n])
        _fill_term(terms, n, shapes, ratios, outcomes)
    for n in range(size):
        background_terms[n] = math.exp(background_terms[n] - top)
    for k in range(axes - 1, len(bins)):
        top += ln_background(0.0, bins[k])
    real, imag = np.empty((outcomes.totals[-1] + 1, nodes)), np.empty((outcomes.totals[-1] + 1, nodes))
    exponent, series = np.empty(size, np.complex128), np.empty(size, np.complex128)
    return Integrand(
        shapes, inverse_rates, terms, background_terms, outcomes, real, imag, exponent, series
    ), top


@kernel
def _fill_term(terms: Array, n: int, shapes: Array, ratios: Array, outcomes: Outcomes) -> None:
    """A multinomial coefficient times the ratios' powers, from the outcome with one count fewer."""
    if n == 0:
        for i in range(len(shapes)):
            terms[0, i] = shapes[i]
        return
    one = outcomes.parts[outcomes.starts[n]]  # the first part is a single count, on the last axis with any
    k = 0
    while outcomes.counts[one, k] == 0:
        k += 1
    factor, fewer = outcomes.totals[n] / outcomes.counts[n, k], terms[n - one]
    for i in range(len(shapes)):
        terms[n, i] = fewer[i] * ratios[k, i] * factor


@kernel
def _ln_integral(integrand: Integrand, z0: float) -> float:
    """ln of the integral over 2 pi i. The poles lie at zero and to its left."""
    # Counts move the saddle to the right of z0. It is at least sqrt(z) wide.
    shift, ln_peak = 0.0, _ln_size(integrand, 0.0)
    while True:
        further = shift + math.sqrt(z0 + shift)
        ln_size = _ln_size(integrand, further)
        if not -np.inf < ln_size < ln_peak - 0.1:
            break
        shift, ln_peak = further, ln_size
    radius = min(2.5 * (z0 + shift), 4 * math.sqrt(z0 + shift))
    across, up = radius * math.sin(_CONTOUR_ANGLE), radius * math.cos(_CONTOUR_ANGLE)

    total = size = up / 2
    previous = np.inf
    for step in _STEPS:
        u = step
        while u < _PATH_END:
            z = complex(shift + across * (1 - math.cosh(u)), up * math.sinh(u))
            ln_factor, rest = _evaluate(integrand, z)
            term = cmath.exp(ln_factor - ln_peak) * rest * complex(-across * math.sinh(u), up * math.cosh(u))
            total += term.imag
            size += abs(term)
            if not abs(term) > 1e-3 * _ACCURACY * abs(total):
                break
            u += step if step == _STEPS[0] else 2 * step
        # Halving the step squares the error, as a share of what cancels.
        change = (step * total - previous) / (step * size)
        error = max(
            change**2,
            math.exp(-2 * math.pi * _CONTOUR_ANGLE / step),
            1e-15 * (1 + total_of(integrand.shapes)),
        )
        if error * size < _ACCURACY * total:
            return ln_peak + math.log(step * total / math.pi)
        previous = step * total
    return np.nan


@kernel
def _ln_size(integrand: Integrand, shift: float) -> float:
    ln_factor, rest = _evaluate(integrand, complex(shift))
    return ln_factor.real + log(rest.real)


@kernel
def _evaluate(integrand: Integrand, shift: complex) -> tuple[complex, complex]:
    """The integrand at z0 + shift: ln of its value without counts over that at z0, and the counts' factor."""
    shapes, inverse_rates, terms, background_terms, outcomes, real, imag, exponent, series = integrand
    ln_norms, angles = real[0], imag[0]  # no term has the power 0
    for i in range(len(shapes)):
        x, y = 1 + shift.real * inverse_rates[i], shift.imag * inverse_rates[i]
        ln_norms[i], angles[i] = log(x * x + y * y), _angle(x, y)
    for i in range(len(shapes)):
        x, y = 1 + shift.real * inverse_rates[i], shift.imag * inverse_rates[i]
        real[1, i], imag[1, i] = x * (1 / (x * x + y * y)), -y * (1 / (x * x + y * y))
    for degree in range(2, len(real)):
        _multiply(real[degree - 1], imag[degree - 1], real[1], imag[1], real[degree], imag[degree])

    series[0], total = 1.0, 0j
    for n in range(1, len(series)):
        degree, convolution = outcomes.totals[n], 0j
        exponent[n] = complex(dot(terms[n], real[degree]), dot(terms[n], imag[degree]))
        for part in outcomes.parts[outcomes.starts[n] : outcomes.starts[n + 1]]:
            convolution += exponent[part] * series[np.uint64(n - part)]
        series[n] = convolution * (1 / degree)
        total += background_terms[n] * series[n]
    return shift - complex(dot(shapes, ln_norms) / 2, dot(shapes, angles)), total


@inlined
def _multiply(a: Array, b: Array, c: Array, d: Array, real: Array, imag: Array) -> None:
    """Write (a + i b) (c + i d)."""
    for i in range(len(a)):
        real[i] = a[i] * c[i] - b[i] * d[i]
    for i in range(len(a)):
        imag[i] = a[i] * d[i] + b[i] * c[i]


@inlined
def _angle(x: float, y: float) -> float:
    """atan2(y, x) up to pi / 2 + _LEAN, in a form that vectorises. Adding the radius to x halves it."""
    x += math.sqrt(x * x + y * y)
    x += math.sqrt(x * x + y * y)
    tangent = y / (x + math.sqrt(x * x + y * y))
    return 8 * tangent * polynomial(_ARCTAN_SERIES, tangent * tangent)
