"""The profile over nuisances is the global maximum."""

import logging
import math
from itertools import product

import numpy as np
import pytest
from helpers import close_to, experiment
from scipy import optimize, special, stats

from veltropy_cobaya import MB, EventsAtVelocity, Poisson, Relax
from veltropy_cobaya.inference.nuisances import global_maximum
from veltropy_cobaya.inference.nuisances.guided_search import GuidedSearch
from veltropy_cobaya.inference.nuisances.optimiser import Objective, ascend
from veltropy_cobaya.library.wrapper import unwrap


def random_search(rng):
    """Three bins, with up to three nuisances of every kind, and data that may lie far from their means."""
    background, starts = rng.choice([0.5, 5, 60]) * rng.uniform(0.2, 1, 3), np.array([3.0, 8, 20])

    def bins(background, starts):
        return [
            {"background": float(b), "efficiency": [[float(start), 0.5], [end, 0.5]]}
            for b, start, end in zip(background, starts, (8, 20, 50))
        ]

    search = experiment() | {"bins": bins(background, starts), "nuisances": {}, "variations": []}
    for name in rng.permutation(["signal", "background", "line", "threshold"])[: rng.integers(1, 4)].tolist():
        if name in ("signal", "background"):
            search["nuisances"][name] = {"sd": float(rng.choice([0.1, 0.4, 1.5])), "scales": name}
            continue
        search["nuisances"][name] = {"sd": 1}
        for knot in ([-2, 2], [-2, -1, 1, 2], [-3, -2, -1, 1, 2, 3])[rng.integers(3)]:
            moved = bins(background * rng.lognormal(0, 0.7, 3), starts + rng.uniform(-2, 2, 3))
            key = "background" if name == "line" else "efficiency"
            search["variations"].append({"at": {name: knot}, "bins": [{key: b[key]} for b in moved]})
    for b, count in zip(search["bins"], rng.poisson(background * rng.lognormal(0, 0.8, 3)).tolist()):
        b["observed"] = count
    return {key: value for key, value in search.items() if value}


def plain_scan(fit, sigma, points):
    """The best ln L on a grid of the nuisances' own values, with its best points polished."""
    nuisances = unwrap(fit).profile.nuisances.free

    def ln_l(x):
        values = unwrap(fit).profile.values(sigma, **{n.parameter: value for n, value in zip(nuisances, x)})
        return (
            unwrap(fit).profile.pipeline.loglike(values)
            - sum(((v - n.mean) / n.sd) ** 2 for n, v in zip(nuisances, x)) / 2
        )

    axes = [np.union1d(n.knots, np.linspace(n.lowest, min(n.highest, 6), points)) for n in nuisances]
    axes = [x if n.knots else np.union1d(x, np.geomspace(1e-5, 1, points)) for n, x in zip(nuisances, axes)]
    bounds = [(n.lowest, n.highest) for n in nuisances]
    return -min(
        optimize.minimize(lambda x: min(-ln_l(x), 1e300), x, method="Nelder-Mead", bounds=bounds).fun
        for x in sorted(product(*axes), key=ln_l)[-2:]
    )


@pytest.mark.parametrize(("beta", "seed"), [*product([math.inf], range(12)), *product([2], range(12, 18))])
def test_no_plain_scan_finds_a_higher_peak(beta, seed):
    rng = np.random.default_rng(seed)
    fit = Relax(beta, EventsAtVelocity(float(rng.choice([7, 15, 60])), random_search(rng)), isotropic=False)
    for sigma in (
        np.array([0, 1, 10, 1e2, 1e4]) * rng.uniform(1, 10) * min(unwrap(fit).scale.one_event, 1e-40)
    ):
        found, scanned = fit.loglike(sigma) + 3 * fit.loglike_error(sigma), plain_scan(fit, sigma, points=5)
        assert max(found, scanned) == close_to(found)


def one_bin(**more):
    bins = [{"observed": 30, "background": 5, "efficiency": [[3, 1], [30, 1]]}]
    return experiment() | {"bins": bins} | more


@pytest.mark.parametrize("beta", [math.inf, 3])
def test_a_factor_that_can_hide_any_signal_leaves_no_limit(beta):
    """ln L depends on sigma times the factor, whose zero costs 1 / (2 * 0.7^2)."""
    fit = Relax(beta, EventsAtVelocity(30, one_bin(nuisances={"gain": {"sd": 0.7, "scales": "signal"}})))
    drops = fit.loglike(fit.best_fit_sigma) - fit.loglike([1e-39, 1e-36, 1e-33])
    assert drops == pytest.approx(1 / 0.98, abs=2e-3)
    assert fit.two_sided_limit() == math.inf


def test_a_signal_that_vanishes_at_the_means_is_fitted():
    variations = [{"at": {"cut": x}, "bins": [{"efficiency": [[3 + x, 1], [30, 1]]}]} for x in (-2, 2)]
    w = EventsAtVelocity(5, one_bin(nuisances={"cut": {"sd": 1}}, variations=variations))
    fit = Poisson(w)
    assert MB() * w == 0
    assert fit.loglike([fit.best_fit_sigma, 1e-38]) == pytest.approx(stats.poisson.logpmf(30, 30), abs=0.01)


def line_search(names):
    """Each nuisance moves a line of the background, and the data have the first 2 sd away."""
    edges, knots = np.arange(2, 21.0), np.arange(-6, 7) / 2

    def background(gain):
        return 5 + 200 * np.diff(special.ndtr((edges - 10.5 - 1.5 * gain) / 0.4))

    observed = background(2).round()
    spectrum = {"efficiency": [[1, 1], [30, 1]], "resolution": 0, "edges": edges, "observed": observed}
    search = {"name": "line", "target": "Ge", "exposure_kg_days": 1e3}
    search["spectrum"] = spectrum | {"background": background(0)}
    search["nuisances"] = {name: {"sd": 1} for name in names}
    search["variations"] = [
        {"at": {name: x}, "background": background(x if name == names[0] else 0) + 1e-6 * x}
        for name in names
        for x in knots.tolist()
        if x
    ]
    return search, stats.poisson.logpmf(observed, background(2)).sum() - 2


