"""Limits as the collaborations set them: nuisances profiled, two-sided, and beside their expected bands."""

import logging
import math

import numpy as np
import pytest
from helpers import CURVE, experiment
from scipy import optimize, special, stats

from veltropy_cobaya import MB, EventsAtVelocity, InputError, Poisson, Relax, Shape
from veltropy_cobaya.inference.mock_scan import MockScan
from veltropy_cobaya.inference.nuisances.pulls import Nuisances
from veltropy_cobaya.inference.scan import Scan
from veltropy_cobaya.library.wrapper import unwrap

BAND = special.ndtr(np.arange(-2, 3))
LOW, HIGH = [[3, 0.5], [12, 0.5]], [[12, 0.5], [60, 0.5]]


def events(limit, w):
    return MB() * w * limit / w.sigma


def counting_limit(observed, background, rise=2.70554):
    """In events, from the closed form of a Poisson likelihood."""

    def deviance(s):
        return 2 * (background + s - special.xlogy(observed, background + s))

    best = max(observed - background, 0)
    return optimize.brentq(lambda s: deviance(s) - deviance(best) - rise, best, 1e6)


def two_bins(observed=(14, 9), background=(10.0, 11.0), **nuisances):
    bins = [
        {"observed": n, "background": b, "efficiency": curve}
        for n, b, curve in zip(observed, background, (LOW, HIGH))
    ]
    return experiment() | {"bins": bins} | ({"nuisances": nuisances} if nuisances else {})


SCALED = {"rate": {"sd": 0.3, "scales": "background"}, "gain": {"sd": 0.2, "scales": "signal"}}


@pytest.mark.parametrize(("observed", "background"), [(2, 1.62), (0, 3), (40, 20), (7.3, 7.3), (0.4, 0.1)])
def test_the_two_sided_limit_has_a_closed_form(observed, background):
    w = EventsAtVelocity(50, experiment(observed, background))
    assert events(Poisson(w).two_sided_limit(), w) == pytest.approx(
        counting_limit(observed, background), 1e-4
    )


def test_a_fractional_count_has_limits_between_those_of_its_neighbours():
    for name in ("chi_squared_limit", "poisson_limit", "bayesian_limit"):
        low, middle, high = (
            getattr(Poisson(EventsAtVelocity(20, experiment(n, 2.0))), name)() for n in (3, 3.5, 4)
        )
        assert 0.45 < (middle - low) / (high - low) < 0.6
    low, middle, high = (
        Relax(3, EventsAtVelocity(20, experiment(n, 2.0))).two_sided_limit() for n in (3, 3.5, 4)
    )
    assert 0.45 < (middle - low) / (high - low) < 0.6


@pytest.mark.parametrize("background", [0.0, 4.2, 14.0])
def test_the_band_of_one_bin_is_that_of_its_counts(background):
    w = EventsAtVelocity(50, experiment(0, background))
    counts = stats.poisson.ppf(BAND, background) if background else np.zeros(5)
    band = events(Poisson(w).expected_limits(mocks=50_000), w)
    assert band == pytest.approx([counting_limit(n, background) for n in counts], rel=2e-3)
    band = events(Poisson(w).expected_limits(0.95, method="bayesian", mocks=50_000), w)
    credible = special.gammainccinv(counts + 1, 0.05 * special.gammaincc(counts + 1, background)) - background
    assert band == pytest.approx(credible, rel=2e-3)
    band = events(Poisson(w).expected_limits(method="poisson", mocks=50_000), w)
    assert band == pytest.approx((special.gammainccinv(counts + 1, 0.1) - background).clip(0), rel=1e-4)


def test_the_power_constraint_raises_only_a_lucky_limit():
    for observed, power, count in ((5, {}, 10), (5, {"power": 0.5}, 14), (12, {}, 12)):
        w = EventsAtVelocity(50, experiment(observed, 14.0))
        limit = Poisson(w).power_constrained_limit(mocks=50_000, **power)
        assert events(limit, w) == pytest.approx(counting_limit(count, 14.0), rel=2e-3)


def test_a_seed_fixes_the_mocks():
    def band(seed):
        return Poisson(EventsAtVelocity(50, two_bins())).expected_limits(seed=seed).tolist()

    assert band(1) == band(1) != band(2)


def test_mocks_fluctuate_uncertain_backgrounds_and_auxiliary_measurements():
    searches = [experiment(0, 20.0, name="gamma", background_error=6.0), two_bins(**SCALED)]
    data = Nuisances(unwrap(EventsAtVelocity(50, searches)).experiments, {}).draw(
        np.zeros(2), 100_000, seed=0
    )
    assert data.observed.mean(axis=0) == pytest.approx([20, 10, 11], rel=0.01)
    assert data.observed.var(axis=0) == pytest.approx([20 + 6**2, 10, 11], rel=0.03)
    assert np.cov(data.centres.T) == pytest.approx(np.eye(2), abs=0.02)


