"""The marginalisation, nuisances and the effective theory inside Cobaya, from the YAML to the constraint."""

import math
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from helpers import CENTRAL, CURVE, NAME, close_to, experiment, likelihood, model, reference_cases
from scipy import stats
from test_direct_detection import computing

from veltropy_cobaya import DirectDetection, load_chain
from veltropy_cobaya.cli import main
from veltropy_cobaya.runs.block_options import Options

EFFECTIVE = {"effective_theory": True}
BUSY = experiment(40, 25.0)
TOO_STRICT = {"marginalisation": "sampled", "tolerance": 1e-12, "max_draws": 64}
UNSURE = {
    "name": "lab",
    "target": "Xe",
    "exposure_kg_days": 5e4,
    "bins": [{"observed": 130, "background": 100, "efficiency": CURVE}],
    "nuisances": {"rate": {"sd": 0.1, "scales": "background"}, "gain": {"sd": 0.5, "scales": "signal"}},
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fitted(options, params, capsys, *shown, rows=1500):
    """The printed rows of a short fit, by parameter."""
    params = {name: value for name, value in (CENTRAL | params).items() if value is not None}
    sampler = {"mcmc": {"max_samples": rows, "seed": 1, "Rminus1_stop": 0, "learn_every": 400}}
    run({"likelihood": {NAME: options}, "params": params, "sampler": sampler, "output": "fit"})
    capsys.readouterr()
    assert main(["triangle", "fit", "-o", "fit.png", *shown]) == 0 and Path("fit.png").exists()
    return {row.split()[0]: row.split()[1:] for row in capsys.readouterr().out.splitlines()[2:-2]}


def test_the_documented_defaults_are_those_of_runs_that_lack_them():
    documented = Options.of(DirectDetection.get_defaults())
    assert asdict(documented) == asdict(Options(["xenon1t_2018"], True, "maxwellian"))


@pytest.mark.parametrize(
    "option",
    [
        {"marginalisation": "mc"},
        {"halo_prior": "flat"},
        {"tolerance": 0},
        {"max_draws": 1},
        {"effective_theory": "no"},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(LoggedError, match=f"{next(iter(option))} is .*Give"):
        model(option)


def test_the_error_is_a_derived_parameter_for_those_who_list_it():
    exact, _ = likelihood(experiments=[BUSY], marginalisation="exact")(sigma_si=2e-45)
    options = {"experiments": [BUSY], "marginalisation": "sampled", "tolerance": 0.002}
    built = model(options, {"sigma_si": 2e-45, "loglike_error": {"derived": True}})
    loglikes, derived = built.loglikes([], as_dict=True)
    assert 0 < derived["loglike_error"] <= 0.002 and loglikes[NAME] == pytest.approx(exact, abs=0.008)
    assert "loglike_error" not in model(options).parameterization.derived_params()


def test_a_run_that_missed_the_tolerance_says_so(caplog, capsys):
    options = {"experiments": [BUSY], **TOO_STRICT}
    params = {
        "x": [-46, -44, -45, 0.1, 0.3],
        "sigma_si": "lambda x: 10**x",
        "loglike_error": {"derived": True},
    }
    rows = fitted(options, params, capsys, "-p", "x", "loglike_error", rows=150)
    assert len(re.findall("missed its tolerance of 1e-12.*max_draws", caplog.text)) == 1
    assert float(rows["loglike_error"][0]) > 1e-12


def test_a_model_that_is_never_closed_says_so_too(caplog):
    like = DirectDetection({"experiments": [BUSY], **TOO_STRICT})
    for _ in range(4100):
        like.logp(**CENTRAL)
    assert caplog.text.count("missed its tolerance") == 1


def test_the_other_prior_on_halos():
    point = {"m_chi": 9.0, "sigma_si": 1e-42}
    quanta, dirichlet = (model({"halo_prior": p}, point).loglike([])[0] for p in ("quanta", "dirichlet"))
    assert dirichlet < quanta - 0.1  # a halo can no longer be wholly too slow to see


def test_nuisances_bring_their_priors():
    built = model({"experiments": [UNSURE]}, {"beta": math.inf})
    point = {"lab_rate": 1.2, "lab_gain": 0.4}
    expected = stats.norm.logpdf(1.2, 1, 0.1) + stats.norm.logpdf(0.4, 1, 0.5) - stats.norm.logsf(0, 1, 0.5)
    assert built.logprior(point) == pytest.approx(expected)
    _, events = likelihood(experiments=[experiment()])()
    assert built.loglike(point)[0] == pytest.approx(stats.poisson.logpmf(130, 120 + 0.4 * events), abs=1e-4)
    renamed = model({"experiments": [UNSURE], "parameter_names": {"lab_rate": "r"}}, {"lab_gain": 1})
    assert renamed.prior.params == ["r"]


def test_the_data_pull_a_nuisance(capsys):
    rows = fitted({"experiments": [UNSURE]}, {"sigma_si": 0, "beta": math.inf}, capsys)
    rate = np.linspace(0.5, 2, 500)
    posterior = stats.norm.pdf(rate, 1, 0.1) * stats.poisson.pmf(130, 100 * rate)
    assert float(rows["lab_rate"][0]) == pytest.approx(np.average(rate, weights=posterior), abs=0.015)
    assert load_chain("fit").ranges.getLower("lab_gain") == 0


def test_a_coupling_is_fixed_sampled_or_computed():
    case = reference_cases("effective_theory.jsonl")[0]
    options = EFFECTIVE | {key: case[key] for key in ("experiments", "isotropic")}
    params = {"sigma_si": None} | case["params"]
    name, value = next((n, v) for n, v in case["params"].items() if re.match(r"c\d", n))
    assert model(options, params).loglike([])[0] == close_to(case["loglike"])
    assert model(options, params | {name: [-1, 1]}).loglike([value])[0] == close_to(case["loglike"])
    for requires in ([], [name]):
        built = model(options | {"requires": requires}, params | {name: None}, **computing(**{name: value}))
        assert built.loglike([])[0] == close_to(case["loglike"])


def test_a_sampled_coupling_from_the_yaml_to_its_constraint(capsys):
    params = {"sigma_si": None, "x": [0, 30, 1, 0.1, 2], "c1_p": "lambda x: 1e-9 * x", "v0": 200}
    rows = fitted(EFFECTIVE, params, capsys, "-p", "c1_p")
    ours, grid = likelihood(**EFFECTIVE), np.linspace(0, 3e-8, 300)
    weights = np.cumsum([math.exp(ours(sigma_si=None, c1_p=c, v0=200.0)[0]) for c in grid])
    assert float(rows["c1_p"][-1]) / np.interp(0.95, weights / weights[-1], grid) == pytest.approx(
        1, abs=0.12
    )
    assert load_chain("fit").paramNames.parWithName("c1_p").label.startswith("c_{1}^p")


@pytest.mark.parametrize(
    ("options", "params", "computed", "message"),
    [
        ({}, {"sigma_si": None, "c1_p": 1e-9}, {}, "effective_theory: true"),
        ({}, {"sigma_si": None}, {"anapole": 1e-6}, "effective_theory: true"),
        (EFFECTIVE, {"c4_p": 1e-6}, {}, "sigma_si cannot be used.*interference"),
        (EFFECTIVE, {"sigma_si": None, "c4_p": 1e-6}, {"sigma_sd_n": 1e-40}, "sigma_sd_n cannot be used"),
        (EFFECTIVE, {"sigma_si": None, "c1_p": 1e-9, "fn_fp": -0.7}, {}, "fn_fp cannot be used"),
        (EFFECTIVE, {"sigma_si": None}, {}, "no coupling is given"),
        (EFFECTIVE, {"sigma_si": None, "c1_p": 1e-9, "j_chi": 0.7}, {}, "j_chi = 0.7"),
        (EFFECTIVE, {"sigma_si": None, "c1_p": 1e-9}, {"c1_p": 2e-9}, "mine computes c1_p"),
    ],
)
def test_the_two_descriptions_are_kept_apart(options, params, computed, message):
    with pytest.raises(LoggedError, match=message):
        model(options, params, **(computing(**computed) if computed else {}))


def test_a_coupling_sampled_directly_is_warned_of(caplog):
    model(EFFECTIVE, {"sigma_si": None, "c1_p": [0, 1e-8], "anapole": [0, 1]})
    assert "c1_p is sampled directly" in caplog.text and "anapole is sampled" not in caplog.text


def test_without_the_option_the_names_are_the_users(caplog):
    built = model(params={"anapole": 2.0}, likelihood={"own": lambda anapole: -anapole})
    assert built.loglike([])[0] == likelihood()()[0] - 2
    assert "anapole" not in built.likelihood[NAME].input_params and "anapole" not in caplog.text
