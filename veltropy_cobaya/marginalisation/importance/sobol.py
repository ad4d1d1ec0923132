"""The fixed quasi-random numbers behind every draw: scrambled Sobol sequences, the same at every point."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...aliases import Array
from ..marginaliser import Marginaliser, for_bins

REPLICATES = 8  # independent sequences of draws, whose scatter is the error
RANKS = 128  # the dimension of each: the most quanta that get a number of their own
COLUMNS = 64  # of those dimensions are kept as normal numbers too
POOL = 2**16  # quantiles of the normal distribution, for whatever matters too little to have a dimension
SEED = 180902323  # fixed, so that ln L is a function of the point
TABLE_TOO_SHORT = -1.0  # a sampler returns this in place of an error, to be called again with more draws
_FIRST_TABLE = 1024  # draws, which most runs never pass
_GRID = np.linspace(-6.2, 6.2, 621)  # normal scores, on which the gamma and beta quantiles are smooth
_BLOCKS = (1, 1, 1, 1, 4, 8, 16, 32, 64)  # of ranks; the fastest quanta matter most, so each has its own


class SobolTable(NamedTuple):
    """Draw n belongs to the Sobol sequence n % REPLICATES. A larger table begins with every smaller one."""

    exponentials: Array  # [draw, rank], each exponentially distributed
    normals: Array  # [draw, column]
    pool: Array  # the normal distribution's quantiles, for whatever needs more columns


@lru_cache(maxsize=8)
def sobol_table(draws: int) -> SobolTable:
    """The table for a power of two of draws."""
    exponentials, normals = np.empty((draws, RANKS), np.float32), np.empty((draws, COLUMNS), np.float32)
    for replicate in range(REPLICATES):
        sobol = qmc.Sobol(RANKS, seed=np.random.default_rng([SEED, replicate]))
        z = special.ndtri(sobol.random(draws // REPLICATES) + 2.0**-31)
        exponentials[replicate::REPLICATES], normals[replicate::REPLICATES] = _exponentials(z), z[:, :COLUMNS]
    return SobolTable(exponentials, normals, special.ndtri((np.arange(POOL) + 0.5) / POOL).astype(np.float32))


def with_growing_table(
    sampled_loglike: Callable[..., Any],
    make_table: Callable[[int], Any],
    bins: Array,
    tolerance: float,
    max_draws: int,
) -> Marginaliser:
    """A compiled sampler, whose last arguments come from `make_table(draws)` and grow as points need."""
    draws, table = _FIRST_TABLE, make_table(_FIRST_TABLE)
    compiled = for_bins(sampled_loglike, bins, tolerance, max_draws, *table)

    def marginalise(ln_weights: Array, w: Array, bins: Array, beta: float) -> tuple[float, float]:
        nonlocal draws, table
        while True:
            result = compiled(ln_weights, w, bins, beta, tolerance, max_draws, *table)
            if result[1] != TABLE_TOO_SHORT:
                return result
            draws = min(4 * draws, 2 ** int(math.log2(max_draws)))
            table = make_table(draws)

    return marginalise


def _exponentials(z: Array) -> Array:
    """Independent exponential numbers. The first and best columns of z set their sums over blocks of ranks.

    The later columns share each sum between the halves of its block, and so on down.
    """
    exponentials, columns = np.empty_like(z), iter(z.T)
    blocks = list(zip(np.cumsum((0, *_BLOCKS)), _BLOCKS))
    for start, size in blocks:
        exponentials[:, start] = np.exp(np.interp(next(columns), _GRID, _quantiles(size)[0]))
    for start, size in blocks:
        if half := size // 2:
            share = np.exp(np.interp(next(columns), _GRID, _quantiles(half)[1]))
            exponentials[:, start + half] = exponentials[:, start] * (1 - share)
            exponentials[:, start] *= share
            blocks += [(start, half), (start + half, half)]
    return exponentials


@lru_cache
def _quantiles(n: int) -> tuple[Array, Array]:
    """ln of the quantiles of a sum of n exponential numbers, and of its share in a sum of twice as many."""
    below = special.ndtr(_GRID)
    return np.log(special.gammaincinv(n, below)), np.log(special.betaincinv(n, n, below))
