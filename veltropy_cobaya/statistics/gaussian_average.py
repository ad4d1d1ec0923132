"""The average of a likelihood over two standard Gaussians."""

import math
from collections.abc import Callable
from functools import cache
from itertools import product

from scipy.special import logsumexp

from ..errors import log

_COARSEST, _HALVINGS = 64, 6  # the first grid's step, in those of the finest
_END = 5 * _COARSEST  # so that the first grid has 11 points a side
_DEPTH = 12.0  # in ln: what lies this far below the integrand's peak is left out


def ln_gaussian_average(ln_p: Callable[[tuple[float, float]], float], reach: float) -> float:
    """ln of the mean of p over two standard Gaussians, cut at `reach`. It has the accuracy of ln L itself.

    The trapezoid rule is halved until it settles, and is applied only where the integrand matters.
    """
    unit, terms = reach / _END, {}

    def add(point: tuple[int, ...]) -> float:
        x, y = point[0] * unit, point[1] * unit
        on_edges = sum(abs(i) == _END for i in point)
        terms[point] = ln_p((x, y)) - (x * x + y * y) / 2 - on_edges * math.log(2)
        return terms[point]

    def estimate(step: int) -> float:
        return float(logsumexp([*terms.values()])) + math.log((step * unit) ** 2 / (2 * math.pi))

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
        change, last = abs(estimate(step) - last), estimate(step)
        if change < max(0.002, -last * (2e-4 if last > -100 else 0.01)):
            return last
    _warn_of_no_convergence()
    return last


@cache
def _warn_of_no_convergence() -> None:
    log.warning(
        "The average over v0 and v_esc did not converge, since the data fix them so closely. "
        "Profile them instead, or sample them in a chain."
    )
