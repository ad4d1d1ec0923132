"""The Dirichlet prior, against closed forms, quadrature and the reference values."""

import math
import subprocess
import sys

import numpy as np
import pytest
from cobaya.model import get_model
from cobaya.yaml import yaml_load
from helpers import NAME, ROOT, blocks, experiment, likelihood, model, reference_cases
from scipy import integrate, special, stats

from veltropy_cobaya import EventsAtVelocity, InputError, Relax
from veltropy_cobaya.counting.bins import make_bins, sorted_bins
from veltropy_cobaya.marginalisation.options import Marginalisation

WEIGHTS = np.array([0.3, 0.25, 0.2, 0.15, 0.07, 0.03])
W = np.array([[0, 1, 3, 6, 9, 12], [0, 0, 0.5, 2, 6, 15.0]])


def marginal(weights, w, rows, beta, method="auto", prior="dirichlet", **options):
    """ln L and its error, for rows of (observed, background, background_error)."""
    bins, order = sorted_bins(make_bins(*np.transpose(rows)))
    marginalise = Marginalisation(method, prior, **options).choose(bins)
    return marginalise(np.log(weights), np.array(w, float)[order], bins, beta)


def two_nodes(share, w, rows, beta):
    """The weight on the second of two nodes is beta-distributed. Integrate over its logit."""
    x = np.linspace(-60, 60, 60_001)
    f, rest, (a, b) = special.expit(x), special.expit(-x), (beta - 1) * np.array([share, 1 - share])
    means = np.array(w) @ [rest, f] + np.array(rows)[:, 1:2]
    counts = np.array(rows)[:, :1]
    ln_p = (special.xlogy(counts, means) - means - special.gammaln(counts + 1)).sum(axis=0)
    terms = ln_p + a * np.log(f) + b * np.log(rest) - special.betaln(a, b)
    steps = np.concatenate([[1 / a + 0.001], np.full(len(x) - 2, 0.002), [1 / b + 0.001]])  # with the tails
    return special.logsumexp(terms, b=steps)


@pytest.mark.parametrize(("name", "allowed"), [("dirichlet.jsonl", 2e-3), ("dirichlet_bins.jsonl", 6e-3)])
def test_reference_values(name, allowed, monkeypatch):
    monkeypatch.chdir(ROOT / "tests/reference")
    for case in reference_cases(name):
        options = {key: case[key] for key in ("experiments", "isotropic", "halo_prior")}
        loglike = model(options, case["params"]).loglike([])[0]
        assert loglike == pytest.approx(case["loglike"], abs=allowed + 2 * case.get("error", 0))


@pytest.mark.parametrize("beta", [1.001, 1.5, 4, 60, 3000])
@pytest.mark.parametrize("scale", [0.1, 1, 30, 1e4, 1e9])
@pytest.mark.parametrize("share", [0.3, 1 - 1e-6])
def test_two_nodes(beta, scale, share):
    w, rows = scale * np.array([[0, 8], [0, 3]]), [(5, 1.0, 0), (1, 0.0, 0)]
    loglike, error = marginal([1 - share, share], w, rows, beta)
    assert loglike == pytest.approx(two_nodes(share, w, rows, beta), abs=1e-4 + 4 * error)


@pytest.mark.parametrize("beta", [1.2, 8, 500])
@pytest.mark.parametrize("signal", [30, 200, 5000])
def test_many_counts_in_one_bin(beta, signal):
    w, rows = [[signal / 20, signal]], [(120, 20.0, 0)]
    loglike, error = marginal([0.6, 0.4], w, rows, beta, "exact")
    assert loglike == pytest.approx(two_nodes(0.4, w, rows, beta), abs=1e-4 + 4 * error)


@pytest.mark.parametrize("beta", [1.0001, 2.5, 40])
def test_a_bin_for_each_node_gives_the_dirichlet_multinomial(beta):
    counts, weights = np.array([4, 0, 2, 1]), np.array([0.1, 0.2, 0.3, 0.4])
    known = stats.poisson.logpmf(7, 9) + stats.dirichlet_multinomial.logpmf(counts, (beta - 1) * weights, 7)
    found = marginal(weights, 9 * np.eye(4), [(n, 0, 0) for n in counts], beta)
    assert found == (pytest.approx(known, abs=2e-5), 0)


