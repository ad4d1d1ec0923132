"""The Theory over DirectDM, against DirectDM's own coefficients."""

import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from cobaya.model import get_model
from cobaya.yaml import yaml_load
from helpers import NAME, blocks, likelihood, model
from test_direct_detection import computing

from veltropy_cobaya.cli import main
from veltropy_cobaya.physics.constants import ETA_MASS, PION_MASS, PROTON_MASS

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    directdm = pytest.importorskip("directdm")

THEORY = "veltropy_cobaya.DirectDM"
EFFECTIVE = {"effective_theory": True}
POWERS_OF_Q = {"3": 1, "5": 1, "6": 2, "9": 1, "10": 1, "11": 1, "13": 1, "14": 1}
FORMS = {
    "": lambda q2: 1,
    "_q2": lambda q2: q2,
    "_photon": lambda q2: 1 / q2,
    "_pion": lambda q2: 1 / (PION_MASS**2 + q2),
    "_eta": lambda q2: 1 / (ETA_MASS**2 + q2),
    "_pion_q2": lambda q2: q2 / (PION_MASS**2 + q2),
    "_eta_q2": lambda q2: q2 / (ETA_MASS**2 + q2),
}


def fit(params, options=EFFECTIVE, theory=None, **more):
    return model(options, {"sigma_si": None} | params, theory={THEORY: theory, **more})


@pytest.mark.parametrize(
    ("particle", "letter", "spin"),
    [("dirac", "D", 0.5), ("majorana", "M", 0.5), ("complex_scalar", "C", 0), ("real_scalar", "R", 0)],
)
def test_all_coefficients_at_several_masses_and_momenta(particle, letter, spin):
    empty, rng = directdm.WC_3f({}, letter), np.random.default_rng(1)
    coefficients = {name: 1e-9 * rng.normal() for name in (*empty.wc_name_list, *empty.wc8_name_list)}
    built = fit(coefficients | {"m_chi": [1, 1e4]}, theory={"particle": particle})
    own = directdm.WC_3f(coefficients, letter)
    split = own._my_cNR  # which the Theory uses too
    own._my_cNR = lambda *arguments: {"cNR13n": 0} | split(*arguments)  # cNR misses this zero for scalars
    for m_chi in (3.0, 70.0, 5000.0):
        built.loglike([m_chi])
        received = built.likelihood[NAME].current_state["params"]
        assert received["j_chi"] == spin
        for q in (0.003, 0.05, 0.135, 0.4):
            for name, theirs in own.cNR(m_chi, q).items():
                operator, nucleon = name[3:-1], name[-1]
                ours = sum(
                    received.get(f"c{operator}{form}_{nucleon}", 0) * f(q**2) for form, f in FORMS.items()
                )
                # The operators agree once each q is over its own code's nucleon mass.
                power = POWERS_OF_Q.get(operator, 0)
                assert ours / PROTON_MASS**power == pytest.approx(
                    theirs / 0.938918747**power, rel=1e-7, abs=1e-22
                )


def test_a_vector_current_counts_the_quarks():
    loglike, _ = fit({"C61u": 1e-9}).loglike([])
    assert loglike == pytest.approx(likelihood(**EFFECTIVE)(sigma_si=None, c1_p=2e-9, c1_n=1e-9)[0])


def test_the_pion_pole_reaches_the_signal():
    """A pseudoscalar coupling of isospin one is nearly all pion, and q is near its mass in xenon."""
    _, events = fit({"C77u": 1e-3, "m_chi": 200}).loglike([])
    at_rest = directdm.WC_3f({"C77u": 1e-3}).cNR(200, 1e-6)
    couplings = {"c10_p": at_rest["cNR10p"], "c10_n": at_rest["cNR10n"]}
    with_pole, without = (
        likelihood(**EFFECTIVE)(sigma_si=None, m_chi=200, m_mediator=mass, **couplings)[1]
        for mass in (PION_MASS, np.inf)
    )
    assert events[-1] == pytest.approx(with_pole, rel=0.03) and events[-1] < 0.8 * without


def test_a_coefficient_from_another_theory():
    mine = computing(C61u=1e-9)["theory"]
    assert fit({}, theory={"requires": ["C61u"]}, **mine).loglike([])[0] == fit({"C61u": 1e-9}).loglike([])[0]
    with pytest.raises(LoggedError, match=r"mine computes C61u.*requires: \[C61u\]"):
        fit({"C61d": 1e-9}, **mine)


@pytest.mark.parametrize(
    ("params", "options", "theory", "message"),
    [
        ({"C61u": 1e-9}, {}, None, "effective_theory: true"),
        ({"C61u": 1e-9, "sigma_si": 1e-46}, {}, None, "effective_theory: true"),
        ({"C61u": 1e-9}, EFFECTIVE, {"particle": "majorana"}, "No Wilson coefficient.*C62u"),
        ({"C61u": 1e-9}, EFFECTIVE, {"particle": "D"}, "Give one of dirac"),
        ({"C61u": 1e-9, "c1_p": 1e-9}, EFFECTIVE, None, "computes c1_p"),
        ({"C61u": 1e-9, "j_chi": 1}, EFFECTIVE, None, "computes j_chi"),
    ],
)
def test_bad_set_ups_are_named(params, options, theory, message):
    with pytest.raises(LoggedError, match=message):
        fit(params, options, theory)


def test_the_manuals_example_runs_plots_and_takes_post(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (text,) = blocks("docs/fits.md#From quarks", "yaml")
    info = yaml_load(text + "  c4_p:\n")
    run(info | {"sampler": {"mcmc": {"max_samples": 200, "seed": 1}}, "output": "quarks"})
    block = {NAME: EFFECTIVE | {"experiments": ["lz_2022"]}}
    remove = {"likelihood": [NAME], "params": ["n_signal_xenon1t_2018"]}
    _, result = run(
        {"output": "quarks", "post": {"suffix": "lz", "remove": remove, "add": {"likelihood": block}}}
    )
    row = result.products()["sample"][0].data.iloc[-1]
    direct = get_model(info | {"likelihood": block})
    assert row["chi2"] == pytest.approx(-2 * direct.loglike(row[direct.prior.params].to_dict())[0], rel=1e-5)
    assert main(["triangle", "quarks", "-p", "log10_C", "c4_p"]) == 0
    assert re.search(r"\nlog10_C .*< -", capsys.readouterr().out)


def test_its_import_says_nothing():
    code = "from veltropy_cobaya import DirectDM; DirectDM()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout + done.stderr == ""
