"""The likelihood among other people's components, and the manual's recipes for that."""

import logging
import math
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cobaya import run
from cobaya.grid_tools.gridconfig import makeGrid
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from cobaya.model import get_model
from cobaya.theory import Theory
from cobaya.yaml import yaml_load
from helpers import CENTRAL, NAME, ROOT, blocks, likelihood, model
from scipy import stats

from veltropy_cobaya import DirectDetection, load_chain
from veltropy_cobaya.cli import main

AT_50 = {"m_chi": 50, "beta": 10, "sigma_si": None}  # where 1e-46 cm^2 gives 5.67 events


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def warnings_in(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


def signal(built):
    return pytest.approx(built.logposterior({}).derived[-1], abs=0.005)


class Coannihilating(Theory):
    params = {"delta": None}  # noqa: RUF012

    def get_can_provide_params(self):
        return ["sigma_si"]

    def calculate(self, state, want_derived=True, **params):
        state["derived"] = {"sigma_si": 1e-46}


class Wrapper(Theory):
    def get_allow_agnostic(self):
        return True

    def get_can_provide_params(self):
        return ["sigma_si"]

    def calculate(self, state, want_derived=True, m_chi=100, g=1, **others):
        state["derived"] = {"sigma_si": 2e-48 * m_chi * g}


@pytest.mark.parametrize(
    ("names", "events", "is_warned"),
    [(None, 0.54, True), ({"delta": "delta"}, 0.54, False), ({"delta": "splitting"}, 5.67, False)],
)
def test_a_models_own_delta(names, events, is_warned, caplog):
    built = model({"parameter_names": names}, AT_50 | {"delta": 50}, theory={"mine": Coannihilating})
    assert signal(built) == events
    assert len(warnings_in(caplog)) == is_warned
    assert bool(re.search("mine also takes delta.*parameter_names", caplog.text)) == is_warned


def test_a_models_own_beta(caplog):
    model(params={"tan_beta": "lambda beta: np.tan(beta)"}, likelihood={"higgs": lambda tan_beta: 0})
    assert "higgs also takes beta" in caplog.text
    with pytest.raises(LoggedError, match=r"beta = 0.3 .*parameter_names"):
        model(params={"beta": 0.3})


def test_new_names_take_the_default_priors_along(caplog):
    built = get_model(yaml_load(blocks("docs/fits.md#Global fits", "yaml")[0]))
    point = {"halo_beta": 7, "v0": 235, "v_esc": 550}
    assert built.prior.pdf[0].support() == (1, 100) and not warnings_in(caplog)
    assert built.loglike(point)[0] == pytest.approx(likelihood()(m_chi=50, beta=7)[0] - 0.1)


def test_every_parameter_can_have_another_name():
    values = CENTRAL | {"delta": 20.0, "rho0": 0.4, "sigma_sd_n": 1e-40, "v0": 220.0}
    names = {name: "my_" + name for name in (*values, "n_signal_xenon1t_2018", "loglike_error")}
    names["v0"], names["v_esc"] = "v_esc", "v0"
    params = {names[name]: value for name, value in values.items()} | {"my_loglike_error": None}
    built = get_model({"likelihood": {NAME: {"parameter_names": names}}, "params": params})
    loglike, events = likelihood()(**values)
    (ours,), derived = built.loglikes([], as_dict=False)
    assert ours == loglike and list(derived) == [0, events]


def test_a_theory_computes_under_the_new_names():
    class Mine(Coannihilating):
        def get_can_provide_params(self):
            return ["sigma", "speed"]

        def calculate(self, state, want_derived=True, **params):
            state["derived"] = {"sigma": 1e-46, "speed": 200.0}

    options = {"parameter_names": {"sigma_si": "sigma", "v0": "speed", "delta": "gap"}, "requires": ["speed"]}
    built = model(options, {"sigma_si": None, "v0": None, "delta": 50}, theory={"mine": Mine})
    assert built.loglike([])[0] == likelihood()(v0=200.0)[0]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"splitting": "delta"}, "no parameter of this likelihood. Write ours first"),
        ({"delta": "v0"}, "delta and v0 would both be called v0"),
        ({"delta": "a b"}, "cannot be called 'a b'"),
        ({"delta": None}, "cannot be called None"),
        (["delta"], "Give a mapping"),
    ],
)
def test_bad_names(names, message):
    with pytest.raises(LoggedError, match=message):
        model({"parameter_names": names})