@pytest.mark.parametrize(
    "uncertain", [{"background_error": 200}, {"nuisances": {"b": {"sd": 0.02, "scales": "background"}}}]
)
def test_the_band_is_gaussian_for_many_events(uncertain):
    search = experiment(10_000, 10_000.0)
    (search if "nuisances" in uncertain else search["bins"][0]).update(uncertain)
    w, sd = EventsAtVelocity(50, search), math.hypot(100, 200)
    expected = [z + 1.645 if z >= 0 else z + math.hypot(z, 1.645) for z in range(-2, 3)]
    band = events(Poisson(w).expected_limits(mocks=10_000 if "nuisances" in uncertain else 2000), w)
    assert band / sd == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "treat",
    [lambda w: Relax(2, w, isotropic=False), lambda w: Relax(2.5, w), lambda w: Shape(Poisson(w), "free")],
)
def test_a_relaxed_band_is_that_of_its_counts(treat):
    band = treat(EventsAtVelocity(16, experiment(0, 0.5))).expected_limits(mocks=20_000)
    limits = [treat(EventsAtVelocity(16, experiment(n, 0.5))).two_sided_limit() for n in (0, 1, 2)]
    assert band / np.array(limits)[stats.poisson.ppf(BAND, 0.5).astype(int)] == pytest.approx(1, abs=3e-3)


def test_a_fifth_of_the_mocks_give_the_band_of_all():
    w = EventsAtVelocity(60, two_bins(background=(20.0, 30.0)))
    assert Relax(1e4, w).expected_limits() / Poisson(w).expected_limits() == pytest.approx(1, abs=0.03)


def test_a_band_may_have_no_limit():
    assert Relax(1, EventsAtVelocity(7), isotropic=False).expected_limits().tolist() == [math.inf] * 5
    assert Poisson(EventsAtVelocity(1)).power_constrained_limit() == math.inf


def test_an_unbinned_search_has_the_band_of_its_count_if_it_has_no_background():
    unbinned = {
        "efficiency": CURVE,
        "window": [3, 80],
        "events": [9.0],
        "background_density": [[3, 1e-9], [80, 1e-9]],
    }
    search = {
        "name": "list",
        "target": "Xe",
        "exposure_kg_days": 1e4,
        "unbinned": unbinned | {"resolution": 0.01},
    }
    w = EventsAtVelocity(50, search)
    assert events(Poisson(w).expected_limits(), w) == pytest.approx(2.70554 / 2, rel=5e-3)


def test_many_limits_at_once_are_those_of_a_scan():
    rng = np.random.default_rng(1)
    background, share = rng.exponential(1, 40) ** 3, rng.dirichlet(np.ones(40))
    counts = rng.poisson(background, (30, 40))

    def ln_p(s, rows=slice(None)):
        return special.xlogy(counts[rows], background + s * share).sum(axis=-1) - s

    scans, ensemble = [Scan(lambda s, i=i: ln_p(s, i)) for i in range(30)], MockScan(ln_p, 1.0, 1e15)
    assert ensemble.chi_squared_limits(1.64237) == pytest.approx(
        [s.chi_squared_limit(0.9) for s in scans], 2e-3
    )
    assert ensemble.bayesian_limits(0.9) == pytest.approx([s.bayesian_limit(0.9) for s in scans], rel=2e-3)


def test_profiled_scales_against_their_formula():
    w = EventsAtVelocity(40, two_bins(**SCALED))
    poisson, signal = Poisson(w), MB().bin_signals(w) / w.sigma

    def profiled(sigma):
        def cost(x):
            means = x[0] * np.array([10, 11]) + x[1] * sigma * signal
            return -stats.poisson.logpmf([14, 9], means).sum() + np.square((x - 1) / [0.3, 0.2]).sum() / 2

        return optimize.minimize(cost, [1, 1], bounds=[(1e-6, 9), (0, 9)], tol=1e-13)

    sigmas = np.array([0, 3, 15, 60, 1e4]) / signal.sum()
    assert poisson.loglike(sigmas) == pytest.approx([-profiled(sigma).fun for sigma in sigmas], abs=2e-3)
    assert list(poisson.best_fit_nuisances(sigmas[2]).values()) == pytest.approx(
        profiled(sigmas[2]).x, abs=1e-3
    )
    drop = profiled(poisson.two_sided_limit()).fun - profiled(poisson.best_fit_sigma).fun
    assert 2 * drop == pytest.approx(2.7055, abs=1e-3)


