"""The probability of one bin's count q at a known mean signal s. A bin's likelihood is decided here alone.

    P(q | s) = Poisson(q | b + s)                              for a known background b,
    P(q | s) = integral of Poisson(q | b' + s) Gamma(b') db'   if b has a `background_error`,
    P(q | s) = Poisson(q | max(q, b + s))                      with an `unknown_background`.

The first is the likelihood of section 3 of arXiv:1809.02323. The last is the first at its greatest over any
further background (arXiv:1705.07920). All counts and means are numbers of events.

Another kind of bin gets a field in `BIN`, and its case in `is_poisson`, `ln_count`, `ln_background`,
`least_mean`, `poisson_background`, `needs_signal` and `knot_spacing`; and in `data_sets`, for its mock
counts. The rest of the package assumes that ln P(q | s) is nearly concave in s, and that
ln P(0 | s) = ln P(0 | 0) - s. The exact sums also assume that the counts of signal and background add, which
`obstacle_to_adding` checks.
"""

import math

from ..aliases import Array, Record
from ..numerics.compiled import inlined, kernel
from ..numerics.elementary import ln_factorial, log

NEGLIGIBLE_ERROR = 1e-12  # of the background: such a gamma distribution cannot be told from a known value
FEW_BINS = 8  # more than this are a spectrum, in which the quadrature gives no one bin much care
_STIRLING_SHAPE = 1e5  # from here on, a difference of lgamma would cancel
_MAX_SUMMED_COUNT = 1e5  # beyond it, integrating over the background is quicker than summing over its counts
_LAST_TERM = 1e-20  # of the largest, at which that sum ends
_KNOTS_PER_E_FOLD = 6  # of the signal, in a bin of few counts, for a cubic to follow ln P


@inlined
def ln_poisson(n: float, mean: float) -> float:
    """n ln(mean) - mean - ln n!"""
    return (n * math.log(mean) - ln_gamma_1p(n) if n else 0.0) - mean


@inlined
def ln_gamma_1p(n: float) -> float:
    """ln n!, for a fractional n too."""
    return ln_factorial(int(n)) if n < 1e9 and n == int(n) else math.lgamma(n + 1)


@kernel
def ln_background(n: float, bin: Record) -> float:
    """ln P(n background events): negative binomial if the mean is gamma-distributed, else Poisson."""
    if is_poisson(bin):
        return ln_poisson(n, bin.background)
    shape, scale = gamma_prior(bin)
    if shape < _STIRLING_SHAPE:
        rising = math.lgamma(shape + n) - math.lgamma(shape) - n * math.log(shape)
    else:  # Stirling's series, where that difference would cancel
        rising = (shape + n - 0.5) * math.log1p(n / shape) - n - n / (12 * shape * (shape + n))
    return rising + n * math.log(bin.background) - ln_gamma_1p(n) - (shape + n) * math.log1p(scale)


@kernel
def ln_count(bin: Record, signal: float) -> float:
    """ln P(q | s) at the mean `signal` s. The count q may be fractional.

    With a gamma prior, this is the sum over n of NegativeBinomial(n) Poisson(q - n | s).
    """
    if is_poisson(bin):
        return ln_poisson(bin.observed, max(bin.background + signal, least_mean(bin)))
    if signal == 0:
        return ln_background(bin.observed, bin)
    q = int(min(bin.observed, _MAX_SUMMED_COUNT))
    if q != bin.observed:
        return _ln_count_by_quadrature(bin, signal)
    # Sum over the number n of background events, outwards from the largest term. Term n + 1 is term n
    # times odds (n + shape) (q - n) / (n + 1), and that ratio falls through 1 at the root of a quadratic.
    shape, scale = gamma_prior(bin)
    odds = scale / (1 + scale) / max(signal, 1e-100)
    half = (q - shape - 1 / odds) / 2
    product = shape * q - 1 / odds
    root = math.sqrt(max(half * half + product, 0.0))
    crossing = half + root if half >= 0 else product / (root - half)
    peak = int(min(max(crossing + 1, 0.0), q)) if half * half + product > 0 else 0
    total = term = 1.0
    for n in range(peak, q):
        term *= odds * (n + shape) * (q - n) / (n + 1)
        total += term
        if term < _LAST_TERM:
            break
    term = 1.0
    for n in range(peak - 1, -1, -1):
        term /= odds * (n + shape) * (q - n) / (n + 1)
        total += term
        if term < _LAST_TERM:
            break
    return ln_background(float(peak), bin) + ln_poisson(float(q - peak), signal) + math.log(total)


