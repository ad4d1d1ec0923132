"""The sampled marginalisation, against the exact sum, enumeration and independent references."""

import itertools
import logging
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from helpers import ROOT, experiment, reference_cases
from scipy import integrate, special, stats

from veltropy_cobaya import EventsAtVelocity, InputError, Poisson
from veltropy_cobaya.counting.bins import make_bins, sorted_bins
from veltropy_cobaya.experiments.loading import load_experiments
from veltropy_cobaya.inputs.halo_option import load_halo
from veltropy_cobaya.marginalisation.options import Marginalisation
from veltropy_cobaya.marginalisation.tolerance_log import ToleranceLog
from veltropy_cobaya.pipeline import Pipeline

LZ = ("experiments/lz_cells.yaml",)
WEIGHTS, W = np.array([0.5, 0.3, 0.15, 0.05]), np.array([[0.0, 1.5, 4.0, 20.0], [0.0, 0.0, 3.0, 9.0]])


@cache
def loaded(name):
    return load_experiments([str(ROOT / "tests/reference" / name) if "/" in name else name])[0]


def pipeline(entries, isotropic, **options):
    experiments = [loaded(e) if isinstance(e, str) else load_experiments([e])[0] for e in entries]
    return Pipeline(experiments, load_halo("maxwellian"), isotropic, Marginalisation(**options))


def arrays(weights, w, observed, background, error=0.0):
    bins, order = sorted_bins(make_bins(observed, background, error))
    return np.log(weights / np.sum(weights)), np.ascontiguousarray(np.atleast_2d(w)[order], float), bins


def marginalise(problem, beta, method="sampled", **options):
    return Marginalisation(method, **options).choose(problem[2])(*problem, beta)


def every_halo(ln_weights, w, bins, beta):
    """Each ordered choice of nodes, and ln of its prior times its likelihood."""
    halos = np.array(list(itertools.product(range(len(ln_weights)), repeat=beta)))
    mean, q = bins["background"] + w.T[halos].mean(axis=1), bins["observed"]
    return halos, ln_weights[halos].sum(1) + (special.xlogy(q, mean) - mean - special.gammaln(q + 1)).sum(1)


