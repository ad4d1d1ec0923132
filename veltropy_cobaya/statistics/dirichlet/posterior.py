"""Halos from the posterior, by resampling weighted draws."""

import math

import numpy as np
from scipy.special import log_ndtr

from ...aliases import Array
from ...numerics.compiled import entry
from ..sampled.posterior import halo_draws as quanta_draws
from ..sampled.posterior import resample
from .halos import BLOCK, COLUMNS, Numbers
from .outcomes import NONE
from .sampling import fixed_numbers, make_draws, weigh_block
from .total import ENDLESS, without_draws

_CHUNK = 2**20  # numbers at a time


def halo_draws(
    ln_weights: Array, w: Array, bins: Array, beta: float, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Nodes and weights, each [draw, atom]. An atom is all the weight on one node."""
    # The priors agree at the ends of beta's range, and on which counts are impossible.
    if beta == 1 or beta >= ENDLESS or without_draws(ln_weights, w, bins, float(beta), *NONE) == -np.inf:
        return quanta_draws(ln_weights, w, bins, np.inf if beta >= ENDLESS else 1.0, size, rng)

    def propose(chunk: int) -> tuple[Array, Array, Array]:
        normals = rng.standard_normal((COLUMNS, math.ceil(chunk / BLOCK) * BLOCK))
        numbers = fixed_numbers(1024)._replace(normals=normals, ln_uniforms=log_ndtr(normals))
        shares, ln_found = _weighted(ln_weights, w, bins, float(beta), numbers, int(rng.integers(2**62)))
        return np.broadcast_to(np.arange(len(w.T)), (chunk, len(w.T))), shares[:chunk], ln_found[:chunk]

    return resample(propose, size, rng, max(_CHUNK // len(ln_weights), 1))


@entry
def _weighted(
    ln_weights: Array, w: Array, bins: Array, beta: float, numbers: Numbers, seed: int
) -> tuple[Array, Array]:
    """A halo [draw, node] for each draw of the numbers, and ln of its weight."""
    draws, size = make_draws(ln_weights, w, bins, beta), numbers.normals.shape[1]
    shares, ln_found = np.empty((size, len(ln_weights))), np.empty(size)
    for first in range(0, size, BLOCK):
        weigh_block(draws, numbers, first, seed + first)
        for j in range(BLOCK):
            ln_found[first + j] = draws.ln_true[j]
            for i in range(len(ln_weights)):
                shares[first + j, i] = draws.block.shares[i, j]
    return shares, ln_found
