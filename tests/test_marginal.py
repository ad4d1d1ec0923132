"""The marginalisation on arrays, against closed forms and enumeration."""

import itertools
import math

import brute_force
import numpy as np
import pytest
from scipy import integrate, special, stats

from veltropy_cobaya import InputError, marginal_loglike
from veltropy_cobaya.counting.bins import make_bins, sorted_bins
from veltropy_cobaya.marginalisation.options import Marginalisation
from veltropy_cobaya.marginalisation.quanta.exact.exact_sum import exact_sum

WEIGHTS, W = np.array([0.5, 0.3, 0.15, 0.05]), np.array([0.0, 1.5, 4.0, 20.0])


@pytest.mark.parametrize("beta", [1, 2, 3, 7, 100, 10**5])
def test_the_papers_closed_forms(beta):
    w = W + 1.62  # the paper's w holds the background
    silent = WEIGHTS @ np.exp(-w / beta)
    m1, m2, m3 = (WEIGHTS @ (w**k * np.exp(-w / beta)) / silent for k in (1, 2, 3))
    moments = [
        1,
        m1,
        ((beta - 1) * m1**2 + m2) / beta,
        ((beta - 1) * (beta - 2) * m1**3 + 3 * (beta - 1) * m1 * m2 + m3) / beta**2,
    ]
    for q, moment in enumerate(moments):
        expected = beta * math.log(silent) + math.log(moment / math.factorial(q))
        assert marginal_loglike(WEIGHTS, W, q, 1.62, beta) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_several_bins_against_every_possible_halo(seed):
    rng = np.random.default_rng(seed)
    bins, beta = rng.integers(1, 5), int(rng.choice([1, 2, 3, 4, 5, 9, 22, 41]))
    weights = 10 ** rng.uniform(-8, 0, 3)
    w = 10 ** rng.uniform(-3, 4, (bins, 1)) * 10 ** rng.uniform(-2, 0, (bins, 3)) * [rng.integers(2), 1, 1]
    observed, background = rng.integers(0, 9, bins), rng.uniform(0, 5, bins) * rng.integers(2, size=bins)
    halos = np.array([(a, b, beta - a - b) for a in range(beta + 1) for b in range(beta + 1 - a)])
    terms = special.gammaln(beta + 1) + (
        halos * np.log(weights / weights.sum()) - special.gammaln(halos + 1)
    ).sum(1)
    terms += stats.poisson.logpmf(observed, background + halos @ w.T / beta).sum(axis=1)
    assert marginal_loglike(weights, w, observed, background, beta) == pytest.approx(special.logsumexp(terms))


@pytest.mark.parametrize("beta", [1, 2, 7])
@pytest.mark.parametrize("strength", [1e-12, 1, 100, 1e4, 1e20])
@pytest.mark.parametrize(("background", "error"), [(0, 0), (2, 0), (380, 0), (300, 40), (5, 20)])
def test_many_counts_far_into_both_tails(beta, strength, background, error):
    w = strength * (W + 0.01)
    expected = brute_force.loglike(WEIGHTS, w, 400, background, beta, error)
    assert marginal_loglike(WEIGHTS, w, 400, background, beta, error) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("beta", [1, 1.3, 4, 6.5, 300, math.inf])
def test_probabilities_sum_to_one(beta):
    w, counts = np.array([W, W[::-1]]) / 4, itertools.product(range(36), repeat=2)
    total = sum(math.exp(marginal_loglike(WEIGHTS, w, q, [1, 0.5], beta, [0, 0.3])) for q in counts)
    assert total == pytest.approx(1, abs=1e-9)


def test_fractional_beta_mixes_the_likelihoods():
    low, mixed, high = (math.exp(marginal_loglike(WEIGHTS, W, 2, 1, beta)) for beta in (2, 2.25, 3))
    assert mixed == pytest.approx(0.75 * low + 0.25 * high)


@pytest.mark.parametrize("beta", [1e9, 1e9 + 0.5, 1e16, 1e40, 1e300, math.inf])
@pytest.mark.parametrize("strength", [1, 50])
def test_large_beta_is_poisson(beta, strength):
    expected = stats.poisson.logpmf(5, 1 + strength * WEIGHTS @ W)
    assert marginal_loglike(WEIGHTS, strength * W, 5, 1, beta) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("error", [1e-9, 1e-3, 0.5, 6])
def test_background_error_is_a_gamma_distribution(error):
    gamma = stats.gamma((4 / error) ** 2, scale=error**2 / 4)
    expected = integrate.quad(lambda p: stats.poisson.pmf(7, gamma.ppf(p) + 2), 0, 1)[0]
    for beta in (1, 3, math.inf):
        assert math.exp(marginal_loglike([1], [2], 7, 4, beta, error)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("beta", [2, 3, 6])
def test_counts_in_a_valley_between_silence_and_a_flood(beta):
    # A cold halo gives weights too small for a float, so this goes in by their logarithms.
    ln_rare, signal, floods = -6000.0, 3000.0, np.arange(beta + 1)
    bins, _ = sorted_bins(make_bins([4000, 1], [300, 0.5]))
    terms = np.log(special.comb(beta, floods)) + floods * ln_rare
    terms += stats.poisson.logpmf(4000, 300 + floods * signal) + stats.poisson.logpmf(1, 0.5 + floods)
    w = beta * np.array([[0, signal], [0, 1]])
    ours = exact_sum(np.array([0, ln_rare]), w, bins, float(beta))
    assert ours == pytest.approx(special.logsumexp(terms), rel=1e-9)


def test_bins_that_need_different_quanta():
    def three_bins(beta):
        return marginal_loglike([1, 1, 1], 3 * np.eye(3), [1, 1, 1], 0, beta)

    assert three_bins(2) == -math.inf
    assert three_bins(2.5) == pytest.approx(math.log(0.5 * 6 / 27) - 3)


def test_impossible_counts_have_zero_likelihood():
    assert all(marginal_loglike([1, 1], [0, 0], 1, 0, beta) == -math.inf for beta in (1, 2.5, math.inf))


def test_only_the_two_ends_of_beta_are_free_of_the_size_limit():
    counts, w = [10**6] * 3, np.full((3, 1), 100.0)
    for beta in (1, math.inf):
        expected = 3 * stats.poisson.logpmf(10**6, 10**6 + 100)
        assert marginal_loglike([1], w, counts, 1e6, beta) == pytest.approx(expected)
    with pytest.raises(InputError, match=r"50,000.*auto or sampled"):
        Marginalisation("exact").check(make_bins(counts), 2)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"weights": [0, 0]}, "weights"),
        ({"w": [1, -1]}, "w must"),
        ({"w": [1, 2, 3]}, "shape"),
        ({"observed": -1}, "observed"),
        ({"background": [1, 1]}, "background"),
        ({"background": 0, "background_error": 1}, "background_error"),
        ({"beta": 0.5}, "beta"),
        ({"beta": math.nan}, "beta"),
    ],
)
def test_bad_arrays_are_named(change, named):
    with pytest.raises(InputError, match=named):
        marginal_loglike(
            **{"weights": [1, 1], "w": [1, 2], "observed": 1, "background": 1, "beta": 2} | change
        )
