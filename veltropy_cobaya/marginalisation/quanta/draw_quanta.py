"""Halos from fixed numbers: how many of the quanta fall on each node.

Both ways are exact, and move a halo only a little when the probabilities or the nodes change a little.
Up to RANKS quanta are drawn in order, fastest first, so that the few which dominate a signal are evenly
spread. More are shared out by halving the nodes again and again, which costs the same for any beta.
"""

import math
from typing import NamedTuple

import numpy as np

from ...aliases import Array, Record
from ...numerics.compiled import allocating, inlined, kernel
from ...numerics.elementary import total_of
from ..importance.deviance import HaloDraw
from ..importance.sobol import COLUMNS

_TOP_LEVELS = 5  # of the tree, whose 31 branches have a Sobol column each; the rest go to its fastest branch
_NO_QUANTA = 1e-12  # a branch that expects fewer is not split
_NORMAL_VARIANCE = 12  # above it, the binomial quantile comes from the normal one
# The guide has 64 cells in each octave of depth, from 2^-12 up.
_CELLS, _SHIFT, _FIRST_CELL = 1024, 17, (127 - 12) << 6
_BRANCH = np.dtype(
    [
        ("first", "i8"),  # it holds the nodes from first to before last
        ("last", "i8"),
        ("child", "i8"),  # its slower half; the faster follows. 0 if it is not split
        ("faster", "f8"),  # the probabilities of those halves
        ("slower", "f8"),
        ("path", "u8"),  # a 1, and then a bit for each turn from the root
        ("depth", "i8"),
        ("column", "i8"),  # of the normal scores; -1 takes one from the pool
        ("quanta", "f8"),  # in the present draw
    ]
)


class InverseCdf(NamedTuple):
    """Finds a quantum's node from its depth, -ln P(another is slower), with a guide table."""

    depths: Array  # [node], the depth at which it ends
    guide: Array  # [cell of depth], the fastest node that reaches it
    rates: Array  # [rank], the mean depth from the quantum before


@allocating
def make_inverse_cdf(p: Array, beta: float) -> InverseCdf:
    """For the probabilities p[node], and up to RANKS quanta."""
    depths, guide = np.empty(len(p), np.float32), np.empty(_CELLS, np.uint32)
    rates, faster, cell = np.empty(int(beta), np.float32), 0.0, 0
    for i in range(len(p) - 1, -1, -1):
        faster += p[i]
        depths[i] = -math.log1p(-faster) if faster < 1 and i else np.inf
        end = _cell(depths[i]) + 1
        for c in range(cell, end):
            guide[c] = i
        cell = end
    for rank in range(len(rates)):
        rates[rank] = 1 / (beta - rank)
    return InverseCdf(depths, guide, rates)


@inlined
def _cell(depth: float) -> int:
    """The cell of the guide table, from the leading bits of a depth."""
    return min(max(int(np.float32(depth).view(np.int32) >> _SHIFT) - _FIRST_CELL, 0), _CELLS - 1)


@kernel
def draw_in_order(inverse_cdf: InverseCdf, exponentials: Array, halo: HaloDraw) -> int:
    """Draw a halo, fastest quantum first. Returns the number of nodes that it occupies.

    The depths are the order statistics of beta exponential numbers. By Renyi's representation, that of rank r
    is the sum over j <= r of exponentials[j] / (beta - j).
    """
    beta, one = len(inverse_cdf.rates), np.uint64(1)
    depth, size, previous = np.float32(0), np.uint64(0), np.uint64(len(inverse_cdf.depths))
    for rank in range(beta):
        depth += exponentials[rank] * inverse_cdf.rates[rank]
        node = np.uint64(inverse_cdf.guide[np.uint64(_cell(depth))])
        node -= np.uint64(depth >= inverse_cdf.depths[node])
        while depth >= inverse_cdf.depths[node]:
            node -= one
        size += np.uint64(node != previous)
        halo.nodes[size - one], halo.shares[size - one], previous = node, rank + 1, node
        if node == 0:
            halo.shares[size - one] = beta
            break
    before, each = 0.0, 1 / beta
    for j in range(np.int64(size)):
        before, halo.shares[j] = halo.shares[j], (halo.shares[j] - before) * each
    return int(np.int64(size))