@pytest.mark.parametrize("beta", [math.inf, 2])
def test_a_peak_several_knots_away_is_found(beta):
    search, right = line_search(["gain"])
    fit = Relax(beta, EventsAtVelocity(30, search))
    assert fit.loglike(0) == pytest.approx(right, abs=0.01)
    assert fit.loglike(fit.best_fit_sigma) < right + 0.02


def test_too_many_knots_to_search_are_owned_up_to(caplog):
    search, right = line_search(["gain", "a", "b", "c"])
    global_maximum._warn_of_several_peaks.cache_clear()
    with caplog.at_level(logging.WARNING):
        assert Poisson(EventsAtVelocity(30, search)).loglike(0) == pytest.approx(right, abs=0.01)
    assert "A higher peak may have been missed" in caplog.text


def test_the_ascent_rests_on_bounds():
    """x is pressed to its upper bound, y to its lower one, and z follows both."""

    def ln_p(pulls, _):
        x, y, z = pulls.T
        return 3 * (x - 1) - 5 * y - 2 * (z - x - y) ** 2

    objective = Objective(ln_p, lambda pulls, *_: np.zeros((len(pulls), 3, 3)), np.zeros((3, 3)), 1e-10)
    starts = np.array([[0, 0, 0], [-3, 4, -7], [1, -0.5, 2.0]])
    low, high = np.tile([-np.inf, -0.5, -np.inf], (3, 1)), np.tile([1, 4, np.inf], (3, 1))
    values, pulls = ascend(objective, np.arange(3), starts, low, high)
    assert pulls == pytest.approx(np.tile([1, -0.5, 0.4], (3, 1)), abs=1e-4)
    assert values == pytest.approx(2.5 - 0.02 - (1 + 0.25 + 0.16) / 2, abs=1e-8)


@pytest.mark.parametrize(
    ("observed", "background", "efficiency", "sd"),
    [
        ([51, 50, 42], [[28, 16, 1], [35, 31, 1], [2, 1, 10]], [[3, 6, 1], [2, 1, 1], [3, 3, 0]], 1),
        ([182, 331, 57], [[1, 139, 95], [187, 13, 129], [7, 23, 1]], [[3, 0, 0], [4, 6, 6], [3, 1, 5]], 0.5),
    ],
)
def test_a_factor_times_a_variation_can_have_two_peaks_in_one_cell(observed, background, efficiency, sd):
    def bins(k):
        rows = zip(background[k], efficiency[k])
        return [{"background": b, "efficiency": [[3, e / 10], [30, e / 10]]} for b, e in rows]

    search = experiment() | {
        "bins": [b | {"observed": n} for b, n in zip(bins(1), observed)],
        "nuisances": {"g": {"sd": 1}, "b": {"sd": sd, "scales": "background"}},
        "variations": [{"at": {"g": x}, "bins": bins(k)} for x, k in ((-2, 0), (2, 2))],
    }
    fit, sigmas = Poisson(EventsAtVelocity(30, search)), np.linspace(1e-45, 2e-44, 20)
    per_sigma = MB() * EventsAtVelocity(30, experiment(efficiency=[[3, 0.1], [30, 0.1]])) / 1e-46
    g, factor = np.linspace(-2, 2, 81)[:, None, None], np.linspace(0.01, 6, 300)[:, None]
    scan = -(g**2) / 2 - ((factor - 1) / sd) ** 2 / 2
    for n, b, e in zip(observed, np.transpose(background), np.transpose(efficiency)):
        mean = factor * np.interp(g, [-2, 0, 2], b) + sigmas * per_sigma * np.interp(g, [-2, 0, 2], e)
        scan = scan + stats.poisson.logpmf(n, mean)
    assert np.all(fit.loglike(sigmas) > scan.max(axis=(0, 1)) - 0.01)
    dense = np.linspace(0, 4e-44, 201)
    loglikes = fit.loglike(dense)
    assert fit.two_sided_limit() / dense[loglikes > loglikes.max() - 1.353].max() == pytest.approx(
        1, abs=0.03
    )


def test_mocks_follow_a_background_error_to_its_fit():
    """A gamma prior of shape 4 and mean 100 has the posterior mean 100 * 24 / 104 after 20 events."""
    nominal, fitted = (
        Poisson(EventsAtVelocity(10, experiment(n, b, background_error=b / 2)))
        for n, b in ((20, 100.0), (2400 / 104, 2400 / 104))
    )
    assert nominal.expected_limits() / fitted.expected_limits() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("mass, beta", [(3.5, 5), (6, 1)])
def test_following_a_mock_from_strength_to_strength_finds_what_a_fresh_search_does(mass, beta):
    real = unwrap(Relax(beta, EventsAtVelocity(mass, "xenonnt_light_2026"))).profile
    counts, sigmas = real.default_counts, real.scale.one_event * 1.5 ** np.arange(20)
    mocks = real.nuisances.draw(counts.background_only_fit(real.data), 3, seed=0)
    for row in range(3):
        followed, fresh = (real.with_data(mocks.rows([row])) for _ in range(2))
        fresh.central_search = GuidedSearch(counts, fresh.data, real.central_search)
        assert np.all(followed.loglikes(sigmas) > fresh.loglikes(sigmas) - 0.02)
