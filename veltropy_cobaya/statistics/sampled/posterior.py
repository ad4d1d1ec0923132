"""Halos from the posterior of the quanta, by resampling weighted draws."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, softmax

from ...aliases import Array
from ...errors import InputError, log
from ...numerics.compiled import entry
from ..ends import add_ln_counts
from .proposal import aim, ln_weight, make_proposal, ready_to_weigh, touch_up
from .saddle import normalise
from .total import sampler

_MOST_QUANTA = 1e18  # that an integer can count; more leave the default halo as it is
_CHUNK = 2**20  # numbers at a time
_FEW = 100  # halos, as are drawn at each of a chain's many points, where repeats do no harm


def halo_draws(
    ln_weights: Array,
    w: Array,
    bins: Array,
    beta: float,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Nodes and weights, each [draw, atom]."""
    n = len(ln_weights)
    if beta > _MOST_QUANTA:
        return np.tile(np.arange(n), (size, 1)), np.tile(softmax(ln_weights), (size, 1))
    whole, share = int(beta), beta % 1
    marginalise = sampler(bins, 0.02, 4096)  # it only has to choose between two whole numbers
    ln_fewer = math.log1p(-share) + marginalise(ln_weights, w, bins, whole)[0]
    ln_more = math.log(share) + marginalise(ln_weights, w, bins, whole + 1)[0] if share else -math.inf
    if max(ln_fewer, ln_more) == -math.inf:
        raise InputError("No halo can give the observed counts at this point, so there is no posterior.")
    numbers = whole + (rng.random(size) < expit(ln_more - ln_fewer))
    atoms = min(math.ceil(beta), n)
    nodes, weights = np.empty((size, atoms), np.int64), np.empty((size, atoms))
    for number in np.unique(numbers):
        rows = numbers == number
        nodes[rows], weights[rows] = _whole_quanta(ln_weights, w, bins, int(number), rows.sum(), atoms, rng)
    return nodes, weights


def resample(
    propose: Callable[[int], tuple[Array, Array, Array]], size: int, rng: np.random.Generator, most: int
) -> tuple[Array, Array]:
    """Draw until the effective sample is several times `size`, keeping only the halos chosen.

    `propose` gives the nodes, weights and finite ln importance weights of some halos: up to `most` at a time.
    """
    wanted, done, ln_total, ln_squares = 4 * size + 100, 0, -math.inf, -math.inf
    while not done or (2 * ln_total - ln_squares < math.log(wanted) and done < 2**15 + 32 * size):
        *found, ln_found = propose(chunk := min(max(done, 2 * wanted), most))
        if not done:
            nodes, weights = (np.empty((size, part.shape[1]), part.dtype) for part in found)
        ln_sum = np.logaddexp.reduce(ln_found)
        ln_total = np.logaddexp(ln_total, ln_sum)
        ln_squares, done = np.logaddexp(ln_squares, np.logaddexp.reduce(2 * ln_found)), done + chunk
        replaced = rng.random(size) < math.exp(ln_sum - ln_total)
        chosen = rng.choice(chunk, replaced.sum(), p=softmax(ln_found))
        nodes[replaced], weights[replaced] = found[0][chosen], found[1][chosen]
    if size > max(_FEW, 2 * (effective := math.exp(2 * ln_total - ln_squares))):
        log.warning(
            f"These {size} halos are worth about {effective:.0f} independent ones, since the counts rule out "
            "nearly all that the prior offers. For more, call again with other seeds."
        )
    return nodes, weights


def _whole_quanta(
    ln_weights: Array, w: Array, bins: Array, beta: int, size: int, atoms: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    p, _ = _weigh(ln_weights, w, bins, float(beta), np.empty((0, 1), np.int64), np.empty((0, 1)))

    def propose(chunk: int) -> tuple[Array, Array, Array]:
        halos = _propose(p, beta, chunk, atoms, rng)
        return *halos, _weigh(ln_weights, w, bins, float(beta), *halos)[1]

    if beta == 1:
        return _propose(p, beta, size, atoms, rng)
    return resample(propose, size, rng, max(_CHUNK // atoms, 1))


def _propose(p: Array, beta: int, size: int, atoms: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """An atom is a quantum, or a node where the quanta outnumber the nodes."""
    if beta > atoms:
        order = np.argsort(p)  # the last node takes the rounding errors
        quanta = rng.multinomial(beta, p[order], size)[:, np.argsort(order)]
        return np.tile(np.arange(atoms), (size, 1)), np.ascontiguousarray(quanta / beta)
    return rng.choice(len(p), (size, atoms), p=p), np.tile((np.arange(atoms) < beta) / beta, (size, 1))


@entry
def _weigh(
    ln_weights: Array, w: Array, bins: Array, beta: float, nodes: Array, shares: Array
) -> tuple[Array, Array]:
    """The proposal's probabilities, and the ln weights of halos drawn from it."""
    proposal, out = make_proposal(ln_weights, w, bins), np.empty(len(nodes))
    if beta == 1:  # the posterior itself
        terms = ln_weights.copy()
        add_ln_counts(w, bins, terms)
        normalise(terms, terms)
        return terms, out
    aim(proposal, beta)
    touch_up(proposal, beta)
    ready_to_weigh(proposal)
    for draw in range(len(nodes)):
        for atom in range(nodes.shape[1]):
            proposal.halo.nodes[atom], proposal.halo.shares[atom] = nodes[draw, atom], shares[draw, atom]
        out[draw] = max(ln_weight(proposal, beta, nodes.shape[1]), -1e300)
    return proposal.tilt.p, out