def random_problem(seed):
    """A few bins with thresholds or with no order at all, from a weak signal to a flood."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 4)
    if seed % 2:
        weights = np.exp(rng.uniform(-9, 0, 8))
        w = 10 ** rng.uniform(-1, 3) * 10 ** rng.uniform(-2, 0, (size, 8)) * (rng.random((size, 8)) < 0.8)
    else:
        speeds = np.linspace(0.02, 3.3, 60)
        weights, thresholds = (
            speeds**2 * np.exp(-(speeds**2)),
            rng.uniform(0, 2.8) + rng.uniform(0, 0.4, (size, 1)),
        )
        w = np.maximum(speeds - thresholds, 0) ** rng.uniform(1, 4) / speeds
        w *= 10 ** rng.uniform(-1, 3) * weights.sum() / (w @ weights).sum()
    most = (150, 20, 6)[size - 1]
    background = most * rng.random(size) ** 3 * (rng.random(size) < 0.85)
    observed = rng.poisson(background + most * rng.random() ** 3)
    return arrays(weights, w, observed, background, background * rng.uniform(0, 1.5, size) * (seed % 3 == 0))


@pytest.mark.parametrize(("name", "within"), [("many_bins.jsonl", 0.01), ("discovery.jsonl", 0.02)])
def test_reference_cases(name, within):
    for case in reference_cases(name):
        fit = pipeline(case["experiments"], case["isotropic"])
        assert fit.loglike(case["params"]) == pytest.approx(case["loglike"], abs=within), case["params"]
        assert fit.signal.sum() == pytest.approx(case["signal"], rel=1e-3)
        assert fit.error < within / 2


@pytest.mark.parametrize("beta", [1.5, 2, 4.4, 20, 128, 128.5, 700, 1e5, 1e9, 1e18])
def test_the_error_covers_the_distance_to_the_exact_sum(beta):
    pulls = []
    for seed in range(48):
        problem = random_problem(seed)
        (ours, error), exact = (
            marginalise(problem, beta, max_draws=2048),
            marginalise(problem, beta, "exact")[0],
        )
        pulls.append(0 if ours == exact else abs(ours - exact) / (error + 1e-4 + 1e-7 * abs(exact)))
        assert error < 0.1
    assert max(pulls) < 4.5
    assert np.mean(np.square(pulls)) < 1.3


@pytest.mark.parametrize("with_signal", [False, True])
def test_the_error_is_honest_for_strong_light_signals(with_signal):
    rng, pulls = np.random.default_rng(4), []
    for mass, events in itertools.product((6, 8, 11, 15), (30, 150, 600)):
        fit, values = pipeline(LZ, False), {"m_chi": mass, "sigma_si": 1e-45, "beta": 2}
        values["sigma_si"] *= events / fit.total_signal(values)
        if with_signal:
            background = fit.bins["background"][np.argsort(fit.order)]
            fit = fit.with_counts(rng.poisson(background + fit.bin_signals(values)).astype(float))
        exact = special.logsumexp(every_halo(*fit.nodes(values)[1:], 2)[1])
        pulls.append((fit.loglike(values) - exact) / (fit.error + 1e-5))
        assert fit.error < 0.02
    assert np.abs(pulls).max() < 3.5


@pytest.mark.parametrize(("mass", "events"), [(6.2, 430), (7.1, 560), (10.4, 820), (12.2, 600)])
def test_a_signal_that_two_quanta_explain_poorly(mass, events):
    fit, values = pipeline(["lz_2024_binned"], False), {"m_chi": mass, "sigma_si": 1e-45, "beta": 2}
    values["sigma_si"] *= events / fit.total_signal(values)
    fit = fit.with_counts(fit.bins["background"][np.argsort(fit.order)] + fit.bin_signals(values))
    exact = special.logsumexp(every_halo(*fit.nodes(values)[1:], 2)[1])
    assert fit.loglike(values) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("beta", [2, 3, 60, 500])
@pytest.mark.parametrize("strength", [1, 30, 3000])
def test_counts_without_background_that_need_one_rare_quantum(beta, strength):
    speeds = np.linspace(0.02, 3.3, 80)
    w = strength * beta * np.maximum(speeds - [[2.6], [2.2]], 0) ** 2 * [[1], [10]]
    problem = arrays(speeds**2 * np.exp(-(speeds**2)), w, [2, 0], [0, 0.1])
    assert marginalise(problem, beta)[0] == pytest.approx(marginalise(problem, beta, "exact")[0], abs=0.01)


@pytest.mark.parametrize("beta", [1, 2, 5])
@pytest.mark.parametrize("background", [0, 0.8])
def test_fractional_counts(beta, background):
    problem = arrays(WEIGHTS, W, [3.7, 0.25], background)
    expected = special.logsumexp(every_halo(*problem, beta)[1])
    assert marginalise(problem, beta, "auto")[0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("observed", [0.3, 7.5, 60.2])
@pytest.mark.parametrize("error", [1e-7, 0.5, 6, 100])
@pytest.mark.parametrize("signal", [0, 1e-3, 2, 70])
def test_fractional_counts_with_an_uncertain_background(observed, error, signal):
    gamma = stats.gamma((4 / error) ** 2, scale=error**2 / 4)

    def poisson(mean):
        return math.exp(special.xlogy(observed, mean) - mean - math.lgamma(observed + 1))

    def by_parts(ln_b):  # the prior's spike at zero is then no trouble
        b = math.exp(ln_b)
        slope = poisson(b + signal) * (observed / (b + signal) - 1)
        return special.gammaincc(gamma.args[0], b / gamma.kwds["scale"]) * slope * b

    if error < 1:
        b = np.linspace(max(4 - 9 * error, 0), 4 + 20 * error, 400)
        density = np.exp(special.xlogy(gamma.args[0] - 1, b / 4) - (b - 4) / gamma.kwds["scale"])
        density = density if error > 1e-3 else stats.norm.pdf(b, 4, error)
        expected = np.average([poisson(x + signal) for x in b], weights=density)
    else:
        expected = (
            poisson(signal) + integrate.quad(by_parts, -90, 6, points=[-9, 0, 2, 4], epsabs=0, epsrel=1e-9)[0]
        )
    ours = marginalise(arrays(np.ones(1), [signal], observed, 4, error), math.inf)[0]
    assert ours == pytest.approx(math.log(expected), abs=1e-5)


def test_a_billion_counts():
    w, sd = np.array([0, 1e6, 4e7, 9e7]), math.sqrt(1e9 + 1e14)
    problem = arrays(WEIGHTS, w, 1e9, 1e9, 1e7)
    density = stats.gamma(1e4, scale=1e5).pdf(1e9 - np.add.outer(w, w) / 2)  # the counts add little spread
    assert marginalise(problem, 2, "auto")[0] == pytest.approx(
        math.log(WEIGHTS @ density @ WEIGHTS), abs=0.01
    )
    assert marginalise(arrays(WEIGHTS, 0 * w, 1e9, 1e9, 1e7), 2)[0] == pytest.approx(
        stats.norm.logpdf(0, 0, sd), abs=1e-3
    )
    with pytest.raises(InputError, match="can take 1,000,000"):
        Poisson(EventsAtVelocity(50, experiment(1e9, 1e9))).poisson_limit()


def test_ten_thousand_events_in_their_own_bins():
    rng = np.random.default_rng(2)
    w = np.outer(rng.uniform(0, 1e-2, 10_000), W[0]) + np.outer(rng.uniform(0, 1e-2, 10_000), W[1])
    problem = arrays(WEIGHTS, w, np.ones(10_000), 0.98)
    assert marginalise(problem, 3)[0] == pytest.approx(
        special.logsumexp(every_halo(*problem, 3)[1]), abs=0.01
    )


def test_the_ends_of_beta_and_no_signal_are_exact():
    problem, silent = arrays(WEIGHTS, W, [4, 2], 1.0, [0, 0.5]), arrays(WEIGHTS, 0 * W, [4, 2], 1.0)
    for case, beta in ((problem, 1), (problem, math.inf), (silent, 7.3)):
        assert marginalise(case, beta) == marginalise(case, beta, "exact")
    assert marginalise(arrays(WEIGHTS, 0 * W, [4, 2], 0.0), 3)[0] == -math.inf
    assert marginalise(arrays(np.ones(3), 3 * np.eye(3), [1, 1, 1], 0.0), 2)[0] == -math.inf


def test_more_draws_meet_a_tighter_tolerance_up_to_the_cap():
    problem = arrays(WEIGHTS, 8 * W, [30, 25], 1.0)
    exact = marginalise(problem, 6, "exact")[0]
    for tolerance in (0.1, 0.01, 0.001):
        loglike, error = marginalise(problem, 6, tolerance=tolerance, max_draws=2**17)
        assert abs(loglike - exact) / 4 < error <= tolerance
    assert marginalise(problem, 6, tolerance=0.001, max_draws=100)[1] > 0.003


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ({"m_chi": 40, "sigma_si": 1e-48, "beta": 4.5}, {"sigma_si": 2e-46}),  # from no draws to many
        ({"m_chi": 7, "sigma_si": 3e-44, "beta": 3}, {"m_chi": 10}),
        ({"m_chi": 15, "sigma_si": 5e-46, "beta": 124}, {"beta": 133}),  # from one way to draw to the other
    ],
)
def test_a_smooth_path_has_no_steps(start, end):
    fit, ((name, last),) = pipeline(LZ, False), end.items()
    path = [fit.loglike(start | {name: value}) for value in np.geomspace(start[name], last, 700)]
    assert np.abs(np.diff(path, 2)).max() < 0.005


@pytest.mark.parametrize("isotropic", [True, False])
def test_far_tails_are_finite(isotropic):
    fit = pipeline([*LZ, "experiments/cdms_si_events.yaml"], isotropic, max_draws=1024)
    for mass, sigma, beta in itertools.product(
        (3, 9, 1e4), (1e-70, 1e-40, 1e-33, 1e-22), (1.5, 7, 300, 1e12)
    ):
        assert math.isfinite(fit.loglike({"m_chi": mass, "sigma_si": sigma, "beta": beta}))
        assert 0 <= fit.error < math.inf


def test_every_thread_and_process_gives_the_same_value():
    problems = [(arrays(WEIGHTS, 8 * W, [30, 25], 1.0), beta) for beta in (6, 3.3, 400)]
    shared = Marginalisation("sampled").choose(problems[0][0][2])
    with ThreadPoolExecutor(3) as pool:
        threaded = list(pool.map(lambda job: shared(*job[0], job[1]), 2 * problems))
    assert threaded == 2 * [marginalise(*job) for job in problems]
    script = f"""
