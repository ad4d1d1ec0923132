"""Halos from fixed numbers, exactly and with little change when the parameters or the nodes change a little.

A halo starts as one atom, and a Dirichlet process for the rest. The process is drawn in two steps: the
totals of a few strata of speed, from quasi-random numbers, and then each total's shares among its nodes,
which matter far less. Last, each node's weight is divided by its rate, and the halo is normalised.
"""

import math
from typing import NamedTuple

import numpy as np

from ...aliases import Array
from ...numerics.compiled import allocating, inlined, kernel
from ...numerics.elementary import exp, log, total_of
from ..importance.sobol import POOL
from .gamma_variates import NORMAL_TERMS, ln_gamma_variates, quantile_series

BLOCK = 64  # halos drawn side by side
STRATA = 8  # of speed, whose totals carry nearly all of a signal's variance
USED_COLUMNS = 2 + 2 * STRATA  # of the Sobol table: the atom's node and size, and two for each stratum


class NormalTable(NamedTuple):
    """The random numbers for some draws. Each is given as a normal score and as ln of its probability."""

    normals: Array  # [column, draw]
    ln_uniforms: Array
    pool_normals: Array  # [POOL + BLOCK], for the shares within strata
    pool_ln_uniforms: Array


class ProposalProcess(NamedTuple):
    """The distribution from which halos are drawn."""

    alpha: float
    rates: Array  # [node]
    atom_cdf: Array  # [node], of the atom's place
    ln_odds: Array  # [node], its probability over the default's
    nodes: Array  # [piece]: a node that straddles two strata is cut in pieces
    starts: Array  # [stratum], its first piece
    shapes: Array  # [piece, and then stratum]
    series: Array  # [the same, term], for their gamma variates


class Block(NamedTuple):
    """Workspace for BLOCK halos."""

    shares: Array  # [node, halo]
    ln_ratios: Array  # [halo], the prior's density over the process's, less sum(shapes * ln(1 / rates))
    variates: Array  # [piece, and then stratum; halo]
    tops: Array  # [halo]
    totals: Array


@allocating
def make_process(
    alpha: float, ln_weights: Array, rates: Array, ln_atom: Array, spans: Array
) -> ProposalProcess:
    """`ln_atom` is ln P(the atom is at each node). The strata take equal parts of the nodes' `spans`."""
    n = len(rates)
    atom_cdf, ln_odds, below = np.empty(n), np.empty(n), 0.0
    for i in range(n):
        below += exp(ln_atom[i])
        atom_cdf[i], ln_odds[i] = below, ln_atom[i] - max(ln_weights[i], -1e300)
    pieces = n + STRATA - 1
    nodes, starts, shapes = (
        np.empty(pieces, np.int64),
        np.zeros(STRATA + 1, np.int64),
        np.empty(pieces + STRATA),
    )
    width, piece, stratum, reached = total_of(spans) / STRATA, 0, 1, 0.0
    for i in range(n):
        shape, used = alpha * exp(ln_weights[i]), 0.0
        while True:
            cut = stratum < STRATA and (stratum * width < reached + spans[i] or i == n - 1)
            end = min((stratum * width - reached) / spans[i], 1.0) if cut else 1.0
            nodes[piece], shapes[piece] = i, max(shape * (end - used), 1e-280)
            piece, used = piece + 1, end
            if not cut:
                break
            starts[stratum], stratum = piece, stratum + 1
        reached += spans[i]
    starts[STRATA], series = pieces, np.empty((len(shapes), NORMAL_TERMS))
    for stratum in range(STRATA):
        shapes[pieces + stratum] = total_of(shapes[starts[stratum] : starts[stratum + 1]])
    for piece in range(len(shapes)):
        quantile_series(shapes[piece], series[piece])
    return ProposalProcess(alpha, rates, atom_cdf, ln_odds, nodes, starts, shapes, series)


@allocating
def make_block(process: ProposalProcess) -> Block:
    shares, variates = np.empty((len(process.rates), BLOCK)), np.empty((len(process.shapes), BLOCK))
    return Block(shares, np.empty(BLOCK), variates, np.empty(BLOCK), np.empty(BLOCK))


