"""From a stored chain to its plot and its printed constraints."""

import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cobaya import run
from cobaya.yaml import yaml_dump_file
from helpers import NAME, ROOT

from veltropy_cobaya import InputError, load_chain
from veltropy_cobaya.cli import main
from veltropy_cobaya.plots.triangle_plot import choose_axes
from veltropy_cobaya.runs.chains import read_run
from veltropy_cobaya.runs.samples import contour_levels

BLOCK = {"experiments": ["xenon1t_2018"], "isotropic": True, "halo": "maxwellian"}
RNG = np.random.default_rng(1)
LOG_M, LOG_BETA = RNG.uniform(0.7, 4, 4000), RNG.uniform(0, 2, 4000)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/stored", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def store(params, columns, root="flat", **options):
    """Independent draws, written as Cobaya's MCMC would write them."""
    info = {"likelihood": {NAME: BLOCK | options}, "params": params, "sampler": {"mcmc": {}}}
    stem = root if root.endswith("/") else root + "."
    yaml_dump_file(stem + "updated.yaml", info)
    table = np.column_stack([np.ones(4000), np.zeros(4000), *columns.values()])
    np.savetxt(stem + "1.txt", table, "%.8g", header=" ".join(["weight", "minuslogpost", *columns]))


def store_the_prior(root="flat"):
    params = {
        "lm": {"prior": {"min": 0.7, "max": 4}},
        "log10_beta": {"prior": [0, 2]},
        "m_chi": {"value": "lambda lm: 10**lm", "derived": True},
        "beta": {"value": "lambda log10_beta: 10**log10_beta", "derived": True},
        "my_own_sum": {"derived": True},
        "sigma_si": {"value": 1e-47},
    }
    m_chi, beta = 10**LOG_M, 10**LOG_BETA
    columns = {"lm": LOG_M, "log10_beta": LOG_BETA, "m_chi": m_chi, "beta": beta, "my_own_sum": m_chi + beta}
    store(params, columns, root)


def limits(printed, name):
    """The numbers of a parameter's two intervals."""
    (row,) = re.findall(rf"(?m)^{name} +\S+ +\S+(.*)", printed)
    return [float(x) for x in re.findall(r"-?\d[\d.e+-]*", row)]


def test_derived_parameters_keep_within_their_bounds(capsys):
    store_the_prior()
    chain = load_chain("flat")
    assert [chain.ranges.getLower("m_chi"), chain.ranges.getUpper("m_chi")] == pytest.approx([10**0.7, 1e4])
    assert main(["triangle", "flat", "-p", "m_chi", "beta", "my_own_sum", "-o", "plot.png"]) == 0
    printed = capsys.readouterr().out
    assert printed.count("unconstrained") == 4 and limits(printed, "m_chi") == limits(printed, "beta") == []
    assert min(limits(printed, "my_own_sum")) > 6


LOG_UNIFORM = {"prior": {"dist": "loguniform", "a": 1, "b": 100}}


@pytest.mark.parametrize("name", ["beta", "theirs", "square"])
def test_a_log_uniform_prior_is_no_bound(name, capsys):
    params = {"beta": LOG_UNIFORM, "theirs": LOG_UNIFORM, "square": {"derived": True}}
    store(params, {"beta": 10**LOG_BETA, "theirs": 10 ** LOG_BETA[::-1], "square": 3 * 100**LOG_BETA})
    assert main(["triangle", "flat", "-p", name, "-o", "plot.png"]) == 0
    assert capsys.readouterr().out.count("unconstrained") == 2
    assert choose_axes([read_run("flat")], [name]) == [f"log10_{name}"]


def test_a_real_bound_on_a_log_uniform_parameter_is_printed(capsys):
    beta = 10 ** np.abs(RNG.normal(0, 0.4, 4000))
    store({"beta": LOG_UNIFORM, "x": {"prior": [0, 2]}}, {"beta": beta, "x": LOG_BETA})
    assert main(["triangle", "flat", "-o", "plot.png"]) == 0
    assert limits(capsys.readouterr().out, "beta") == pytest.approx([10**0.4, 10**0.784], rel=0.05)
    assert choose_axes([read_run("flat")], ["beta", "x"]) == ["log10_beta", "x"]


