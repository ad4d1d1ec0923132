"""A resumed or post-processed chain holds one likelihood, under one order of columns."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from cobaya import run
from cobaya.log import LoggedError
from helpers import NAME, experiment, model

from veltropy_cobaya import DirectDetection, load_chain
from veltropy_cobaya.cli import main
from veltropy_cobaya.experiments.loading import load_experiments

DYNESTY = "veltropy_cobaya.Dynesty"
PARAMS = {"m_chi": {"prior": [20, 80], "proposal": 20}, "sigma_si": 1e-46}
TABLES = {"eff.txt": "5 0.8\n40 0.8\n", "halo.txt": "0 0\n100 3\n250 8\n400 2\n544 0\n"}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name, text in TABLES.items():
        Path("in", name).write_text(text)
    Path("in/mine.yaml").write_text(yaml.safe_dump(experiment(efficiency="eff.txt")))
    Path("in/more.yaml").write_text("{from: mine.yaml, exposure_kg_days: 1e5, observed: background}")


def fit(options=None, params=PARAMS, resume=False, nested=False, **blocks):
    mcmc = {"mcmc": {"max_samples": 40 if resume else 20, "max_tries": 1e5, "seed": 1}}
    dynesty = {DYNESTY: {"nlive": 12, "dlogz": 0.5 if resume else 2, "seed": 1, "progress": False}}
    info = {"likelihood": {NAME: options}, "params": params, "sampler": dynesty if nested else mcmc}
    return run(info | blocks | {"output": "c/run"}, resume=resume)


def rows():
    return len(np.loadtxt("c/run.1.txt"))


def edit(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(
    ("options", "path", "old", "new"),
    [
        ({"experiments": ["in/mine.yaml"]}, "in/mine.yaml", "observed: 2", "observed: 3"),
        ({"experiments": {Path("in/mine.yaml"): True}}, "in/eff.txt", "0.8", "0.08"),
        ({"experiments": ["in/more.yaml"]}, "in/eff.txt", "0.8", "0.08"),
        ({"experiments": [experiment(efficiency={"file": Path("in/eff.txt")})]}, "in/eff.txt", "40", "30"),
        ({"halo": "in/halo.txt"}, "in/halo.txt", "544", "600"),
        ({"halo": {"file": Path("in/halo.txt")}}, "in/halo.txt", "544", "600"),
    ],
)
def test_an_edited_file_is_named(options, path, old, new, nested):
    fit(options, nested=nested)
    before = Path("c/run.1.txt").read_text()
    edit(path, old, new)
    for resume in (lambda: fit(options, resume=True, nested=nested), lambda: run("c/run")):
        with pytest.raises(LoggedError, match=f"the content of {path} has changed"):
            resume()
    assert Path("c/run.1.txt").read_text() == before
    edit(path, new, old)
    fit(options, resume=True, nested=nested)
    assert rows() >= before.count("\n") - 1


def test_a_changed_parameter_is_named():
    fit()
    with pytest.raises(LoggedError, match="the value of sigma_si was 1e-46, and is now 2e-46"):
        fit(params=PARAMS | {"sigma_si": 2e-46}, resume=True)


def test_a_range_and_a_component_of_any_name_are_compared():
    Path("b.txt").write_text("1\n2\n")
    block = {
        "efficiency": "in/eff.txt",
        "resolution": 1,
        "observed": [1, 2],
        "background": {"source": "b.txt"},
    }

    def options(edges):
        entry = {"name": "a", "target": "Ge", "exposure_kg_days": 1, "spectrum": block | {"edges": edges}}
        return {"experiments": [entry]}

    fit(options(range(2, 11, 4)))
    with pytest.raises(LoggedError, match="edges, entry 1 was 2, and is now 10"):
        fit(options(range(10, 31, 10)), resume=True)
    edit("b.txt", "2", "5")
    with pytest.raises(LoggedError, match=r"b\.txt has changed"):
        fit(options(range(2, 11, 4)), resume=True)


def test_comments_credits_and_line_ends_can_change():
    fit(options := {"experiments": ["in/mine.yaml"]})
    edit("in/mine.yaml", "target:", "# checked\ncredit: our group\ntarget:")
    Path("in/eff.txt").write_bytes(TABLES["eff.txt"].replace("\n", "\r\n").encode())
    fit(options, resume=True)
    assert rows() == 40


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (Path("in/mine.yaml"), Path("in/same.yaml"), "entry 1 was 'in/mine.yaml', and is now 'in/same.yaml'"),
        (experiment(np.float32(2)), experiment(np.float32(3)), "entry 1: observed was 2.0, and is now 3.0"),
        (*(load_experiments([experiment(n)])[0] for n in (2, 3)), "the content of test has changed"),
    ],
)
def test_python_objects_are_compared(first, second, message):
    Path("in/same.yaml").write_text(Path("in/mine.yaml").read_text())
    fit({"experiments": [first]})
    with pytest.raises(LoggedError, match=message):
        fit({"experiments": [second]}, resume=True)
    fit({"experiments": [first]}, resume=True)
    assert rows() == 40


@pytest.mark.parametrize("entry", [Path("in/mine.yaml"), experiment(name="1e3")])
def test_the_record_reads_back(entry):
    fit({"experiments": [entry]})
    run("c/run", override={"sampler": {"mcmc": {"max_samples": 40}}})
    assert rows() == 40 and main(["halo", "c/run", "--points", "5", "-o", "halo.png"]) == 0


def test_the_users_options_are_left_alone():
    options = {"experiments": [Path("in/mine.yaml")]}
    DirectDetection(options), model(options)
    assert options == {"experiments": [Path("in/mine.yaml")]}


def test_a_parameter_that_cannot_be_stored_is_warned_of(caplog):
    fit(params=PARAMS | {"v0": np.float32(220)})
    assert "v0 is given with a NumPy number" in caplog.text
    assert load_chain("c/run").ranges.fixedValue("v0") is None


TWO = {"a": "lambda m_chi: -m_chi / 100", "b": "lambda m_chi: 0.0"}
DERIVED = {name: {"derived": text} for name, text in TWO.items()}


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(
    ("kind", "key", "entries"),
    [
        ("sampled parameters", "params", PARAMS | {"v0": [200, 250]}),
        ("derived parameters", "params", PARAMS | DERIVED),
        ("priors", "prior", TWO),
        ("likelihoods", "likelihood", {NAME: None} | TWO),
    ],
)
def test_another_order_of_columns_is_refused(kind, key, entries, nested):
    fit(nested=nested, **{key: entries})
    with pytest.raises(LoggedError, match=f"its {kind} are in the order"):
        fit(nested=nested, resume=True, **{key: dict(reversed(entries.items()))})


def test_restating_a_default_prior_cannot_move_its_column():
    fit()
    v_esc = {"prior": {"dist": "norm", "loc": 550, "scale": 35}, "latex": "v_e"}
    with pytest.raises(LoggedError, match="m_chi, beta, v0, v_esc, and now in the order m_chi, v_esc, beta"):
        fit(params=PARAMS | {"v_esc": v_esc}, resume=True)


def test_the_nested_sampler_keeps_the_order_of_any_model():
    params, likelihood = {"x": [0, 1], "y": [5, 6]}, {"theirs": "lambda x, y: -x * y"}
    fit(params=params, nested=True, likelihood=likelihood)
    with pytest.raises(LoggedError, match="order x, y, and now in the order y, x"):
        fit(params=dict(reversed(params.items())), nested=True, resume=True, likelihood=likelihood)


def test_a_run_with_directdm_resumes_from_its_record():
    pytest.importorskip("directdm")
    fit({"effective_theory": True}, {"m_chi": 100, "C61u": 1e-10}, theory={"veltropy_cobaya.DirectDM": None})
    run("c/run", override={"sampler": {"mcmc": {"max_samples": 40}}})
    assert rows() == 40


def test_post_needs_the_chains_parameter_names():
    names = {"parameter_names": {"delta": "splitting"}}
    fit(names, PARAMS | {"splitting": 20})

    def post(options, suffix):
        changes = {"remove": {"likelihood": [NAME]}, "add": {"likelihood": {NAME: options}}}
        return run({"output": "c/run", "post": {"suffix": suffix, **changes}}, force=True)

    with pytest.raises(LoggedError, match=r"Repeat parameter_names: \{delta: splitting\}"):
        post(None, "without")
    post(names, "again")
    np.testing.assert_allclose(*(load_chain(r, 0)["chi2"] for r in ("c/run", "c/run.post.again")), rtol=1e-6)


def test_ignore_prior_is_told_of_the_lost_constraints_and_their_cure(caplog):
    info = {
        "likelihood": {NAME: None},
        "params": {"m_chi": 10, "sigma_si": 1e-44, "beta": math.inf},
        "sampler": {"minimize": {"ignore_prior": True, "best_of": 1, "seed": 1}},
    }
    run(info)
    (cure,) = re.findall(r'ignore_prior drops the Gaussian constraints on v0, v_esc.*"(.*)"', caplog.text)
    caplog.clear()
    profiled = run(info | {"likelihood": {NAME: None, "constraints": cure}})[1].products()["minimum"]
    info["sampler"]["minimize"]["ignore_prior"] = False
    best = run(info)[1].products()["minimum"]
    assert "ignore_prior drops" not in caplog.text and profiled["v0"] == pytest.approx(best["v0"], abs=1)