@kernel
def draw_block(process: ProposalProcess, numbers: NormalTable, first: int, seed: int, block: Block) -> None:
    """Write the halos of the draws from `first` on. The `seed` sets where the pools are read."""
    shares, ln_ratios, _, rest, totals = block
    _draw_dirichlet(process, numbers, first, seed, block)
    # The process's density is that of the prior times sum(shares * odds), as any atom may be the extra one.
    for j in range(len(rest)):
        rest[j], totals[j] = exp(numbers.ln_uniforms[1, first + j] / process.alpha), 0.0
    for i in range(len(shares)):
        odds = exp(min(process.ln_odds[i], 600.0))
        for j in range(len(rest)):
            shares[i, j] *= rest[j]
            totals[j] += shares[i, j] * odds
    for j in range(len(rest)):
        i = _search(process.atom_cdf, exp(numbers.ln_uniforms[0, first + j]))
        size = -math.expm1(numbers.ln_uniforms[1, first + j] / process.alpha)
        shares[i, j] += size
        ln_ratios[j] = -np.logaddexp(log(totals[j]), log(size) + process.ln_odds[i])
        totals[j] = 0.0

    for i in range(len(shares)):
        inverse_rate = 1 / process.rates[i]
        for j in range(len(rest)):
            shares[i, j] *= inverse_rate
            totals[j] += shares[i, j]
    for j in range(len(rest)):
        ln_ratios[j] -= process.alpha * log(totals[j])
        totals[j] = 1 / totals[j]
    for i in range(len(shares)):
        for j in range(len(rest)):
            shares[i, j] *= totals[j]


@kernel
def _draw_dirichlet(
    process: ProposalProcess, numbers: NormalTable, first: int, seed: int, block: Block
) -> None:
    """Write draws from the prior."""
    shares, variates, pieces, state = block.shares, block.variates, len(process.nodes), np.uint64(seed)
    for piece in range(len(variates)):
        if piece < pieces:
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)  # Knuth's
            normals = numbers.pool_normals[np.int64(state >> np.uint64(48)) :]
            ln_uniforms = numbers.pool_ln_uniforms[np.int64(state >> np.uint64(32)) & (POOL - 1) :]
        else:
            stratum = len(variates) - 1 - piece  # the fastest get the best columns
            normals = numbers.normals[2 + STRATA + stratum, first:]
            ln_uniforms = numbers.ln_uniforms[2 + stratum, first:]
        ln_gamma_variates(process.shapes[piece], process.series[piece], normals, ln_uniforms, variates[piece])
    _normalise(variates[pieces:], block)
    for i in range(len(shares)):
        for j in range(len(block.tops)):
            shares[i, j] = 0.0
    for stratum in range(STRATA):
        start, end, total = process.starts[stratum], process.starts[stratum + 1], variates[pieces + stratum]
        _normalise(variates[start:end], block)
        for piece in range(start, end):
            row, within = shares[process.nodes[piece]], variates[piece]
            for j in range(len(row)):
                row[j] += total[j] * within[j]


@kernel
def _normalise(rows: Array, block: Block) -> None:
    """Turn each column of logarithms into shares of their sum."""
    tops, totals = block.tops, block.totals
    for j in range(len(tops)):
        tops[j], totals[j] = -np.inf, 0.0
    for i in range(len(rows)):
        for j in range(len(tops)):
            tops[j] = rows[i, j] if rows[i, j] > tops[j] else tops[j]
    for i in range(len(rows)):
        for j in range(len(tops)):
            rows[i, j] = exp(rows[i, j] - tops[j]) if rows[i, j] - tops[j] > -200 else 0.0
            totals[j] += rows[i, j]
    for j in range(len(tops)):
        totals[j] = 1 / totals[j]
    for i in range(len(rows)):
        for j in range(len(tops)):
            rows[i, j] *= totals[j]


@inlined
def _search(cdf: Array, u: float) -> int:
    """The node at which a cumulative sum reaches the share u of its total."""
    low, high = -1, len(cdf) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if cdf[middle] < u * cdf[len(cdf) - 1] else (low, middle)
    return high
