"""The likelihood inside Cobaya: parameters, theories and the checks at set-up."""

import math
import pickle

import pytest
from cobaya.log import LoggedError
from cobaya.theory import Theory
from helpers import NAME, experiment, likelihood, model
from scipy import stats

from veltropy_cobaya import DirectDetection

WIDE = {"prior": {"min": -1000, "max": 1000}}
INPUTS = {
    "m_chi": 12.0, "sigma_si": 1e-45, "beta": 2.0, "v0": 200.0, "v_esc": 500.0, "v_lab": 250.0, "rho0": 0.4,
    "dm_fraction": 0.5, "fn_fp": 0.5, "sigma_sd_p": 1e-38, "sigma_sd_n": 1e-40, "sd_sign": -1.0,
    "m_mediator": 0.05, "delta": 10.0,
}  # fmt: skip


def computing(**values):
    """A theory block whose Theory gives these values, each times its parameter x."""

    class Computing(Theory):
        params = {"x": 1.0}  # noqa: RUF012

        def get_can_provide_params(self):
            return list(values)

        def calculate(self, state, want_derived=True, x=None):
            state["derived"] = {name: x * value for name, value in values.items()}

    return {"theory": {"mine": Computing}}


def test_defaults():
    built = model(params={"beta": None, "v0": None, "v_esc": None})
    assert list(built.parameterization.derived_params()) == ["n_signal_xenon1t_2018"]
    expected = stats.loguniform.logpdf(7, 1, 100) + stats.norm.logpdf([220, 500], [235, 550], [20, 35]).sum()
    assert built.logprior({"beta": 7, "v0": 220, "v_esc": 500}) == pytest.approx(expected)


def test_each_experiment_has_its_own_signal():
    names = ["xenon1t_2018", "lz_2022", "pico60_2019"]
    _, derived = model({"experiments": [*names, experiment(name="my-lab 2")]}).loglikes([], as_dict=True)
    assert "n_signal_my_lab_2" in derived
    for name in names:
        assert derived[f"n_signal_{name}"] == pytest.approx(likelihood(experiments=[name])()[1], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [("m_chi", 0), ("sigma_si", -1e-46), ("beta", 0.5), ("v0", 0), ("v_esc", -1), ("v_lab", -1), ("rho0", -1),
     ("dm_fraction", 1.5), ("sigma_sd_n", -1), ("m_mediator", 0)],
)  # fmt: skip
def test_unphysical_values(name, value):
    assert model(params={name: WIDE}).loglike([value])[0] == -math.inf
    for fixed in ({name: value}, {"x": value, name: "lambda x: x"}, {name: math.nan}):
        with pytest.raises(LoggedError, match=f"{name} = .*Give"):
            model(params=fixed)


@pytest.mark.parametrize(
    ("options", "params", "message"),
    [
        ({"isotropic": None}, {}, "isotropic"),
        ({"isotropic": 1}, {}, "isotropic"),
        ({"experiments": "xenon1t_2018"}, {}, "experiments"),
        ({"experiments": None}, {}, "experiments"),
        ({"halo": "shm+"}, {}, r"halo.*shm\+\+"),
        ({"halo": None}, {}, "halo"),
        ({}, {"m_chi": None}, "m_chi"),
        ({}, {"sigma_si": None}, "sigma_si"),
        ({}, {"sd_sign": 0.5}, "sd_sign"),
        ({}, {"rho0": {"value": 0.4, "drop": True}, "y": {"derived": "lambda rho0: rho0"}}, "rho0.*drop"),
        ({}, {"dm_fraction": {"derived": "lambda m_chi: 1 / m_chi"}}, "dm_fraction.*value"),
        ({"experiments": [experiment(50_000)], "marginalisation": "exact"}, {}, "50,000.*fix beta"),
    ],
)
def test_bad_set_ups_are_named(options, params, message):
    with pytest.raises(LoggedError, match=message):
        model(options, params)


