"""Equally likely halos from weighted ones: sampling importance resampling (Rubin 1987)."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from ...aliases import Array
from ...errors import log

CHUNK = 2**20  # numbers that are drawn at a time, which bounds the memory
_LEAST_BUDGET, _BUDGET_PER_HALO = 2**15, 32  # draws, after which a small effective sample is warned of
_FEW = 100  # halos, as are drawn at each of a chain's many points, where repeats do no harm


def resample(
    propose: Callable[[int], tuple[Array, Array, Array]], size: int, rng: np.random.Generator, most: int
) -> tuple[Array, Array]:
    """Draw until the effective sample is several times `size`, keeping only the halos chosen.

    `propose` gives the nodes, weights and finite ln importance weights of some halos: up to `most` at a time.
    """
    wanted, budget = 4 * size + _FEW, _LEAST_BUDGET + _BUDGET_PER_HALO * size
    done, ln_total, ln_squares = 0, -math.inf, -math.inf
    while not done or (2 * ln_total - ln_squares < math.log(wanted) and done < budget):
        chunk = min(max(done, 2 * wanted), most)
        *found, ln_found = propose(chunk)
        if not done:
            nodes, weights = (np.empty((size, part.shape[1]), part.dtype) for part in found)
        ln_sum = np.logaddexp.reduce(ln_found)
        ln_total = np.logaddexp(ln_total, ln_sum)
        ln_squares, done = np.logaddexp(ln_squares, np.logaddexp.reduce(2 * ln_found)), done + chunk
        replaced = rng.random(size) < math.exp(ln_sum - ln_total)
        chosen = rng.choice(chunk, replaced.sum(), p=softmax(ln_found))
        nodes[replaced], weights[replaced] = found[0][chosen], found[1][chosen]
    effective = math.exp(2 * ln_total - ln_squares)
    if size > max(_FEW, 2 * effective):
        log.warning(
            f"These {size} halos are worth about {effective:.0f} independent ones, since the counts rule out "
            "nearly all that the prior offers. For more, call again with other seeds."
        )
    return nodes, weights