@pytest.mark.parametrize("beta", [1.3, 6])
def test_counts_have_the_mean_and_variance_of_the_quanta(beta):
    n = np.arange(50)
    p = np.exp([marginal(WEIGHTS, W[:1], [(k, 0, 0)], beta)[0] for k in n])
    mean, spread = WEIGHTS @ W[0], WEIGHTS @ W[0] ** 2 - (WEIGHTS @ W[0]) ** 2
    assert [p.sum(), p @ n, p @ (n - mean) ** 2] == pytest.approx([1, mean, mean + spread / beta], rel=2e-5)


@pytest.mark.parametrize("method", ["exact", "sampled"])
@pytest.mark.parametrize(
    ("beta", "end"),
    [(1, 1), (1 + 1e-15, 1), (1 + 1e-7, 1), (1e7, math.inf), (9e8, math.inf), (1e300, math.inf)],
)
def test_it_joins_the_quanta_at_both_ends(method, beta, end):
    rows = [(4, 1.0, 0.4), (2, 0.5, 0)]
    loglike, error = marginal(WEIGHTS, W, rows, beta, method)
    assert loglike == pytest.approx(marginal(WEIGHTS, W, rows, end, prior="quanta")[0], abs=3e-5 + 3 * error)


@pytest.mark.parametrize("beta", [1.4, 12])
def test_fractional_counts_with_an_uncertain_background(beta):
    q, (shape, scale), (a, b) = 6.4, (4, 0.5), (beta - 1) * np.array([0.3, 0.7])
    f, f_weights = special.roots_sh_jacobi(30, a + b - 1, a)

    def density(background):
        mean = background + 1 + 11 * f
        return stats.gamma.pdf(background, shape, scale=scale) * f_weights @ stats.gamma.pdf(mean, q + 1)

    known = math.log(integrate.quad(density, 0, 40)[0] / f_weights.sum())
    found, error = marginal([0.7, 0.3], [[1, 12]], [(q, 2.0, 1.0)], beta, max_draws=2**16)
    assert found == pytest.approx(known, abs=3 * error) and error < 0.003


def test_the_sampled_error_is_honest():
    """Against the contour integral, from faint signals to those that only rare slow halos survive."""
    rng, speeds, pulls = np.random.default_rng(2), np.linspace(0.02, 3, 60), []
    weights = speeds**2 * np.exp(-(speeds**2)) / np.sum(speeds**2 * np.exp(-(speeds**2)))
    for _ in range(150):
        w = np.maximum(speeds - np.sort(rng.uniform(0.1, 2.4, (2, 1)), axis=0), 0) ** rng.uniform(1, 3)
        w *= 10 ** rng.uniform(0, 3) / (w @ weights).sum()
        rows = [(rng.integers(9), 2.0, rng.choice([0, 1.0])), (rng.integers(4), 0.3, 0)]
        beta = 1 + 10 ** rng.uniform(-1, 2.5)
        found, error = marginal(weights, w, rows, beta, "sampled", max_draws=2048)
        pulls.append((found - marginal(weights, w, rows, beta, "exact")[0]) / (error + 1e-4))
    assert np.sqrt(np.mean(np.square(pulls))) < 1 and np.abs(pulls).max() < 3.5


@pytest.mark.parametrize(
    ("weights", "w", "row", "beta"),
    [
        ([0.9, 0.1], [0, 240], (6, 0.01, 0), 1.0001),  # the counts need a tiny share on a strong node
        ([1, 1e-9], [0, 1e6], (4, 0.0, 0), 5),
        ([0.63, 0.37], [0.1, 1.4], (4, 0.01, 0), 1.0001),  # every halo is one of two
    ],
)
def test_the_error_covers_what_the_draws_cannot_see(weights, w, row, beta):
    found, error = marginal(weights, [w], [row], beta, "sampled", max_draws=1024)
    assert found == pytest.approx(two_nodes(weights[1], [w], [row], beta), abs=4 * error)