@kernel
def _ln_count_by_quadrature(bin: Record, signal: float) -> float:
    """The integral of Poisson(q | b + s) Gamma(b) db, by the trapezoid rule in ln b, outwards from its
    peak."""
    q, (shape, scale) = bin.observed, gamma_prior(bin)
    damped = scale / (1 + scale)
    half = (damped * (shape + q) - signal) / 2
    root = math.hypot(half, math.sqrt(shape * damped * signal))
    peak = half + root if half >= 0 else shape * damped * signal / (root - half)
    share, ratio = peak / (peak + signal), peak / bin.background
    step, total = 0.5 / math.sqrt(4 + shape + q * share * share), 1.0
    for direction in (step, -step):
        x, term = 0.0, 1.0
        while term > 1e-13 * min(shape, 1.0):
            x += direction
            rise, background = math.expm1(x), peak * math.exp(x)
            ln_mean = (
                math.log1p(share * rise) if x > -1 else math.log((background + signal) / (peak + signal))
            )
            term = math.exp(shape * (x - rise) + q * (ln_mean - share * rise))
            total += term
            if background <= 1e-9 * min(damped, signal / (q + 1)):  # the rest is a geometric series
                total += term / math.expm1(shape * step)
                break
    if shape < 1e4:
        ln_norm = shape * (math.log(shape) - 1) - math.lgamma(shape)
    else:
        ln_norm = math.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape)
    ln_prior = ln_norm + shape * (math.log(ratio) - (ratio - 1))
    return ln_prior + ln_poisson(q, peak + signal) + math.log(total * step)


@inlined
def is_poisson(bin: Record) -> bool:
    """Whether P(q | s) is Poisson(q | b + s), once b + s has reached the `least_mean`."""
    return bin.background_error <= NEGLIGIBLE_ERROR * bin.background


@inlined
def least_mean(bin: Record) -> float:
    """The count to which an unknown background tops up b + s; 0 if there is none."""
    return bin.observed if bin.unknown_background else 0.0


def obstacle_to_adding(bins: Array) -> str | None:
    """Why the counts are not a sum of signal counts and independent background counts, if they are not."""
    is_topped_up = bins["unknown_background"] & (bins["observed"] > 0)
    return "a bin with events has an unknown background" if is_topped_up.any() else None


@kernel
def gamma_prior(bin: Record) -> tuple[float, float]:
    """The shape (b / error)^2 and the scale error^2 / b of the background's gamma distribution."""
    return (bin.background / bin.background_error) ** 2, bin.background_error**2 / bin.background


@kernel
def add_ln_counts(w: Array, bins: Array, terms: Array) -> None:
    """Add to terms[i] the sum over bins k of ln P(q_k | w[k, i])."""
    for k in range(len(bins)):
        q, background, signal = bins[k].observed, bins[k].background, w[k]
        if q > 0 and is_poisson(bins[k]):
            ln_factorial, least = ln_gamma_1p(q), least_mean(bins[k])
            for i in range(len(terms)):
                mean = max(background + signal[i], least)
                terms[i] += q * log(mean) - mean - ln_factorial
        else:
            for i in range(len(terms)):
                terms[i] += ln_count(bins[k], signal[i])


@inlined
def poisson_background(bin: Record) -> float:
    """The background that a bin surely has, for the quadrature's Poisson surrogate. It is never quite 0."""
    return 1e-300 + (0.0 if bin.background_error else bin.background)


@inlined
def needs_signal(bin: Record) -> bool:
    """Whether a bin's count is impossible without a signal."""
    return bin.observed > 0 and bin.background == 0 and not bin.unknown_background


@kernel
def knot_spacing(bin: Record) -> tuple[float, float]:
    """Where to interpolate ln P(q | s) of a bin that is not Poisson: at s = scale (exp(n / density) - 1).

    The curve starts to bend when the signal rivals the background that the counts imply, and bends most
    where the signal leaves the background no room.
    """
    q, (shape, scale) = bin.observed, gamma_prior(bin)
    density = _KNOTS_PER_E_FOLD * math.sqrt(math.sqrt(1 + q) + q / max(math.sqrt(shape), 1.0))
    return scale / (1 + scale) * (shape + q * min(shape, 1.0) ** 2), density


@inlined
def deviance_of_ratio(ratio: float) -> float:
    """r - 1 - ln r: half the Poisson deviance for each count, where r times the count is expected."""
    return ratio - 1 - log(ratio)
