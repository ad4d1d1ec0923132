"""The halo's posterior: at one point, on mock data, and over chains."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from cobaya import run
from helpers import CENTRAL, NAME, ROOT, blocks, experiment, reference_cases
from scipy import stats

from veltropy_cobaya import MB, EventsAtVelocity, InputError, Poisson, Relax
from veltropy_cobaya.cli import main
from veltropy_cobaya.inference.halo_posterior import mean_inverse_speed

PRIORS = ["quanta", "dirichlet"]
V = np.linspace(0, 550, 5501)


def mean_speeds(halos):
    return (halos[0] * halos[1]).sum(axis=1)


@pytest.mark.parametrize("case", reference_cases("posterior.jsonl"))
def test_reference_mean_speeds(case, monkeypatch):
    monkeypatch.chdir(ROOT / "tests/reference")
    params = case["params"]
    relax = Relax(
        params["beta"], EventsAtVelocity(params["m_chi"], case["experiments"]), None, case["isotropic"]
    )
    for sigma, key in ((params["sigma_si"], "mean_speed"), (0, "prior_mean_speed")):
        assert mean_speeds(relax.halo_draws(sigma, 20_000, seed=1)).mean() == pytest.approx(case[key], abs=3)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("beta", [1, 3, 40])
def test_without_signal_the_draws_are_the_priors(prior, beta):
    """Even where no halo could then give the counts."""
    w = EventsAtVelocity(8, experiment(background=0.0))
    speeds, weights = halos = Relax(beta, w, halo_prior=prior).halo_draws(0, 3000, seed=2)
    assert speeds.shape == weights.shape and len(speeds) == 3000 and weights.min() >= 0
    assert weights.sum(axis=1) == pytest.approx(1, abs=1e-12)
    f = MB()(V) / MB()(V).sum()
    assert mean_speeds(halos).var() == pytest.approx((f @ V**2 - (f @ V) ** 2) / beta, rel=0.1)
    for v in (100, 250, 400):
        assert (weights * (speeds < v)).sum(axis=1).mean() == pytest.approx(
            f[v > V].sum(), abs=0.03 / beta**0.5
        )


def test_the_dirichlet_posterior_is_the_weighted_prior():
    rng, w, beta = np.random.default_rng(3), EventsAtVelocity(10, sigma_si=8e-45), 4
    f = MB()(V) / MB()(V).sum()
    index, kept = rng.choice(len(V), (40_000, 40), p=f), rng.beta(beta - 1, 1, (40_000, 40))
    weights = (1 - kept) * np.cumprod(kept, axis=1) / kept
    likelihoods = stats.poisson.pmf(2, 1.62 + (w(V)[index] * weights).sum(axis=1))
    known = np.average(mean_speeds((V[index], weights)), weights=likelihoods)
    found = mean_speeds(Relax(beta, w, halo_prior="dirichlet").halo_draws(w.sigma, 4000, seed=3)).mean()
    assert found == pytest.approx(known, abs=3) and known < f @ V - 30


def test_seeds_infinite_beta_and_bad_input():
    relax = Relax(2.5, w := EventsAtVelocity(20), halo_prior="dirichlet")
    assert np.array_equal(relax.halo_draws(1e-46, 3, seed=5), relax.halo_draws(1e-46, 3, seed=5))
    assert not np.array_equal(relax.halo_draws(1e-46, 3), relax.halo_draws(1e-46, 3))
    assert mean_speeds(Poisson(w).halo_draws(1e-45, 2)) == pytest.approx(261.1, abs=0.1)
    for arguments in ((1e-46, 0), (1e-46, 2.5), ([1e-46, 1e-45], 2), (-1, 2), (1e-46, 2, -1)):
        with pytest.raises(InputError):
            relax.halo_draws(*arguments)
    blind = [experiment(), experiment(background=0.0, name="blind", efficiency=[[900, 1], [999, 1]])]
    with pytest.raises(InputError, match="No halo"):
        Relax(3, EventsAtVelocity(20, blind), halo_prior="dirichlet").halo_draws(1e-46, 2)


def test_a_posterior_too_narrow_to_sample_is_reported(caplog):
    curves = [[[low, 1], [2 * low, 1]] for low in (2, 4, 8, 16)]
    bins = [{"observed": 1, "background": 1, "efficiency": curve} for curve in curves]
    w = EventsAtVelocity(20, experiment() | {"bins": bins}, sigma_si=1e-41)
    for each, signal in zip(bins, MB().bin_signals(w)):
        each["observed"] = round(signal)
    relax = Relax(3, EventsAtVelocity(20, experiment() | {"bins": bins}), None, False, halo_prior="dirichlet")
    relax.halo_draws(0, 200, seed=1)
    assert "independent ones" not in caplog.text
    relax.halo_draws(w.sigma, 200, seed=1)
    assert "independent ones" in caplog.text


def test_the_mean_inverse_speed():
    halo, v_min = (np.array([[100.0, 400]]), np.array([[0.25, 0.75]])), np.array([0.0, 200, 500, 700])
    assert mean_inverse_speed(halo, v_min, None)[0] == pytest.approx(
        [0.25 / 100 + 0.75 / 400, 0.75 / 400, 0, 0]
    )
    cosines = np.linspace(-1, 1, 200_001)[:, None]
    u = np.sqrt(halo[0] ** 2 + 230**2 + 2 * halo[0] * 230 * cosines)
    known = [((u > v) / u).mean(axis=0) @ halo[1][0] for v in v_min]
    assert mean_inverse_speed(halo, v_min, 230)[0] == pytest.approx(known, rel=1e-4)


@pytest.mark.parametrize(("prior", "isotropic"), [("quanta", True), ("dirichlet", False)])
def test_coverage_on_halos_from_the_prior(prior, isotropic):
    calibrate = runpy.run_path(str(ROOT / "docs/scripts/halo_coverage.py"))["calibrate"]
    ranks, truths, means = calibrate(prior, 5, isotropic, mocks=200, draws=40)
    assert stats.kstest(ranks, "uniform").pvalue.min() > 0.003
    # The prior would cover too. The posterior must also be nearer the truth.
    assert np.all((means - truths).std(axis=0) < [0.75, 0.95, 0.75] * truths.std(axis=0))


def test_the_manuals_example(capsys):
    exec(*blocks("docs/halos.md#The halo's posterior", "python"), {})
    assert float(capsys.readouterr().out) == pytest.approx(203.2, abs=3)


def write_chain(options, params, sampler=None, **more):
    """A short chain in which only a parameter of another likelihood varies."""
    info = {
        "likelihood": {NAME: options, "other": "lambda x: -x**2"} | more.pop("likelihood", {}),
        "params": params | {"x": {"prior": {"min": -2, "max": 2}, "proposal": 1}},
        "sampler": sampler or {"mcmc": {"max_samples": 100, "seed": 1, "measure_speeds": False}},
    }
    run(info | more, output="run", force=True)


@pytest.fixture
def halo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        return main(["halo", "run", "--points", "60", *arguments]), *capsys.readouterr()

    return call


@pytest.mark.parametrize("sampler", [None, {"veltropy_cobaya.Dynesty": {"nlive": 40, "seed": 1}}])
def test_the_command_on_a_reference_point(halo, sampler):
    """XENON1T's first case, under other names and with a computed cross section."""
    params = {
        "m_chi": 9.487,
        "sigma_si": "lambda x: 1.291e-44 + 0 * x",
        "belief": 10,
        "v0": 235,
        "v_esc": 550,
    }
    write_chain({"parameter_names": {"beta": "belief"}}, params, sampler)
    code, out, _ = halo("--csv", "halo.csv")
    assert code == 0 and Path("run.halo.pdf").exists() and "galactic" in out
    table = np.genfromtxt("halo.csv", delimiter=",", names=True)
    speeds = table["speed_km_s"]
    for name, mean in (("posterior", 203.2), ("prior", 261.1), ("default", 261.1)):
        assert 5 * table[f"f_galactic_{name}"] @ speeds == pytest.approx(mean, abs=3)
    assert table["f_galactic_default"][10:100] == pytest.approx(MB()(speeds[10:100]), rel=0.01)
    f = MB()(V) / MB()(V).sum()
    assert table["eta_default"][0] == pytest.approx(f @ (1 / np.maximum(V, 235)), rel=1e-3)
    assert table["eta_posterior_p84"][100] < table["eta_prior_p84"][100] / 2
    w = EventsAtVelocity(9.487)
    assert np.array_equal(table["seen_lab_xenon1t_2018"], w.lab(speeds) > 0.01 * (MB() * w))


def test_the_command_refuses_a_changed_experiment(halo):
    Path("mine.yaml").write_text(yaml.safe_dump(experiment()))
    write_chain({"experiments": ["mine.yaml"], "halo_prior": "dirichlet"}, CENTRAL)
    assert halo("-o", "halo.png")[0] == 0
    Path("mine.yaml").write_text(yaml.safe_dump(experiment(observed=5)))
    code, _, err = halo()
    assert code == 1 and "has changed since the run" in err


def test_the_command_asks_which_block(halo):
    second = {"second": {"class": NAME, "experiments": ["pico60_2019"], "isotropic": False}}
    write_chain({}, CENTRAL | {"beta": math.inf}, likelihood=second)
    code, _, err = halo()
    assert code == 1 and "--likelihood" in err and "second" in err
    code, out, _ = halo("--likelihood", "second")
    assert code == 0 and "lab-frame" in out and out.count("342.4") == 3