import sys, numpy as np
from veltropy_cobaya.counting.bins import make_bins
from veltropy_cobaya.marginalisation.options import Marginalisation
bins = make_bins([30, 25], 1)
Marginalisation().choose(bins)
assert not any("statistics.sampled" in name for name in sys.modules)
ln_weights, w = np.array({problems[0][0][0].tolist()}), np.array({(8 * W).tolist()})
print(Marginalisation("sampled").choose(bins)(ln_weights, w, bins, 400))
"""
    other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == repr(threaded[2])


def test_set_up_says_when_the_exact_sum_is_slow_or_impossible(caplog):
    with caplog.at_level(logging.WARNING):
        for method, observed, beta in (("auto", [9, 9], 3), ("exact", [99, 99], 3), ("auto", [99, 99], 1)):
            Marginalisation(method).check(make_bins(observed), beta)
        Marginalisation().check(make_bins([999, 999]), None)
        assert not caplog.text
        Marginalisation().check(make_bins([99, 99]), None)
    assert "10,000 outcomes" in caplog.text
    with pytest.raises(InputError, match="fractional"):
        Marginalisation("exact").check(make_bins([1.5]), None)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("method", "Exact"),
        ("halo_prior", None),
        ("tolerance", 0),
        ("tolerance", math.nan),
        ("max_draws", True),
        ("max_draws", 100.5),
    ],
)
def test_bad_options_are_named(option, value):
    with pytest.raises(InputError, match=option.replace("method", "marginalisation")):
        Marginalisation(**{option: value})


def test_only_misses_near_the_best_point_are_reported():
    shortfall = ToleranceLog(Marginalisation(tolerance=0.01))
    for loglike, error in ((-80, 0.5), (-math.inf, 0), (-20, 0.009), (-60, 0.3)):
        shortfall.record(loglike, error)
    assert shortfall.message() is None
    shortfall.record(-24, 0.04)
    assert "at 1 of the points" in shortfall.message()
    assert "0.04" in shortfall.message()


def test_posterior_mean_speeds():
    for case in reference_cases("posterior.jsonl"):
        speeds, *problem = pipeline(case["experiments"], case["isotropic"]).nodes(case["params"], False)
        nodes, weights = Marginalisation().draws(
            *problem, case["params"]["beta"], 6000, np.random.default_rng(0)
        )
        assert np.mean((speeds[nodes] * weights).sum(1)) == pytest.approx(case["mean_speed"], abs=3)


@pytest.mark.parametrize("beta", [1, 1.5, 3, 4.7, 6])
@pytest.mark.parametrize("strength", [0, 1])
def test_posterior_draws_against_every_halo(beta, strength):
    problem = arrays(WEIGHTS, strength * W, [7, 4], 0.5)
    expected = np.zeros((2, 4))  # the first two moments of each node's share
    for number, share in ((int(beta), 1 - beta % 1), (int(beta) + 1, beta % 1)):
        halos, ln_p = every_halo(*problem, number)
        expected += [share * np.exp(ln_p) @ np.eye(4)[halos].mean(1) ** power for power in (1, 2)]
    nodes, weights = Marginalisation().draws(*problem, beta, 8000, np.random.default_rng(1))
    shares = np.einsum("da,dan->dn", weights, np.eye(4)[nodes])
    assert shares.sum(1) == pytest.approx(1)
    assert [shares.mean(0), (shares**2).mean(0)] == pytest.approx(expected / expected[0].sum(), abs=0.02)


@pytest.mark.parametrize("beta", [1e9 + 0.5, 1e30, math.inf])
def test_posterior_at_a_huge_beta_is_the_default_halo(beta):
    nodes, weights = Marginalisation().draws(
        *arrays(WEIGHTS, W, [7, 4], 0.5), beta, 5, np.random.default_rng(1)
    )
    assert weights == pytest.approx(WEIGHTS[nodes], abs=1e-3)
