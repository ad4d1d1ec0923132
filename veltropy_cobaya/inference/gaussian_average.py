"""The average of a likelihood over two standard Gaussians."""

import math
from collections.abc import Callable
from functools import cache
from itertools import product

from scipy.special import logsumexp

from ..errors import log

_COARSEST, _HALVINGS = 64, 6  # the first grid's step, in those of the finest
_END = 5 * _COARSEST  # so that the first grid has 11 points a side
_ACCURACY = 0.004  # in ln, on the coarser grids; the finer one is at least twice as good
_EXCLUDED, _ROUGHNESS = 3.0, 0.03  # further below the reference, the error may be this share of the rest
_DEPTH = 12.0  # in ln: what lies this far below the integrand's peak is left out


def ln_gaussian_average(
    ln_p: Callable[[tuple[float, float]], float], reach: float, reference: float = -math.inf
) -> float:
    """ln of the mean of p over two standard Gaussians, cut at `reach`.

    The trapezoid rule is applied only where the integrand matters, and is halved until each of the four grids
    of twice its step agrees with it. Far below `reference`, such as ln L without signal, it may be rough.
    """
    unit, terms = reach / _END, {}

    def add(point: tuple[int, ...]) -> float:
        x, y = point[0] * unit, point[1] * unit
        on_edges = sum(abs(i) == _END for i in point)
        terms[point] = ln_p((x, y)) - (x * x + y * y) / 2 - on_edges * math.log(2)
        return terms[point]

    def estimate(step: int, shift: tuple[int, ...] = (0, 0)) -> float:
        own = [term for (i, j), term in terms.items() if (i % step, j % step) == shift]
        return float(logsumexp(own or [-math.inf])) + math.log((step * unit) ** 2 / (2 * math.pi))

    top = max(map(add, product(range(-_END, _END + 1, _COARSEST), repeat=2)))
    last = estimate(_COARSEST)
    if top == -math.inf:
        return last
    for step in (_COARSEST >> k for k in range(1, _HALVINGS + 1)):
        waiting = sorted(terms, key=terms.__getitem__)  # the highest is taken first
        while waiting:
            i, j = point = waiting.pop()
            if terms[point] > top - _DEPTH:
                for near in product((i - step, i, i + step), (j - step, j, j + step)):
                    if near not in terms and max(map(abs, near)) <= _END:
                        top = max(top, add(near))
                        waiting.append(near)
        last = estimate(step)
        change = max(abs(estimate(2 * step, shift) - last) for shift in product((0, step), repeat=2))
        if change < _ACCURACY + _ROUGHNESS * max(reference - last - _EXCLUDED, 0.0):
            return last
    _warn_of_no_convergence()
    return last


@cache
def _warn_of_no_convergence() -> None:
    log.warning(
        "The average over v0 and v_esc did not converge at some signals, where the likelihood changes too "
        "sharply with them. Check the result by profiling them, or sample them in a chain."
    )
