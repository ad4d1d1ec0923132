"""An excess: its significance, its interval, and its best fit over the data."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from cobaya import run
from helpers import NAME, blocks, experiment, model
from scipy import optimize, stats
from test_cli import veltropy  # noqa: F401

from veltropy_cobaya import MB, EventsAtVelocity, Poisson, Relax, Shape, load_chain, mock_experiment

# ruff: noqa: F811

NORM = {"nuisances": {"norm": {"sd": 0.2, "scales": "background"}}}


def save(search, name="search.yaml"):
    Path(name).write_text(yaml.safe_dump(search))


@pytest.mark.parametrize(("n", "b"), [(109, 2), (9, 3), (10_500, 10_000)])
@pytest.mark.parametrize("level", [0.68, 0.9])
def test_one_bin_has_the_closed_form(n, b, level):
    w = EventsAtVelocity(30, experiment(n, b))
    fit, per_sigma = Poisson(w), MB() * w / w.sigma
    assert fit.significance == pytest.approx(math.sqrt(2 * (n * math.log(n / b) - n + b)), rel=1e-4)
    drops = 2 * (
        stats.poisson.logpmf(n, n) - stats.poisson.logpmf(n, b + per_sigma * np.array(fit.interval(level)))
    )
    assert drops == pytest.approx(stats.chi2.ppf(level, 1), rel=1e-3)
    assert fit.interval(level)[0] < fit.best_fit_sigma < fit.interval(level)[1] == fit.two_sided_limit(level)


@pytest.mark.parametrize("n", [0, 3, 5])
def test_without_an_excess_the_interval_starts_at_zero(n):
    fit = Poisson(EventsAtVelocity(30, experiment(n, 3.0)))
    assert fit.interval()[0] == 0 and (fit.significance > 0) == (n > 3)


def test_nuisances_are_profiled():
    null = optimize.minimize_scalar(
        lambda x: -stats.poisson.logpmf(40, 20 * x) + ((x - 1) / 0.2) ** 2 / 2, bounds=(1, 2)
    )
    fit = Poisson(EventsAtVelocity(30, experiment(40, 20.0) | NORM))
    assert fit.significance == pytest.approx(
        math.sqrt(2 * (stats.poisson.logpmf(40, 40) + null.fun)), rel=1e-4
    )


def test_every_treatment_agrees_with_its_own_likelihood():
    w = EventsAtVelocity(12, experiment(30, 4.0))
    for fit in (Relax(3, w), Relax(3, w, halo_prior="dirichlet"), Shape(Poisson(w), "profile")):
        top = fit.loglike(fit.best_fit_sigma * np.geomspace(0.8, 1.25, 11)).max()
        assert fit.significance == pytest.approx(math.sqrt(2 * (top - fit.loglike(0))), rel=1e-4)
        assert 2 * (top - fit.loglike(fit.interval())) == pytest.approx(2.7055, abs=0.002)


def test_events_without_background(caplog):
    search = experiment(2, 0.0)
    fit = Poisson(EventsAtVelocity(30, search))
    assert fit.significance == math.inf and 0 < fit.interval()[0] < fit.best_fit_sigma
    assert (
        math.isnan(Poisson(EventsAtVelocity(1, search)).significance) and "can give the data" in caplog.text
    )


def test_mock_data_reach_a_significance_as_often_as_they_should():
    w = EventsAtVelocity(30, experiment(0, 400.0))
    mocks = (mock_experiment(w, sigma=0, seed=seed) for seed in range(300))
    found = np.array([Poisson(EventsAtVelocity(30, mock)).significance for mock in mocks])
    assert stats.kstest(found[found > 0], stats.halfnorm.cdf).pvalue > 0.01 and 120 < (found > 0).sum() < 180


def test_the_command_tells_of_an_excess(veltropy):
    save(search := experiment(109, 2.0))
    code, out, _ = veltropy("limit --mass 30 search.yaml --csv a.csv --plot a.png")
    fit, table = Poisson(EventsAtVelocity(30, search)), np.genfromtxt("a.csv", delimiter=",", names=True)
    assert code == 0 and "25.6 standard deviations at 30 GeV" in out and "asymptotic, and local" in out
    ends = table["sigma_si_beta_inf_lower"], table["sigma_si_beta_inf_upper"]
    assert np.divide(ends, fit.interval()) == pytest.approx(1, rel=1e-5) and f"{ends[0]:.3e}" in out
    assert table["significance_beta_inf"] == pytest.approx(fit.significance, rel=1e-5)


def test_without_an_excess_the_table_is_plain(veltropy):
    code, out, _ = veltropy("limit --mass=30 --csv a.csv")
    assert (
        code == 0
        and len(out.splitlines()) == 3
        and Path("a.csv").read_text().startswith("m_chi,sigma_si_beta_inf\n")
    )
    assert len(veltropy("limit --mass 30 60 xenon1t_2018 --points 2")[1].splitlines()) == 4


@pytest.mark.parametrize(
    ("observed", "background", "signal"), [(40, 20, 20), (10, 20 * (0.1 + math.sqrt(0.41)), 0)]
)
def test_the_best_fit_is_drawn_with_its_nuisances(veltropy, observed, background, signal):
    """With a deficit, the factor x on a background of 20 solves 10 / x - 20 = (x - 1) / 0.04."""
    save(experiment(observed, 20.0) | NORM)
    assert veltropy("spectrum search.yaml --mass 30 --fit --csv a.csv")[0] == 0
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert (table["background"], table["signal"]) == pytest.approx((background, signal), abs=0.01)


def test_a_background_with_an_error_is_drawn_at_its_fit(veltropy):
    """A gamma prior of shape 6.25 and mean 50 has the posterior mean 50 (6.25 + 30) / 56.25."""
    save(experiment(30, 50.0, background_error=20))
    assert "has no signal" in veltropy("spectrum search.yaml --fit --csv a.csv")[1]
    assert np.genfromtxt("a.csv", delimiter=",", names=True)["background"] == pytest.approx(
        50 * 36.25 / 56.25, rel=1e-5
    )


def test_the_best_point_of_a_chain_is_drawn(veltropy):
    params = {
        "m_chi": 30,
        "beta": math.inf,
        "x": {"prior": [0, 100], "drop": True},
        "sigma_si": "lambda x: 1e-46 * x",
    }
    mcmc = {"max_samples": 300, "seed": 1, "max_tries": 1e4}
    options = {"experiments": [experiment(40, 20.0) | NORM]}
    run({"likelihood": {NAME: options}, "params": params, "sampler": {"mcmc": mcmc}, "output": "fit"})
    assert veltropy("spectrum --chain fit --csv a.csv")[0] == 0
    chain, table = load_chain("fit"), np.genfromtxt("a.csv", delimiter=",", names=True)
    best = chain.loglikes.argmin()
    assert table["signal"] == pytest.approx(chain["n_signal_test"][best], rel=1e-3)
    assert table["background"] == pytest.approx(20 * chain["test_norm"][best], rel=1e-5)
    assert "Leave out --mass" in veltropy("spectrum --chain fit --mass 10")[2]


def test_the_manual_ties_a_nuisance():
    (text,) = blocks("docs/fits.md#Tying a nuisance between experiments", "yaml")
    searches = [experiment(30, 20.0, name=name) | NORM for name in ("north", "south")]
    tied = model({"experiments": searches}, yaml.safe_load(text)["params"] | {"sigma_si": 0})
    assert list(tied.parameterization.sampled_params()) == ["north_norm"]
    posterior = tied.logposterior([1.2])
    assert posterior.loglike == pytest.approx(2 * stats.poisson.logpmf(30, 24))
    assert posterior.logprior == pytest.approx(stats.norm.logpdf(1.2, 1, 0.2), abs=1e-5)
