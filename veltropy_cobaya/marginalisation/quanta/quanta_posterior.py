"""Halos from the posterior of the quanta, by resampling weighted draws."""

import math

import numpy as np
from scipy.special import expit, softmax

from ...aliases import Array
from ...counting.count_model import add_ln_counts
from ...numerics.compiled import entry
from ...numerics.elementary import normalise
from ..importance.resampling import CHUNK, resample
from ..importance.weights import drop_surrogates, ln_weight, make_proposal
from ..marginaliser import Marginaliser
from .quanta_proposal import correct_tails, fit_proposal

_MOST_QUANTA = 1e18  # that an integer can count; more leave the default halo as it is


def quanta_halos(
    ln_weights: Array,
    w: Array,
    bins: Array,
    beta: float,
    size: int,
    rng: np.random.Generator,
    marginalise: Marginaliser,
) -> tuple[Array, Array]:
    """Nodes and weights, each [draw, atom]. `marginalise` weighs the two whole numbers beside beta."""
    n = len(ln_weights)
    if beta > _MOST_QUANTA:
        return np.tile(np.arange(n), (size, 1)), np.tile(softmax(ln_weights), (size, 1))
    whole, share = int(beta), beta % 1
    ln_fewer = math.log1p(-share) + marginalise(ln_weights, w, bins, whole)[0]
    ln_more = math.log(share) + marginalise(ln_weights, w, bins, whole + 1)[0] if share else -math.inf
    numbers = whole + (rng.random(size) < expit(ln_more - ln_fewer))
    atoms = min(math.ceil(beta), n)
    nodes, weights = np.empty((size, atoms), np.int64), np.empty((size, atoms))
    for number in np.unique(numbers):
        rows = numbers == number
        nodes[rows], weights[rows] = _whole_quanta(ln_weights, w, bins, int(number), rows.sum(), atoms, rng)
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
    return resample(propose, size, rng, max(CHUNK // atoms, 1))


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
    fit_proposal(proposal, beta)
    correct_tails(proposal, beta)
    drop_surrogates(proposal)
    for draw in range(len(nodes)):
        for atom in range(nodes.shape[1]):
            proposal.halo.nodes[atom], proposal.halo.shares[atom] = nodes[draw, atom], shares[draw, atom]
        out[draw] = max(ln_weight(proposal, beta, nodes.shape[1]), -1e300)
    return proposal.tilt.p, out