@pytest.mark.parametrize(
    ("beta", "mass", "signal"), [(math.inf, 20, 15), (1, 10, 20), (3, 20, 15), (2, 10, 300)]
)
def test_profiled_variations_against_a_search_over_fixed_ones(beta, mass, signal):
    search = two_bins((5, 3), (3.0, 4.0), rate=SCALED["rate"], light={"sd": 1})
    search["variations"] = [
        {
            "at": {"light": at},
            "bins": [{"efficiency": [[start, 0.5], [12, 0.5]], "background": background}, {}],
        }
        for at, start, background in ((-2, 4.0, 2.5), (2, 2.5, 5))
    ]
    sigma = 1e-46 * signal / (MB() * EventsAtVelocity(mass, search))

    def cost(x):
        fixed = EventsAtVelocity(mass, search, test_rate=x[0], test_light=x[1])
        return ((x[0] - 1) ** 2 / 0.09 + x[1] ** 2) / 2 - Relax(beta, fixed, isotropic=False).loglike(sigma)

    options = {"xatol": 1e-2, "fatol": 1e-4, "initial_simplex": [[1, 0], [0.8, 0], [1, -1]]}
    least = optimize.minimize(
        cost, [1, 0], method="Nelder-Mead", bounds=[(0, 3), (-2, 2)], options=options
    ).fun
    assert Relax(beta, EventsAtVelocity(mass, search), isotropic=False).loglike(sigma) == pytest.approx(
        -least, abs=2e-3
    )


@pytest.mark.parametrize("limit", ["chi_squared_limit", "poisson_limit", "bayesian_limit"])
def test_tight_nuisances_change_nothing_and_loose_ones_weaken(limit):
    def found(sd):
        search = two_bins(rate={"sd": sd, "scales": "background"}) if sd else two_bins()
        return getattr(Poisson(EventsAtVelocity(40, search)), limit)()

    assert found(1e-4) / found(None) == pytest.approx(1, abs=1e-4) and found(0.3) / found(None) > 1.2


@pytest.mark.parametrize("prior", ["quanta", "dirichlet"])
def test_a_limit_that_missed_the_tolerance_says_so(prior, caplog):
    w, options = EventsAtVelocity(10, two_bins()), {"marginalisation": "sampled", "halo_prior": prior}
    with caplog.at_level(logging.WARNING):
        Relax(4, w, isotropic=False, tolerance=0.5, **options).chi_squared_limit()
        assert "missed" not in caplog.text
        rough = Relax(4, w, isotropic=False, tolerance=1e-7, max_draws=256, **options)
        limit = rough.chi_squared_limit()
    assert caplog.text.count("missed the tolerance") == 1 and rough.loglike_error(limit) > 1e-7
    exact = Relax(4, w, isotropic=False, marginalisation="exact", halo_prior=prior)
    assert limit / exact.chi_squared_limit() == pytest.approx(1, abs=0.1)


def test_sampled_and_exact_limits_agree():
    exact, sampled = (
        Relax(8, EventsAtVelocity(30, two_bins()), marginalisation=way) for way in ("exact", "sampled")
    )
    assert sampled.chi_squared_limit() / exact.chi_squared_limit() == pytest.approx(1, abs=0.01)
    assert sampled.bayesian_limit() / exact.bayesian_limit() == pytest.approx(1, abs=0.01)
    assert exact.loglike_error(1e-45) == 0 < sampled.loglike_error(1e-45)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda t: t.expected_limits(method="cls"), "method"),
        (lambda t: t.expected_limits(mocks=3), "mocks"),
        (lambda t: t.expected_limits(seed=None), "seed"),
        (lambda t: t.power_constrained_limit(power=16), "power"),
        (lambda t: t.two_sided_limit("90%"), "level"),
    ],
)
def test_bad_arguments_are_named(call, named):
    with pytest.raises(InputError, match=named):
        call(Poisson(EventsAtVelocity(50)))


def sideband(norm, **rate):
    search = two_bins((100, 1000), (norm, 10 * norm), rate={"scales": "background", **rate})
    search["bins"][1]["efficiency"] = [[30, 0.5], [60, 0.5]]
    return EventsAtVelocity(10, search)


def test_mocks_are_drawn_at_the_background_only_fit():
    """The sideband fixes the background at 100, whatever its template's norm. The data are their mean."""
    for norm in (10, 100, 1000):
        w = sideband(norm, sd=3, min=0.01)
        median = events(Poisson(w).expected_limits(mocks=4000)[2], w)
        assert median == pytest.approx(1.645 * math.sqrt(110) + 0.9, rel=0.04)


@pytest.mark.parametrize(("beta", "mocks"), [(math.inf, 1000), (20, 10)])
def test_a_background_that_can_vanish_has_a_band(beta, mocks):
    loose, bounded = (
        Relax(beta, sideband(100, sd=0.5, **more)).expected_limits(mocks=mocks)
        for more in ({}, {"min": 0.01})
    )
    assert loose / bounded == pytest.approx(1, abs=0.01)
