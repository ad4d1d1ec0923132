"""Bins of unknown background: the likelihood, its average over halos, and what users meet."""

import itertools
import logging
import math
import runpy
import shlex

import brute_force
import numpy as np
import pytest
from helpers import CURVE, ROOT, close_to, experiment, model, reference_cases
from scipy import optimize, special, stats

from veltropy_cobaya import MB, EventsAtVelocity, InputError, Poisson, Relax, Shape, mock_experiment
from veltropy_cobaya.cli import main
from veltropy_cobaya.counting.bins import make_bins, sorted_bins
from veltropy_cobaya.experiments.loading import load_experiments
from veltropy_cobaya.experiments.writing import describe
from veltropy_cobaya.marginalisation.options import Marginalisation
from veltropy_cobaya.plots.experiment_plots import draw_experiments

HEAD = {"name": "test", "target": "Xe", "exposure_kg_days": 5e4}
SPECTRUM = {"efficiency": CURVE, "resolution": 1, "edges": [3, 8, 20, 60], "observed": [40, 6, 0]}
MATRIX = {"energies": [2, 10, 40], "response": [[0, 0.5, 0], [0, 0.2, 0.8]], "observed": [40, 6]}
UNKNOWN = {"unknown_background": True}


def unknown(observed=20, background=0.0, **more):
    return experiment(observed, background, **UNKNOWN, **more)


def ln_p(bins, signal):
    """The definition, for signal[..., bin]."""
    q, mean = bins["observed"], bins["background"] + signal
    mean = np.where(bins["unknown_background"], np.maximum(mean, q), mean)
    return (special.xlogy(q, mean) - mean - special.gammaln(q + 1)).sum(axis=-1)