def test_a_theory_that_accepts_anything(caplog):
    model(params=AT_50 | {"g": 1}, theory={"mine": Wrapper})
    assert re.search("mine accepts any parameter, but does not receive m_chi.*input_params", caplog.text)
    caplog.clear()
    listed = {"external": Wrapper, "input_params": ["m_chi", "g"]}
    assert signal(model(params=AT_50 | {"g": 1}, theory={"mine": listed})) == 5.67
    assert not warnings_in(caplog)


def test_a_misspelt_name_that_another_component_swallows(caplog):
    model(params=AT_50 | {"rho_0": 0.4}, theory={"mine": Wrapper})
    assert "rho_0 does not reach this likelihood, whose name is rho0" in caplog.text


@pytest.mark.parametrize("ours_first", [True, False])
def test_another_component_declares_v0(ours_first):
    class Other(Likelihood):
        params = {"v0": None}  # noqa: RUF012

        def logp(self, v0=None, **_):
            return -0.5 * ((v0 - 230) / 5) ** 2

    both = dict([(NAME, None), ("other", Other)][:: 1 if ours_first else -1])
    built = get_model({"likelihood": both, "params": CENTRAL})
    assert built.loglike([])[0] == pytest.approx(likelihood()()[0] - 0.5)


def test_a_value_out_of_range_is_named_once(caplog):
    built = model(params={"sigma_si": {"prior": [-48, -44]}, "dm_fraction": {"prior": [0, 2]}})
    for point in ([-46, 0.5], [-45, 0.5], [-45, 1.5]):
        assert built.loglike(point)[0] == -math.inf
    told = [text.split(" is outside")[0] for text in warnings_in(caplog) if "zero likelihood" in text]
    assert told == ["sigma_si = -46", "dm_fraction = 1.5"]


def test_the_far_tail_of_a_default_prior_is_no_cause_for_alarm(caplog):
    assert model(params={"v0": None}).loglike([-10])[0] == -math.inf and not warnings_in(caplog)


def test_we_do_not_stop_a_model_from_pickling():
    built = model({"parameter_names": {"delta": "gap"}}, {"beta": None, "gap": 10})
    assert pickle.loads(pickle.dumps(built)).logpost([7]) == built.logpost([7])


def test_nothing_is_accepted_and_then_ignored(caplog):
    like = DirectDetection()
    with pytest.raises(LoggedError, match="no parameter 'sigma_SI'"):
        like.logp(m_chi=50, sigma_SI=1e-44, beta=10)
    with pytest.raises(AttributeError, match="Make a new likelihood"):
        like.experiments = ["lz_2022"]
    with pytest.raises(LoggedError, match="'experiment'"):
        DirectDetection({"experiment": ["lz_2022"]})
    assert like.logp(m_chi=50, sigma_si=1e-44, beta=10) == pytest.approx(-494, abs=1)
    caplog.clear()
    like.logp(m_chi=50, sigma_si=1e-44, beta=10, v0=7.81e-4)
    assert re.search("v0.*km/s", caplog.text)
    model(params={"v_esc": {"prior": [1e-3, 2e-3]}}).loglike([1.81e-3])
    assert re.search("v_esc.*km/s", caplog.text)


def test_a_subclass_keeps_its_own_logp():
    class Halved(DirectDetection):
        def logp(self, **params):
            return super().logp(**params) / 2

    built = get_model({"likelihood": {"halved": Halved}, "params": CENTRAL})
    assert built.loglike([])[0] == likelihood()()[0] / 2


def test_a_run_says_what_it_uses(caplog):
    caplog.set_level(logging.INFO)
    model({"halo": "shm++", "isotropic": False}, {"delta": 10}, experiments=["lz_2022"])  # a lost indent
    assert len(re.findall(r"(?i)Using xenon1t_2018.*shm\+\+.*sigma_si, delta", caplog.text)) == 1