@pytest.mark.parametrize("rows", [1, 4, 6, 9, 20])
def test_a_short_chain_gives_a_plot_or_a_clear_error(rows, capsys):
    lines = Path("mcmc_own.1.txt").read_text().splitlines(keepends=True)
    Path("mcmc_own.1.txt").write_text("".join(lines[: rows + 1]))
    if main(["triangle", "mcmc_own", "-o", "plot.png"]):
        assert "longer" in capsys.readouterr().err
    else:
        assert Path("plot.png").exists()


def test_names_with_spaces_shift_no_column():
    info = {
        "likelihood": {NAME: None, "relic density": "lambda m_chi: -50 - m_chi"},
        "prior": {"mass cut": "lambda m_chi: -m_chi / 100"},
        "params": {"m_chi": [20, 80], "sigma_si": 1e-46},
        "sampler": {"mcmc": {"max_samples": 20, "max_tries": 1e5, "seed": 1}},
        "output": "spaces",
    }
    rows, chain = run(info)[1].products()["sample"].data, load_chain("spaces", burn_in=0)
    for name in rows.columns[2:]:
        np.testing.assert_allclose(chain[name.replace(" ", "_")], rows[name], rtol=1e-6)


def test_each_file_is_read_under_its_own_header():
    params = {"x": {"prior": [0, 2]}, "y": {"prior": [0.7, 4]}}
    store(params, {"y": LOG_M, "x": LOG_BETA}, "other")
    store(params, {"x": LOG_BETA, "y": LOG_M})
    shutil.copy("other.1.txt", "flat.2.txt")
    np.testing.assert_allclose(load_chain("flat", 0)["x"], np.tile(LOG_BETA, 2), rtol=1e-7)
    Path("flat.2.txt").write_text(Path("other.1.txt").read_text().replace(" y ", " z "))
    with pytest.raises(InputError, match=r"flat\.2\.txt: it differs .* y, z"):
        load_chain("flat")
    Path("flat.2.txt").write_text(Path("other.1.txt").read_text().replace(" y ", " y z "))
    with pytest.raises(InputError, match="5 different names for 4 columns"):
        load_chain("flat")


def test_columns_that_an_earlier_resume_mixed_up_are_noticed(caplog):
    store({"x": {"prior": [0, 2]}, "y": {"prior": [0.7, 4]}}, {"x": LOG_M, "y": LOG_M})
    load_chain("flat")
    assert "x reaches from 0.7" in caplog.text and "y reaches" not in caplog.text


def test_getdists_own_warnings_are_heard(caplog):
    store_the_prior()
    chain = load_chain("flat")
    chain.cool(2)
    chain.cool(2)
    assert "already been cooled" in caplog.text


def test_a_bump_on_a_plateau_is_no_detection(capsys):
    x = np.concatenate([RNG.uniform(-49, -46.5, 3400), RNG.normal(-47.5, 0.5, 600).clip(-49)])
    store({"x": {"prior": [-49, -42]}}, {"x": RNG.permutation(x)})
    assert main(["triangle", "flat", "-o", "plot.png"]) == 0
    printed = capsys.readouterr().out
    assert (
        limits(printed, "x") == pytest.approx(np.quantile(x, [0.68, 0.95]), abs=0.05)
        and " to " not in printed
    )


def test_contours_that_reach_a_bound_hold_what_they_claim():
    x = np.linspace(0, 1, 41)
    probabilities = np.linspace(0.3, 0.95, 200)
    # Under the density x + y, the share above a level is an integral over a triangle.
    levels = contour_levels(x + x[:, None], probabilities)
    held = np.where(levels < 1, 1 - levels**3 / 3, (2 - levels) ** 2 * (1 + levels) / 3)
    np.testing.assert_allclose(held, probabilities, atol=0.02)
    store_the_prior()
    density = load_chain("flat").get2DDensityGridData("lm", "beta", num_plot_contours=2)
    assert list(density.contours) == list(contour_levels(density.P, [0.68, 0.95]))


def test_physical_bounds_and_logarithms_follow_a_new_name(capsys):
    params = {"x": {"prior": [0, 2]}, "b": {"derived": True}, "s": {"derived": True}}
    columns = {"x": LOG_BETA, "b": 1 + LOG_BETA**4, "s": 10 ** (LOG_BETA - 48)}
    store(params, columns, parameter_names={"beta": "b", "sigma_si": "s"})
    chain = load_chain("flat")
    assert chain.ranges.getLower("b") == 1 and chain.paramNames.parWithName("b").label == r"\beta"
    assert main(["triangle", "flat", "-p", "s", "-o", "plot.png"]) == 0
    assert re.search(r"log10_s +-4[67].* unconstrained", capsys.readouterr().out)