def test_auto_integrates_where_sampling_fails():
    w, rows = [[0, 3000], [0, 1000]], [(30, 0.1, 0), (10, 0.1, 0)]
    assert marginal([0.9, 0.1], w, rows, 1.001, "sampled")[1] > 1
    assert marginal([0.9, 0.1], w, rows, 1.001) == (
        pytest.approx(two_nodes(0.1, w, rows, 1.001), abs=1e-4),
        0,
    )


def test_a_smaller_tolerance_draws_more():
    rows = [(9, 1.0, 0), (3, 0.5, 0)]
    known = marginal(WEIGHTS, W, rows, 4, "exact")[0]
    for tolerance in (0.05, 0.005):
        found, error = marginal(WEIGHTS, W, rows, 4, "sampled", tolerance=tolerance, max_draws=2**16)
        assert tolerance / 20 < error <= tolerance and found == pytest.approx(known, abs=3 * tolerance)
    assert marginal(WEIGHTS, W, rows, 4, "sampled", tolerance=0.005, max_draws=64)[1] > 0.005


def test_a_path_is_smooth_and_repeatable():
    evaluate = likelihood(experiments=["lz_2024_binned"], isotropic=False, halo_prior="dirichlet")
    path = [
        {"m_chi": 12 * 3**t, "sigma_si": 10 ** (-46 - t), "beta": 1.5 * 30**t} for t in np.linspace(0, 1, 300)
    ]
    values = np.array([evaluate(**point)[0] for point in path])
    assert np.abs(np.diff(values, 2)).max() < 0.005
    assert evaluate(**path[100])[0] == values[100]


@pytest.mark.parametrize("experiments", [["xenon1t_2018"], ["lz_2024_binned"], [experiment(3, 0.0)]])
@pytest.mark.parametrize("isotropic", [True, False])
def test_far_tails_are_finite_and_fall(experiments, isotropic):
    evaluate = likelihood(experiments=experiments, isotropic=isotropic, halo_prior="dirichlet", max_draws=256)
    for point in (
        {"m_chi": 7, "beta": 1.01},
        {"m_chi": 300, "beta": 5},
        {"beta": 1e4},
        {"v0": 10, "beta": 30},
    ):
        values = [evaluate(**point, sigma_si=sigma)[0] for sigma in (1e-39, 1e-35, 1e-30, 1e-22)]
        assert np.isfinite(values).all() and np.all(np.diff(values) < 0)


def test_the_manuals_example_keeps_falling_where_the_quanta_level_off():
    falls = {}
    for prior in ("dirichlet", "quanta"):
        info = yaml_load(blocks("docs/halos.md#The two priors", "yaml")[0].replace("dirichlet", prior))
        info["likelihood"][NAME]["isotropic"] = False
        models = [get_model(info | {"params": info["params"] | {"sigma_si": s}}) for s in (1e-36, 1e-32)]
        first, second = (each.loglike({"v0": 235, "v_esc": 550})[0] for each in models)
        falls[prior] = first - second
    assert falls["quanta"] < 0.5 and falls["dirichlet"] > 3


def test_impossible_counts_and_no_signal():
    assert marginal(WEIGHTS, [W[0], 0 * W[1]], [(2, 1.0, 0), (1, 0.0, 0)], 3)[0] == -math.inf
    assert marginal(WEIGHTS, 0 * W[:1], [(2, 1.0, 0)], 3, "sampled") == (pytest.approx(-1 - math.log(2)), 0)


@pytest.mark.parametrize(("observed", "words"), [(2.5, "fractional"), (4000, "too many")])
def test_exact_refuses_what_it_cannot_integrate(observed, words):
    w = EventsAtVelocity(30, experiment(observed, observed))
    with pytest.raises(InputError, match=words):
        Relax(3, w, halo_prior="dirichlet", marginalisation="exact")


def test_the_quanta_load_none_of_its_compiled_code():
    code = "import sys, veltropy_cobaya.pipeline; print([m for m in sys.modules if 'contour' in m])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