def test_the_relic_recipe_keeps_all_of_plancks_posterior():
    Path("my_model.py").write_text(blocks("docs/fits.md#Fitting a model", "python")[0])
    built = get_model(yaml_load(blocks("docs/fits.md#Fitting a model", "yaml")[1]))
    for omega, fraction in ((0.09, 0.75), (0.1212, 1)):
        point = {"mass": 30, "coupling": 30e-4 / omega**0.5, "beta": 3, "v0": 235, "v_esc": 550}
        ours, _ = likelihood()(sigma_si=1e-46 / omega, dm_fraction=fraction)
        assert built.loglikes(point)[0] == pytest.approx([ours, -0.5 * ((omega - 0.12) / 0.0012) ** 2])


def test_the_profile_keeps_the_halos_constraints():
    info = yaml_load(blocks("docs/fits.md#Profile likelihoods", "yaml")[0])
    info["sampler"]["minimize"] |= {"seed": 1, "best_of": 1}
    assert run(info)[1].products()["minimum"][f"chi2__{NAME}"] == pytest.approx(4.58, abs=0.01)


def test_a_grid_joins_its_data_sets_in_one_halo():
    Path("settings.py").write_text(blocks("docs/fits.md#Global fits", "python")[0])
    makeGrid("grid", "settings.py")
    loglike, _ = get_model("grid/input_files/base_lz_pico.yaml").loglike({"beta": 3, "v0": 235, "v_esc": 550})
    assert loglike == likelihood(experiments=["lz_2022", "pico60_2019"])(m_chi=50)[0]


@pytest.mark.filterwarnings("ignore:We have reached the plateau")
def test_the_normalisation_of_an_external_prior():
    (text,) = (block for block in blocks("docs/fits.md#Sampling", "yaml") if "one:" in block)
    products = run(yaml_load(text + "    {nlive: 200, seed: 1, progress: false}"))[1].products()
    expected = stats.norm.logsf(0, 550 - 2.2 * 235, math.hypot(35, 2.2 * 20))
    assert products["logZ"] == pytest.approx(expected, abs=0.12)


def printed_by(recipe, *shorter):
    for long, short in shorter:
        assert long in recipe
        recipe = recipe.replace(long, short)
    Path("recipe.py").write_text("import numpy; numpy.random.seed(1)\n" + recipe)
    done = subprocess.run(
        [sys.executable, Path("recipe.py").absolute()], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_nautilus():
    pytest.importorskip("nautilus")
    recipe = blocks("docs/fits.md#Global fits", "python")[1]
    printed = printed_by(recipe, ("n_live=1000", "n_live=100, n_networks=0, seed=1"), ("2000", "500"))
    assert float(printed.split()[-1]) == pytest.approx(-1.99, abs=0.15)


def test_emcee_in_a_pool():
    pytest.importorskip("emcee")
    printed = printed_by(blocks("docs/fits.md#Global fits", "python")[2], ("2000", "150"), ("=500", "=50"))
    means = np.array(printed[printed.rindex("[") :].strip("[]\n").split(), float)
    assert means[3:] == pytest.approx([235, 550], abs=12)


def test_the_readmes_own_fit_from_its_yaml_to_its_plots(capsys):
    section = "README.md#In your own fit"
    (text,), (commands,), (snippet,) = (blocks(section, language) for language in ("yaml", "sh", "python"))
    first, second = (line.split("#")[0].split() for line in commands.splitlines())
    assert (first[0], second[0]) == ("cobaya-run", "veltropy")
    Path(first[1]).write_text(text)
    info, _ = run(first[1], override={"sampler": {"mcmc": {"seed": 1}}})
    capsys.readouterr()
    assert main(second[1:]) == 0
    printed = capsys.readouterr()
    assert not printed.err and Path(printed.out.split()[-1]).stat().st_size > 10_000
    exec(snippet, {})
    assert Path("triangle.pdf").stat().st_size > 10_000

    # The printed bound is that of the likelihood on a grid, at the halo's central values.
    ours = likelihood(**yaml_load(text)["likelihood"][NAME])
    grid = np.linspace(-49, -44, 251)
    weights = np.cumsum([math.exp(ours(m_chi=50, sigma_si=10**x, beta=10)[0]) for x in grid])
    bound = float(re.search(r"log10_sigma_si .*< +(\S+)\n", printed.out)[1])
    assert bound == pytest.approx(np.interp(0.95, weights / weights[-1], grid), abs=0.15)
    assert load_chain(info["output"]).ranges.getLower("beta") == 1
