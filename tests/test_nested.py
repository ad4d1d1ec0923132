"""The nested sampler's evidence."""

import math

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from helpers import CENTRAL, NAME, likelihood
from scipy import integrate, special, stats

from veltropy_cobaya.plugins.quantiles import quantile


def nested(info, **options):
    options = {"nlive": 400, "seed": 1, "progress": False} | options
    return run(info | {"sampler": {"veltropy_cobaya.Dynesty": options}})[1].products()


def agrees(products, logZ):
    return (
        products["logZ"] == pytest.approx(logZ, abs=3.5 * products["logZstd"]) and products["logZstd"] < 0.2
    )


def test_every_kind_of_prior():
    priors = {
        "a": ({"min": -2, "max": 5}, stats.uniform(-2, 7)),
        "b": ({"dist": "norm", "loc": 1, "scale": 2}, stats.norm(1, 2)),
        "c": ({"dist": "loguniform", "a": 0.1, "b": 30}, stats.loguniform(0.1, 30)),
        "d": ({"dist": "gamma", "a": 2, "scale": 1.5}, stats.gamma(2, scale=1.5)),
    }
    info = {
        "likelihood": {
            "normal": lambda a, b, c, d: -((a - 2) ** 2 + (b - 2) ** 2 + (c - 2) ** 2 + (d - 2) ** 2) / 2
        },
        "params": {name: {"prior": prior} for name, (prior, _) in priors.items()}
        | {"s": {"derived": "lambda a, b: a + b"}},
    }
    parts = [pdf.expect(lambda x: math.exp(-((x - 2) ** 2) / 2)) for _, pdf in priors.values()]
    products = nested(info)
    assert agrees(products, np.log(parts).sum())
    chain = products["sample"].data
    assert chain["weight"].sum() == pytest.approx(1)
    assert chain["weight"] @ chain["b"] == pytest.approx(1.8, abs=0.1)
    np.testing.assert_allclose(chain["s"], chain["a"] + chain["b"])


@pytest.mark.parametrize("edge", [0.0, 4.5])
def test_external_priors_and_forbidden_regions(edge):
    info = {
        "likelihood": {"normal": lambda x, y: -((x - 4) ** 2) / 2},
        "prior": {"cut": lambda x: 0.0 if x > edge else -np.inf, "pull": lambda y: -abs(y)},
        "params": {"x": [-5, 5], "y": [-5, 5]},
    }
    along_x = integrate.quad(lambda x: math.exp(-((x - 4) ** 2) / 2), edge, 5)[0]
    assert agrees(nested(info), math.log(along_x * 2 * (1 - math.exp(-5)) / 100))


def test_our_likelihood_and_its_plateau_against_a_grid():
    xenon, steps = likelihood(), (np.arange(150) + 0.5) / 150
    grid = [xenon(m_chi=10 ** (3 * m), sigma_si=10 ** (-47 + 5 * s))[0] for m in steps for s in steps]
    assert grid.count(grid[0]) > len(grid) / 6  # the plateau, below threshold
    params = {
        "lm": {"prior": [0, 3], "drop": True},
        "ls": {"prior": [-47, -42], "drop": True},
        "m_chi": "lambda lm: 10**lm",
        "sigma_si": "lambda ls: 10**ls",
    }
    products = nested({"likelihood": {NAME: None}, "params": CENTRAL | params}, nlive=1500)
    assert agrees(products, special.logsumexp(grid) - math.log(len(grid)))


@pytest.mark.parametrize(
    "pdf",
    [
        stats.truncnorm(a=-1, b=10, loc=1, scale=0.5),
        stats.truncnorm(a=6, b=9),
        stats.norm(loc=3, scale=2),
        stats.loguniform(a=2, b=50, scale=3),
        stats.loguniform(a=2, b=50, loc=1),
    ],
)
def test_the_priors_that_are_written_out_are_scipys(pdf):
    for u in (1e-9, 0.3, 0.999):
        assert quantile(pdf)(u) == pytest.approx(pdf.ppf(u), rel=1e-9)


def test_a_seed_repeats_the_run():
    info = {"likelihood": {"normal": lambda x: -(x**2)}, "params": {"x": [-5, 5]}}
    first, again, other = (nested(info, nlive=50, seed=seed)["logZ"] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "option", [{"nlive": 2}, {"nlive": 50.5}, {"dlogz": 0}, {"maxcall": None}, {"sample": "x"}]
)
def test_bad_options_are_named(option):
    with pytest.raises(LoggedError, match=next(iter(option))):
        nested({"likelihood": {"normal": lambda x: -(x**2)}, "params": {"x": [-5, 5]}}, **option)
