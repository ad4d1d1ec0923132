"""Runs of versions 1.0.0 and 1.1.0, in stored/, still resume and plot. Those files are never edited."""

import shutil
from pathlib import Path

import getdist
import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from cobaya.yaml import yaml_load_file
from helpers import NAME, ROOT

from veltropy_cobaya import load_chain
from veltropy_cobaya.cli import main


@pytest.fixture(autouse=True)
def among_copies(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/stored", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def further(name):
    info = yaml_load_file(f"{name}.yaml")
    (options,) = info["sampler"].values()
    options.update({"max_samples": 90} if "mcmc" in name else {"dlogz": 0.1})
    return info


@pytest.mark.parametrize(
    "name", ["mcmc_default", "mcmc_own", "nested_default", "nested_own", "mcmc_1_1", "nested_1_1"]
)
def test_they_resume_from_the_users_file_and_from_their_own_record(name):
    if "nested" in name:
        pytest.importorskip("numpy", "2", reason="the checkpoints hold NumPy 2's random generator")
    before = np.loadtxt(f"{name}.1.txt")
    run(name, override={"sampler": further(name)["sampler"]})
    run(further(name), resume=True)
    after = np.loadtxt(f"{name}.1.txt")
    assert len(after) > len(before)
    np.testing.assert_allclose(after[:10, 2:], before[:10, 2:], rtol=1e-6)


def test_a_run_that_stored_a_path_as_true_resumes_and_is_guarded_from_then_on():
    assert "- true" in Path("mcmc_path.updated.yaml").read_text()
    info = further("mcmc_1_1") | {"output": "mcmc_path"}
    info["likelihood"][NAME]["experiments"][0] = Path("germanium.yaml")
    run(info, resume=True)
    assert len(np.loadtxt("mcmc_path.1.txt")) == 90
    Path("germanium.txt").write_text("2 0.1\n50 0.1\n")
    with pytest.raises(LoggedError, match=r"germanium\.txt has changed"):
        run(info, resume=True)


def test_resuming_lets_plain_getdist_read_the_default_prior():
    for _ in range(2):
        run(further("mcmc_default"), resume=True)
    assert getdist.loadMCSamples("./mcmc_default", no_cache=True).ranges.getUpper("beta") == 100


@pytest.mark.parametrize("option", [{"halo_prior": "dirichlet"}, {"isotropic": False}])
def test_another_likelihood_does_not_resume(option):
    with pytest.raises(LoggedError, match="not compatible"):
        run(further("mcmc_default") | {"likelihood": {NAME: option}}, resume=True)


def test_another_prior_does_not_resume():
    info = further("mcmc_default")
    info["params"]["beta"] = {"prior": {"dist": "loguniform", "a": 1, "b": 100, "loc": 1}}
    with pytest.raises(LoggedError, match="not compatible"):
        run(info, resume=True)


def test_labels_and_the_bounds_of_derived_parameters_can_change():
    """As those of the examples have."""
    info = further("mcmc_own")
    info["params"]["sigma_si"] = {"value": info["params"]["sigma_si"], "min": 0, "latex": "s"}
    run(info, resume=True)
    assert len(np.loadtxt("mcmc_own.1.txt")) == 90


def test_the_accuracy_can_change_on_resuming():
    run(further("mcmc_default") | {"likelihood": {NAME: {"max_draws": 100_000}}}, resume=True)
    assert len(np.loadtxt("mcmc_default.1.txt")) == 90


def test_they_plot(capsys):
    roots = ["mcmc_default", "mcmc_own", "nested_default", "nested_own", "nested_default.post.pico"]
    assert main(["triangle", *roots, "-p", "beta", "v_esc", "-o", "all.png"]) == 0
    assert capsys.readouterr().out.count("\nbeta ") == 5 and Path("all.png").stat().st_size > 10_000
    for root, bounds in zip(roots, [(1, 100), (2, 50)] * 2 + [(1, 100)]):
        chain, rows = load_chain(root), len(np.loadtxt(f"{root}.1.txt"))
        assert (chain.ranges.getLower("beta"), chain.ranges.getUpper("beta")) == bounds
        assert chain.numrows == (42 if "mcmc" in root else rows)
