"""How backgrounds and responses follow their nuisances."""

import math
import pickle
from itertools import product

import numpy as np
import pytest
from helpers import CURVE
from scipy.interpolate import RegularGridInterpolator
from test_layouts import ENERGY, MATRIX, SPECTRUM, UNBINNED, at, described, load

from veltropy_cobaya import InputError
from veltropy_cobaya.experiments.loading import experiment_nuisances

LIGHT, CHARGE = (-3, -1, 0, 3), (-2, 0, 2)
RESPONSES = np.random.default_rng(1).uniform(0, 0.5, (4, 3, 2, 4))
BORON = np.random.default_rng(2).uniform(0, 3, (4, 3, 2))
# The structure of XENONnT's search for light WIMPs.
YIELDS = {
    "matrix": MATRIX | {"response": RESPONSES[2, 1], "background": {"boron": BORON[2, 1], "chance": [4, 1]}},
    "nuisances": {
        "light": {"sd": 1},
        "charge": {"sd": 1},
        "acceptance": {"sd": 0.25, "scales": ["signal", "boron"]},
        "flux": {"sd": 0.04, "scales": "boron"},
    },
    "variations": [
        {"at": {"light": a, "charge": b}, "response": RESPONSES[i, j], "background": {"boron": BORON[i, j]}}
        for (i, a), (j, b) in product(enumerate(LIGHT), enumerate(CHARGE))
        if a or b
    ],
}


def mixed(search, **values):
    """Backgrounds, and responses at ENERGY."""
    background, weights = search.at({f"test_{name}": value for name, value in values.items()})
    curves = np.array([[at(response["Xe"]) for response in variant] for variant in search.responses])
    return background, np.tensordot(weights, curves, 1)


@pytest.mark.parametrize("yields", [(0, 0), (-3, 2), (3, -2), (-1.7, 0.4), (2.2, -1)])
def test_a_grid_of_yields_with_two_factors(yields):
    background, response = mixed(load(**YIELDS), light=yields[0], charge=yields[1], acceptance=0.8, flux=1.1)
    boron, matrix = (RegularGridInterpolator((LIGHT, CHARGE), table)(yields) for table in (BORON, RESPONSES))
    np.testing.assert_allclose(background, 0.88 * boron + [4, 1])
    np.testing.assert_allclose(response, [0.8 * at(np.c_[MATRIX["energies"], row]) for row in matrix])


def test_names_ranges_and_means():
    search = pickle.loads(pickle.dumps(load(**YIELDS | {"name": "1T run"})))
    assert [n[1:6] for n in search.nuisances[::2]] == [
        ("x1T_run_light", 0, 1, -3, 3),
        ("x1T_run_acceptance", 1, 0.25, 0, math.inf),
    ]
    assert experiment_nuisances([described(**YIELDS | {"name": "1T run"})]) == list(search.nuisances)
    assert search.at({})[1].tolist() == [1] + [0] * 11
    np.testing.assert_allclose([b.background for b in search.bins], BORON[2, 1] + [4, 1])


def test_many_points_at_once():
    search, rng = load(**YIELDS), np.random.default_rng(3)
    values = rng.uniform([-3, -2, 0, 0], [3, 2, 2, 2], (6, 4))
    for row, *together in zip(values, *search.at_many(values)):
        for ours, alone in zip(together, search.at({n.parameter: x for n, x in zip(search.nuisances, row)})):
            np.testing.assert_allclose(ours, alone, atol=1e-14)


@pytest.mark.parametrize("yields", [(0, 0), (-1.7, 0.4)])
def test_a_factor_on_some_bins_multiplies_the_variations_there(yields):
    local = {"run": {"mean": 0.9, "sd": 0.1, "scales": ["signal", "boron"], "bins": [2]}}
    whole, split = load(**YIELDS), load(**YIELDS | {"nuisances": YIELDS["nuisances"] | local})
    values = {"light": yields[0], "charge": yields[1], "acceptance": 0.8}
    (background, response), found = mixed(whole, **values), mixed(split, **values, run=0.6)
    np.testing.assert_allclose(found[0], (background - [4, 1]) * [1, 0.6] + [4, 1])
    np.testing.assert_allclose(found[1], response * [[1], [0.6]])
    together = split.at_many(np.array([[*yields, 0.8, 1, 0.6]]))
    for ours, alone in zip(together, split.at({f"test_{n}": x for n, x in (values | {"run": 0.6}).items()})):
        np.testing.assert_allclose(ours[0], alone, atol=1e-14)