@pytest.mark.parametrize(
    "given", ["flat", "./flat", "flat.1.txt", "flat.updated.yaml", "folder/", Path("flat")]
)
def test_any_way_to_name_a_run(given):
    Path("folder").mkdir()
    store_the_prior("folder/" if given == "folder/" else "flat")
    np.testing.assert_allclose(load_chain(given)["lm"], LOG_M[1200:], rtol=1e-7)


def test_a_row_cut_short_is_left_out():
    store_the_prior()
    Path("flat.1.txt").write_text(Path("flat.1.txt").read_text()[:-3])
    assert load_chain("flat", burn_in=0).numrows == 3999


def test_the_inputs_at_each_row():
    store_the_prior()
    stored = read_run("flat", 0)
    points = stored.points(stored.blocks[NAME])
    assert set(points) == {"m_chi", "beta", "sigma_si"} and set(points["sigma_si"]) == {1e-47}
    params = {"m_chi": {"prior": [0, 4]}, "sigma_si": {"value": "lambda m_chi: 0", "derived": False}}
    store(params, {"m_chi": LOG_M}, "other")
    with pytest.raises(InputError, match="does not hold sigma_si"):
        read_run("other").points(stored.blocks[NAME])


def post(root, suffix, **options):
    add = {"params": {f"twice_{suffix}": {"derived": "lambda v0: 2 * v0"}}}
    run({"output": root, "post": {"suffix": suffix, "add": add, **options}})
    return f"{options.get('output', root)}.post.{suffix}"


def test_post_never_costs_a_nested_chain_its_first_rows(caplog):
    rows = len(np.loadtxt("nested_default.1.txt"))
    once, moved = post("nested_default", "a"), post("nested_default", "b", output="moved")
    for root in (once, moved, post(once, "c"), post(moved, "d")):
        assert load_chain(root, 0.3).numrows == rows and load_chain(root).sampler == "nested"
    assert "burn-in" not in caplog.text
    assert load_chain(post(once, "e", output="lost")).numrows == rows and "not on record" in caplog.text
    load_chain(post("nested_default", "f", skip=0.3))
    assert "Run post again without skip" in caplog.text


def test_an_mcmc_chain_is_cut_once():
    skipped = post("mcmc_default", "a", skip=0.5)
    assert load_chain(skipped).numrows == load_chain(post(skipped, "b")).numrows == 30
    assert load_chain(post("mcmc_default", "c")).numrows == 42


def test_a_missed_tolerance_is_told(caplog):
    params = {"x": {"prior": [0, 2]}, "loglike_error": {"derived": True}}
    store(params, {"x": LOG_BETA, "loglike_error": LOG_BETA / 100}, tolerance=0.01)
    load_chain("flat")
    assert re.search("loglike_error is above the tolerance of 0.01 in (4[89]|5[012])%", caplog.text)


def test_a_record_is_only_read(tmp_path):
    store_the_prior()
    with Path("flat.updated.yaml").open("a") as file:
        file.write("label: !!python/object/apply:os.mkdir [made]\n")
    assert load_chain("flat").numrows == 2800 and not Path("made").exists()


def test_awkward_columns_and_labels_give_a_plot_and_no_raw_warning():
    params = {"x": {"prior": [0, 2], "latex": r"\nosuchsymbol"}, "a_b_c": {"prior": [0, 4]}}
    columns = {"x": LOG_BETA, "a_b_c": LOG_M, "rare": np.maximum(LOG_M - 3, 0)}
    columns["endless"] = np.where(LOG_M > 3, math.inf, 1.0)
    store(params | {name: {"derived": True} for name in ("rare", "endless")}, columns)
    command = "import sys; from veltropy_cobaya.cli import main; sys.exit(main())"
    arguments = ["triangle", "flat", "flat", "-p", "x", "a_b_c", "rare", "--labels", "$5_a^b^c$", "_b"]
    done = subprocess.run([sys.executable, "-c", command, *arguments], capture_output=True, text=True)
    assert done.stderr == "veltropy: warning: The latex label of x cannot be drawn, so its name is.\n"
    assert done.returncode == 0 and Path("flat.triangle.pdf").exists()