@allocating
def make_tree(p: Array, beta: float) -> Array:
    """Branches, parents first, each split as near as can be to its median."""
    tree, size, b = np.empty(2 * len(p), _BRANCH), 1, 0
    tree[0].first, tree[0].last, tree[0].path, tree[0].depth = 0, len(p), 1, 0
    while b < size:
        branch, b = tree[b], b + 1
        total, branch.child = total_of(p[branch.first : branch.last]), 0
        if branch.last - branch.first == 1 or beta * total < _NO_QUANTA:
            continue
        middle, faster = branch.last - 1, p[branch.last - 1]
        while middle > branch.first + 1 and 2 * faster + p[middle - 1] < total:
            middle -= 1
            faster += p[middle]
        branch.child, branch.faster = size, faster / total
        branch.slower = total_of(p[branch.first : middle]) / total
        path = np.int64(branch.path)
        fastest_column = 2**_TOP_LEVELS - 1 + branch.depth - _TOP_LEVELS
        is_fastest = path & (path + 1) == 0  # every turn was to the faster half
        if branch.depth < _TOP_LEVELS:
            branch.column = path - 1
        else:
            branch.column = fastest_column if is_fastest and fastest_column < COLUMNS else -1
        for turn in range(2):
            child, size = tree[size], size + 1
            child.first, child.last = (middle, branch.last) if turn else (branch.first, middle)
            child.path, child.depth = 2 * path + turn, branch.depth + 1
    return tree[:size]


@kernel
def draw_by_halves(tree: Array, beta: float, draw: int, normals: Array, pool: Array, halo: HaloDraw) -> int:
    """Draw a halo with a binomial number at each branch. Returns the number of nodes that it occupies."""
    tree[0].quanta, size = beta, 0
    for branch in tree:
        if branch.child:
            z = normals[branch.column] if branch.column >= 0 else pool[_scramble(draw, branch)]
            if branch.faster < branch.slower:
                faster = _binomial(branch.quanta, branch.faster, z)
                slower = branch.quanta - faster
            else:
                slower = _binomial(branch.quanta, branch.slower, -z)
                faster = branch.quanta - slower
            tree[branch.child].quanta, tree[branch.child + 1].quanta = slower, faster
        elif branch.quanta > 0:
            halo.nodes[size], halo.shares[size] = branch.first, branch.quanta / beta
            size += 1
    return size


@inlined
def _scramble(draw: int, branch: Record) -> np.uint64:
    """Sixteen random bits, by SplitMix64's mixing function."""
    x = branch.path * np.uint64(0x9E3779B97F4A7C15) + np.uint64((draw << 16) + branch.depth)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x >> np.uint64(48)


@kernel
def _binomial(n: float, p: float, z: float) -> float:
    """The binomial quantile at the normal score z, for p up to a half."""
    variance = n * p * (1 - p)
    if variance > _NORMAL_VARIANCE:
        # Cornish and Fisher's series, less the variance that rounding will add.
        skew = 1 - 2 * p
        sd = math.sqrt(variance - 1 / 12 - skew * skew / 18)
        cubic = (1 - 6 * p * (1 - p) - 4 / 3 * skew * skew) / (24 * sd)
        count = n * p + sd * z + skew * (z * z - 1) / 6 + cubic * z * (z * z - 3)
        return min(max(np.floor(count + 0.5), 0.0), n)
    if variance == 0:
        return 0.0
    count, term, odds = 0.0, math.exp(n * math.log1p(-p)), p / (1 - p)
    left = math.erfc(-z * math.sqrt(0.5)) / 2 - term
    while left > 0 and count < n and term > 1e-20:
        term *= odds * (n - count) / (count + 1)
        count, left = count + 1, left - term
    return count