@pytest.mark.parametrize(
    ("bins", "message"),
    [([0], "counting from 1"), ([1, 1], "once"), ([1.5], "counting"), ([3], "from 1 to 2"), (1, "a list")],
)
def test_bad_lists_of_bins_are_refused(bins, message):
    with pytest.raises(InputError, match=message):
        load(matrix=MATRIX, nuisances={"k": {"sd": 0.1, "scales": "signal", "bins": bins}})


def test_the_mean_of_a_factor_is_in_the_nominal_bins():
    search = load(
        matrix=MATRIX, nuisances={"k": {"mean": 0.5, "sd": 0.1, "scales": ["signal", "background"]}}
    )
    assert [(b.background, b.acceptance) for b in search.bins] == [(0.5, 0.5), (0.25, 0.5)]
    np.testing.assert_allclose(mixed(search, k=1)[1], mixed(load(matrix=MATRIX))[1])


def test_separate_shifts_add_up_and_stop_at_zero():
    def shift(name, value, level):
        return {
            "at": {name: value},
            "bins": [{"background": 10 * level, "efficiency": [[3, level], [9, level]]}],
        }

    search = load(
        bins=[{"observed": 1, "background": 5, "efficiency": [[3, 0.5], [9, 0.5]]}],
        nuisances={"a": {"sd": 1}, "b": {"sd": 1}},
        variations=[shift("a", -2, 0.1), shift("a", 2, 0.7), shift("b", -2, 0.2), shift("b", 2, 0.6)],
    )
    for a, b, level in [(1, 1, 0.65), (-2, 2, 0.2), (0, -1, 0.35), (-2, -2, 0)]:
        background, response = mixed(search, a=a, b=b)
        assert background[0] == pytest.approx(10 * level)
        np.testing.assert_allclose(response[0], level * ((ENERGY > 3) & (ENERGY < 9)), atol=1e-15)


@pytest.mark.parametrize(("key", "block"), [("spectrum", SPECTRUM), ("unbinned", UNBINNED)])
def test_a_variation_is_the_block_with_its_changes(key, block, caplog):
    changes = {"resolution": 1.1, "efficiency": CURVE}
    search = load(**{key: block}, nuisances={"t": {"sd": 1}}, variations=[{"at": {"t": 1}, **changes}])
    np.testing.assert_allclose(mixed(search, t=1)[1], mixed(load(**{key: block | changes}))[1])
    assert "t is cut at 0 and 1" in caplog.text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variations": YIELDS["variations"][1:]}, "no variation is at {light: -3, charge: -2}"),
        ({"variations": YIELDS["variations"] * 2}, "two variations are at the same values"),
        ({"variations": []}, "light does nothing"),
        ({"variations": [{"at": {"lihgt": 1}}]}, "Did you mean 'light'"),
        ({"variations": [{"at": {"light": 1, "charge": 1}, "observed": [1, 1]}]}, "unknown key 'observed'"),
        ({"variations": [{"at": {"light": 1, "charge": 1}, "background": [1, 1]}]}, "by component"),
        ({"nuisances": YIELDS["nuisances"] | {"flux": {"sd": 1, "scales": "borom"}}}, "Did you mean 'boron'"),
        ({"nuisances": YIELDS["nuisances"] | {"flux": {"sd": 0, "scales": "boron"}}}, "sd must be positive"),
        ({"nuisances": YIELDS["nuisances"] | {"light": {"sd": 1, "max": 5}}}, "extrapolated"),
        ({"nuisances": YIELDS["nuisances"] | {"a b": {"sd": 1, "scales": "signal"}}}, "ASCII"),
    ],
)
def test_bad_nuisances_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load(**YIELDS | keys)
