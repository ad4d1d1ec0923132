"""Halos from the posterior, by resampling weighted draws."""

import math

import numpy as np
from scipy.special import log_ndtr

from ...aliases import Array
from ...numerics.compiled import entry
from ..importance.resampling import CHUNK, resample
from .dirichlet_sampling import make_draws, normal_table, weigh_block
from .draw_process import BLOCK, USED_COLUMNS, NormalTable


def dirichlet_halos(
    ln_weights: Array, w: Array, bins: Array, beta: float, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Nodes and weights, each [draw, atom]. An atom is all the weight on one node."""

    def propose(chunk: int) -> tuple[Array, Array, Array]:
        normals = rng.standard_normal((USED_COLUMNS, math.ceil(chunk / BLOCK) * BLOCK))
        numbers = normal_table(1024)._replace(normals=normals, ln_uniforms=log_ndtr(normals))
        shares, ln_found = _weighted(ln_weights, w, bins, float(beta), numbers, int(rng.integers(2**62)))
        return np.broadcast_to(np.arange(len(w.T)), (chunk, len(w.T))), shares[:chunk], ln_found[:chunk]

    return resample(propose, size, rng, max(CHUNK // len(ln_weights), 1))


@entry
def _weighted(
    ln_weights: Array, w: Array, bins: Array, beta: float, numbers: NormalTable, seed: int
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