def random_problem(seed, nodes):
    """Up to three bins, the first of unknown background, with a signal from far below the counts to above."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 4)
    observed = np.ceil(10 ** rng.uniform(0, 3, size))
    is_unknown = np.append(True, rng.random(size - 1) < 0.7)
    shares = np.where(is_unknown, 1.3 * rng.random(size) ** 4 * (seed % 2), rng.uniform(0.7, 1.1, size))
    bins, _ = sorted_bins(make_bins(observed, observed * shares, 0.0, is_unknown))
    weights = special.softmax(rng.uniform(-5, 0, nodes))
    w = np.sort(rng.random((size, nodes)) ** 4 * (rng.random((size, nodes)) < 0.7) + 1e-9, axis=1)
    room = np.where(bins["unknown_background"], bins["observed"], np.sqrt(bins["observed"]))
    w *= (room * 10 ** rng.uniform(-1.3, 0.3, size) / (w @ weights))[:, None]
    return np.log(weights), w, bins


def pull(problem, beta, truth, prior="quanta", noise=1e-4):
    ours, error = Marginalisation(halo_prior=prior).choose(problem[2])(*problem, float(beta))
    assert error < 0.05
    return (ours - truth) / (error + noise)


@pytest.mark.parametrize("case", reference_cases("unknown_background.jsonl"))
def test_reference_values_lie_within_the_stated_error(case, monkeypatch):
    monkeypatch.chdir(ROOT / "tests/reference")
    options = {key: case[key] for key in ("experiments", "isotropic")}
    fit = model(options, case["params"] | {"loglike_error": {"derived": True}})
    loglike, values = fit.loglike([])
    derived = dict(zip(fit.parameterization.derived_params(), values))
    error = derived.pop("loglike_error")
    assert loglike == pytest.approx(case["loglike"], abs=0.01)
    assert abs(loglike - case["loglike"]) < 2.5 * math.hypot(error, case["error"]) + 2e-4
    assert sum(derived.values()) == pytest.approx(case["signal"], rel=1e-3)


@pytest.mark.parametrize("beta", [1, 2, 3, 6, 40, 300])
def test_the_error_covers_the_distance_to_a_sum_over_every_halo(beta):
    pulls, nodes = [], 7 if beta < 10 else 3
    cuts = np.array(list(itertools.combinations(range(beta + nodes - 1), nodes - 1)))
    quanta = np.diff(cuts, axis=1, prepend=-1, append=beta + nodes - 1) - 1
    for seed in range(60):
        ln_weights, w, bins = problem = random_problem(seed, nodes)
        ln_prior = stats.multinomial.logpmf(quanta, beta, np.exp(ln_weights))
        pulls.append(pull(problem, beta, special.logsumexp(ln_prior + ln_p(bins, quanta @ w.T / beta))))
    assert np.abs(pulls).max() < 4.5 and np.mean(np.square(pulls)) < 1.3


@pytest.mark.parametrize("beta", [1.5, 3, 12, 200])
def test_the_dirichlet_prior_agrees_with_an_integral_over_two_nodes(beta):
    pulls, edges = [], special.expit(np.linspace(-40, 40, 40_001))
    edges[[0, -1]] = 0, 1
    share = (edges[1:] + edges[:-1]) / 2
    for seed in range(40):
        ln_weights, w, bins = problem = random_problem(seed, 2)
        prior = np.diff(stats.beta.cdf(edges, *(beta - 1) * np.exp(ln_weights[::-1])))
        terms = ln_p(bins, np.c_[1 - share, share] @ w.T)
        pulls.append(
            pull(problem, beta, special.logsumexp(terms + np.log(prior.clip(1e-300))), "dirichlet", 3e-4)
        )
    assert np.abs(pulls).max() < 4.5 and np.mean(np.square(pulls)) < 1.3


@pytest.mark.parametrize("prior", ["quanta", "dirichlet"])
@pytest.mark.parametrize("beta", [4, 30])
def test_draws_from_the_prior_give_the_same(prior, beta):
    rng = np.random.default_rng(0)
    for seed in range(10):
        ln_weights, w, bins = problem = random_problem(seed, 30)
        weights, size = np.exp(ln_weights), 100_000
        if prior == "quanta":
            halos = rng.multinomial(beta, weights, size) / beta
        else:
            halos = rng.dirichlet((beta - 1) * weights, size)
        found = np.exp(ln_p(bins, halos @ w.T))
        noise = found.std() / found.mean() / size**0.5
        assert abs(pull(problem, beta, math.log(found.mean()), prior, noise + 1e-4)) < 4


@pytest.mark.parametrize("observed", [5, 400, 40_000, 4_000_000])
@pytest.mark.parametrize("beta", [1, 2])
def test_the_quadrature_finds_the_speed_at_which_the_signal_passes_the_count(observed, beta):
    search = unknown(observed)
    weights, w = brute_force.nodes(search, False, m_chi=12, sigma_si=1e-46, n=100_000)
    sigma, w = 1e-46 * observed / (weights @ w), w * observed / (weights @ w)
    bins = make_bins(observed, is_unknown=True)
    if beta == 2:  # the distribution of the sum of two quanta's signals, on a fine grid
        step = (4 * observed + 200) / 2**17  # a quantum beyond its end leaves no likelihood
        single = np.bincount(np.round(w / step).clip(0, 2**17).astype(int), weights)
        weights = np.fft.irfft(np.fft.rfft(single, 2**19) ** 2).clip(0)
        w = np.arange(2**19) * step / 2
    truth = special.logsumexp(ln_p(bins, w[:, None]), b=weights)
    fit = Relax(beta, EventsAtVelocity(12, search), isotropic=False, tolerance=3e-4, max_draws=2**16)
    assert fit.loglike(sigma) == pytest.approx(truth, abs=0.002)


@pytest.mark.parametrize(("observed", "background"), [(20, 0), (20, 8), (20, 25), (0, 1), (2.5, 0)])
def test_the_likelihood_is_level_until_the_signal_fills_the_bin(observed, background):
    w, signals = EventsAtVelocity(30, unknown(observed, background)), np.array([0, 1, 11, 19, 22, 60.0])
    expected = ln_p(make_bins(observed, background, 0, True), signals[:, None])
    assert Poisson(w).loglike(signals * w.sigma / (MB() * w)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("prior", ["quanta", "dirichlet"])
@pytest.mark.parametrize("beta", [1, 2.5, 30, math.inf])
def test_it_excludes_a_signal_and_never_favours_one(prior, beta):
    fit = Relax(beta, EventsAtVelocity(1, "cresst3_2019"), halo_prior=prior)
    assert (fit.best_fit_sigma, fit.significance, fit.interval()[0]) == (0, 0, 0)
    loglikes = fit.loglike(np.geomspace(1e-3, 10, 30) * fit.two_sided_limit())
    assert loglikes.max() < fit.loglike(0) + 1e-7 and np.diff(loglikes).max() < 0.003


def test_every_rule_gives_its_limit():
    w = EventsAtVelocity(30, unknown(20, 3))
    fit, per_event, bins = Poisson(w), w.sigma / (MB() * w), make_bins(20, 3, 0, True)
    two_sided = optimize.brentq(lambda s: ln_p(bins, 0.0) - ln_p(bins, s) - 2.7055 / 2, 17, 99)
    signals = np.linspace(0, 80, 80_001)
    below = np.cumsum(np.exp(ln_p(bins, signals[:, None])))
    assert fit.two_sided_limit() / per_event == pytest.approx(two_sided, rel=1e-3)
    assert fit.poisson_limit() / per_event == pytest.approx(special.gammaincinv(21, 0.9) - 3, rel=1e-3)
    bayesian = np.interp(0.9 * below[-1], below, signals)
    assert fit.bayesian_limit() / per_event == pytest.approx(bayesian, rel=2e-3)
    assert 1 < Shape(fit, "profile").two_sided_limit() / fit.two_sided_limit() < 1.3


@pytest.mark.parametrize("observed", [20, 20_000])
@pytest.mark.parametrize("beta", [math.inf, 1])
def test_nuisances_are_profiled(observed, beta):
    nuisances = {"gain": {"sd": 0.2, "scales": "signal"}, "rate": {"sd": 0.3, "scales": "background"}}
    search = unknown(observed, observed / 2) | {"nuisances": nuisances}
    weights, w = brute_force.nodes(search, True, m_chi=30, sigma_si=1e-46, n=2000)
    mean = weights @ w
    weights, w = (weights, w) if beta == 1 else (np.ones(1), np.array([mean]))
    fit = Relax(beta, EventsAtVelocity(30, search))
    for signal in observed * np.array([0.3, 0.8, 1.5]):

        def cost(x, signal=signal):
            means = x[0] * w * signal / mean + x[1] * observed / 2
            loglike = special.logsumexp(ln_p(make_bins(observed, 0, 0, True), means[:, None]), b=weights)
            return np.sum(((x - 1) / [0.2, 0.3]) ** 2) / 2 - loglike

        best = optimize.minimize(cost, [0.5, 0.5], method="Nelder-Mead", bounds=[(0, 2)] * 2)
        assert fit.loglike(1e-46 * signal / mean) == pytest.approx(-best.fun, abs=0.005)


def test_a_joint_fit_finds_a_signal_that_the_unknown_bin_has_room_for():
    excess = experiment(30, 2, name="excess")
    alone, roomy, tight = (
        Poisson(EventsAtVelocity(30, [excess, *more])) for more in ([], [unknown(100)], [unknown(3)])
    )
    assert roomy.significance == pytest.approx(alone.significance, abs=1e-4)
    assert tight.best_fit_sigma < 0.7 * alone.best_fit_sigma


@pytest.mark.parametrize("prior", ["quanta", "dirichlet"])
def test_the_posteriors_halos_stay_within_the_count(prior):
    w = EventsAtVelocity(8, unknown(400))
    speeds, weights = Relax(5, w, halo_prior=prior).halo_draws(800 * w.sigma / (MB() * w), 300, seed=0)
    signals = (w(speeds) * weights).sum(axis=1) * 800 / (MB() * w)
    assert signals.max() < 490 and np.median(signals) < 400


@pytest.mark.parametrize(
    "search",
    [
        HEAD | {"spectrum": SPECTRUM | UNKNOWN},
        HEAD | {"matrix": MATRIX | UNKNOWN | {"background": {"neutrons": [1, 2]}}},
        HEAD | {"bins": [{"observed": 40, "efficiency": CURVE, **UNKNOWN}]},
        HEAD | {"bins": [*experiment()["bins"], {"observed": 4, "efficiency": CURVE, **UNKNOWN}]},
    ],
)
def test_every_layout_is_read_written_and_drawn_without_a_warning(search, caplog):
    (original,) = load_experiments([search])
    (copy,) = load_experiments([describe(original)])
    assert copy.layout.is_unknown.tolist() == original.layout.is_unknown.tolist()
    assert original.bins[-1].unknown_background and not caplog.text
    assert model({"experiments": [describe(original)]}).loglike([])[0] == close_to(
        model({"experiments": [search]}).loglike([])[0]
    )
    assert "Unknown background" in draw_experiments([original]).axes[1].get_legend_handles_labels()[1]


def test_more_than_three_bins_get_a_warning(caplog):
    spectrum = SPECTRUM | UNKNOWN | {"edges": [3, 5, 8, 20, 60], "observed": [30, 10, 6, 0]}
    with caplog.at_level(logging.WARNING):
        load_experiments([HEAD | {"spectrum": spectrum}])
    assert "test has 4 bins of unknown background" in caplog.text and "Join them" in caplog.text


LIST = {"efficiency": CURVE, "resolution": 1, "window": [3, 40], "events": [5]}


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (unknown(5, 1, background_error=0.5), "bin 1: background_error and unknown_background"),
        (HEAD | {"spectrum": SPECTRUM | UNKNOWN | {"background_error": [1, 1, 1]}}, "are both given"),
        (HEAD | {"unbinned": LIST | UNKNOWN}, "unbinned: unknown_background needs bins"),
        (HEAD | {"spectrum": SPECTRUM | {"unknown_background": False}}, "'background' is missing"),
        (HEAD | {"matrix": MATRIX | {"unknown_background": [True, False]}}, "Give true or false"),
        ({"from": "cresst3_2019", "exposure_kg_days": 100}, "A forecast needs .* unknown background"),
    ],
)
def test_bad_descriptions_are_refused(search, message):
    with pytest.raises(InputError, match=message):
        load_experiments([search])


@pytest.mark.parametrize(
    "call",
    [
        lambda w: Poisson([w, EventsAtVelocity(5, "pico60_2019")]).expected_limits(),
        lambda w: Relax(3, w).power_constrained_limit(),
        lambda w: mock_experiment(w, seed=1),
        lambda w: mock_experiment(w, asimov=True),
    ],
)
def test_what_needs_a_known_background_is_refused(call):
    with pytest.raises(InputError, match="cresst3_2019 has an unknown background"):
        call(EventsAtVelocity(5, "cresst3_2019"))


def test_the_exact_sum_is_refused_unless_the_bin_is_empty():
    with pytest.raises(InputError, match="exact, but a bin with events has an unknown background"):
        Relax(3, EventsAtVelocity(30, unknown(2)), marginalisation="exact")
    fits = (
        Relax(3, EventsAtVelocity(30, e), marginalisation="exact") for e in (unknown(0), experiment(0, 0))
    )
    assert len({fit.loglike(1e-45) for fit in fits}) == 1


@pytest.mark.parametrize(
    ("names", "ends"),
    [
        ("xenon1t_2018", (6, 1e4)),
        ("xenonnt_light_2026", (6, 1e4)),
        ("cresst3_2019", (0.3, 100)),
        ("xenonnt_s2only_2026", (3, 12)),
        ("cresst3_2019 pico60_2019", (0.3, 1e4)),
    ],
)
def test_the_default_masses_suit_the_entries(names, ends, tmp_path):
    assert main(shlex.split(f"limit {names} --points 2 --csv {tmp_path / 'limit.csv'}")) == 0
    assert tuple(np.loadtxt(tmp_path / "limit.csv", delimiter=",", skiprows=1)[:, 0]) == ends


@pytest.mark.parametrize(
    ("mass", "kind", "message"),
    [
        (0.5, "sigma_si", "would see one: cresst3_2019."),
        (0.05, "sigma_si", "Nor would any"),
        (0.5, "sigma_sd_p", "Nor would any"),
    ],
)
def test_no_signal_names_the_entries_that_have_one(mass, kind, message, caplog):
    assert Poisson(EventsAtVelocity(mass, "lz_2022", **{kind: 1e-40})).two_sided_limit() == math.inf
    assert message in caplog.text


def test_the_coverage_falls_with_the_bins():
    script = runpy.run_path(str(ROOT / "docs/scripts/unknown_coverage.py"))
    one, twenty = (script["coverage"](np.full(n, 300 / n), np.zeros(n), 4000) for n in (1, 20))
    counts = np.arange(1, 600)
    deviance = 2 * (300 - counts + counts * np.log(counts / 300)) * (counts < 300)
    exact = stats.poisson.pmf(counts, 300) @ (deviance[:, None] < [1.6424, 2.7055])
    assert one == pytest.approx(exact, abs=0.015) and twenty.max() < 0.1


def test_a_limit_from_an_empty_bin_says_that_it_is_too_strong(caplog):
    Poisson(EventsAtVelocity(1, "cresst3_2019")).chi_squared_limit()
    heavy = Poisson(EventsAtVelocity(38, "cresst3_2019"))
    bayesian = heavy.bayesian_limit()
    assert "empty bin" not in caplog.text
    assert bayesian / heavy.chi_squared_limit() == pytest.approx(2.303 / 0.821, rel=0.01)
    assert "empty bin of cresst3_2019" in caplog.text and "0.82 events where 2.3" in caplog.text


@pytest.mark.parametrize(
    ("mass", "names", "is_warned"),
    [
        (0.22, ["cresst3_2019"], True),
        (0.3, ["cresst3_2019"], False),
        (23, ["xenonnt_s2only_2026"], True),
        (500, ["cresst3_2019", "xenon1t_2018"], False),
    ],
)
def test_a_limit_outside_an_entrys_masses_gets_a_warning(mass, names, is_warned, caplog):
    Poisson(EventsAtVelocity(mass, names)).two_sided_limit()
    assert ("is meant for masses" in caplog.text) == is_warned


def test_the_default_map_holds_the_limit_at_the_lightest_mass(tmp_path):
    main(shlex.split(f"map cresst3_2019 --beta inf --points 4 -o {tmp_path}/m.png --csv {tmp_path}/m.csv"))
    mass, _, chi_squared = np.loadtxt(tmp_path / "m.csv", delimiter=",", skiprows=1).T
    assert chi_squared[mass == 0.3].min() < 0.1 and chi_squared[mass == 0.3].max() > 10


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (UNKNOWN, "belongs in a bin"),
        ({"nuisances": {"b": {"sd": 0.1, "scales": "background"}}}, "there is none"),
    ],
)
def test_slips_with_the_key_are_refused(more, message):
    with pytest.raises(InputError, match=message):
        load_experiments([unknown() | more])