def test_any_count_is_allowed_at_the_ends_of_beta():
    options = {"experiments": [experiment(10**9, 1e9, background_error=1e5)]}
    for beta in (1, math.inf, "lambda: 1"):
        expected = stats.norm.logpdf(0, 0, math.sqrt(1e9 + 1e10))
        assert model(options, {"beta": beta}).loglike([])[0] == pytest.approx(expected, abs=1e-3)


def test_nan_is_an_error_and_not_a_zero_likelihood():
    with pytest.raises(LoggedError, match="NaN"):
        model(params={"sigma_si": None}, **computing(sigma_si=math.nan)).loglike([])


def test_sampling_a_cross_section_directly_is_warned_of(caplog):
    model(params={"sigma_si": {"prior": {"min": 0, "max": 1e-45}}})
    assert "log10" in caplog.text


def test_two_blocks_multiply_with_a_warning(caplog):
    second = {"other": {"class": NAME, "experiments": ["lz_2022"]}}
    loglike, _ = model(likelihood=second).loglike([])
    assert loglike == pytest.approx(likelihood()()[0] + likelihood(experiments=["lz_2022"])()[0])
    assert caplog.text.count("do not share a halo") == 1
    with pytest.raises(LoggedError, match="double counting"):
        model({"experiments": ["lz_2024"]}, likelihood=second)


@pytest.mark.parametrize("name", INPUTS)
def test_every_input_can_come_from_a_theory(name):
    requires = {} if name in ("m_chi", "sigma_si") else {"requires": [name]}
    built = model(requires, INPUTS | {name: None}, **computing(**{name: INPUTS[name]}))
    assert built.loglike([])[0] == likelihood()(**INPUTS)[0]


def test_all_inputs_at_once_follow_the_theorys_parameter():
    requires = {"requires": [name for name in INPUTS if name not in ("m_chi", "sigma_si")]}
    built = model(requires, dict.fromkeys(INPUTS) | {"x": WIDE}, **computing(**INPUTS))
    for x in (1.0, 1.1):
        assert built.loglike([x])[0] == likelihood()(**{name: x * value for name, value in INPUTS.items()})[0]


@pytest.mark.parametrize(
    ("name", "params", "mend"),
    [
        ("rho0", {}, r"requires: \[rho0\]"),
        ("sigma_sd_p", {}, r"requires: \[sigma_sd_p\]"),
        ("v0", {"v0": None}, r"requires: \[v0\]"),
        ("rho0", {"rho0": 0.3}, "remove rho0"),
        ("sigma_si", {}, "remove sigma_si"),
    ],
)
def test_a_computed_value_is_never_silently_ignored(name, params, mend):
    with pytest.raises(LoggedError, match=f"mine computes {name}.*{mend}"):
        model({}, params, **computing(**{name: INPUTS[name]}))


def test_a_result_that_is_no_parameter_is_not_taken_for_zero():
    class Getter(Theory):
        params = {"x": 1.0}  # noqa: RUF012

        def get_sigma_si(self):
            return 1e-46

    with pytest.raises(LoggedError, match="get_can_provide_params"):
        model(params={"sigma_si": None}, theory={"mine": Getter})


def test_beside_one_of_cobayas_own_likelihoods():
    gaussian = {
        "gaussian_mixture": {"means": [0.4], "covs": [[0.01]], "input_params": ["rho0"], "output_params": []}
    }
    loglike, _ = model(params={"rho0": WIDE}, likelihood=gaussian).loglike([0.5])
    assert loglike == pytest.approx(likelihood()(rho0=0.5)[0] + stats.norm.logpdf(0.5, 0.4, 0.1))


def test_a_pickled_likelihood_is_the_same():
    original = DirectDetection({"experiments": ["lz_2022"]})
    assert pickle.loads(pickle.dumps(original)).logp(**INPUTS) == original.logp(**INPUTS)


def test_a_speed_in_units_of_c_is_noticed_at_any_call(caplog):
    evaluate = likelihood()
    evaluate(sigma_si=5e-47), evaluate(sigma_si=1e-45, v0=0.0008)
    assert "v0 = 0.0008 is read as km/s" in caplog.text
