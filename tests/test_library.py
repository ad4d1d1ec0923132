"""The paper's classes and the limits."""

import copy
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import brute_force
import numpy as np
import pytest
from helpers import experiment, likelihood
from matplotlib.figure import Figure
from scipy import integrate, optimize, special, stats

from veltropy_cobaya import MB, EventsAtVelocity, InputError, Poisson, Relax, Shape


def events(limit, w):
    return MB() * w * limit / w.sigma


@pytest.mark.parametrize(
    "physics",
    [{}, {"delta": 60.0}, {"delta": -60.0}, {"m_mediator": 1e-3}, {"delta": -5.0, "m_mediator": 0.02}],
)
@pytest.mark.parametrize("curve", [[[3, 0.2], [10, 0.8], [80, 0.8]], [[0, 0.5], [300, 1]]])
def test_events_function_and_its_average(physics, curve):
    search, u = experiment(target="NaI", efficiency=curve), np.linspace(20, 900, 50)
    w = EventsAtVelocity(100, search, **physics)
    expected = brute_force.lab_events(u, search, 100, 1e-46, **physics)
    np.testing.assert_allclose(w.lab(u), expected, rtol=1e-4, atol=1e-6 * expected.max())
    v, cosines = np.array([0, 1e-3, 100, 235, 600]), np.linspace(-1, 1, 200_001)
    mean = w(v[:, None], (cosines[1:] + cosines[:-1]) / 2).mean(axis=1)
    np.testing.assert_allclose(w(v), mean, rtol=2e-3, atol=1e-9 * mean.max())


def test_scalars_arrays_and_plots():
    w = EventsAtVelocity(100.0)
    assert isinstance(w(200.0), float) and w(np.full((2, 3), 200.0)).tolist() == [[w(200.0)] * 3] * 2
    assert w(200.0, 1.0) == pytest.approx(w.lab(435.0))
    v, drawn = w.plot(Figure().subplots()).lines[0].get_data()
    assert drawn.tolist() == w(v).tolist()
    assert Poisson(w).loglike([0, 1e-42]).tolist() == [Poisson(w).loglike(0), Poisson(w).loglike(1e-42)]


def test_the_maxwellian_is_normalised_and_averages_w():
    w, halo = EventsAtVelocity(20), MB(220, 544)
    assert integrate.quad(halo, 0, 544)[0] == pytest.approx(1) and halo(545) == 0
    assert halo * w == pytest.approx(integrate.quad(lambda v: halo(v) * w(v), 0, 544)[0], rel=1e-5)


def test_the_library_and_the_likelihood_agree():
    names, mix = ["xenon1t_2018", "pico60_2019"], {"sigma_sd_p": 4e-41, "sigma_sd_n": 1e-41, "delta": -5.0}
    expected, _ = likelihood(experiments=names, isotropic=False)(sigma_si=0.0, v0=220.0, **mix)
    reference = mix | {"sigma_sd_p": 4e-46, "sigma_sd_n": 1e-46}
    for w in (
        EventsAtVelocity(30, names, **reference),
        [EventsAtVelocity(30, n, **reference) for n in names],
    ):
        assert Relax(3, w, MB(220), isotropic=False).loglike(4e-41) == pytest.approx(expected)


@pytest.mark.parametrize(("observed", "background"), [(2, 1.62), (0, 0), (6, 9.8), (3, 0), (5000, 100)])
@pytest.mark.parametrize("level", [0.9, 0.95])
def test_maxwellian_limits_have_closed_forms(observed, background, level):
    w = EventsAtVelocity(50, experiment(observed, background))
    poisson, best = Poisson(w), max(observed - background, 0)
    top = stats.poisson.logpmf(observed, background + best) - special.ndtri(level) ** 2 / 2
    chi_squared = optimize.brentq(lambda s: stats.poisson.logpmf(observed, background + s) - top, best, 1e4)
    bayesian = special.gammainccinv(observed + 1, (1 - level) * special.gammaincc(observed + 1, background))
    assert events(poisson.best_fit_sigma, w) == pytest.approx(best, rel=1e-4)
    assert events(poisson.chi_squared_limit(level), w) == pytest.approx(chi_squared, rel=1e-4)
    assert events(poisson.bayesian_limit(level), w) == pytest.approx(bayesian - background, rel=1e-4)
    if observed < 1000:
        classical = special.gammainccinv(observed + 1, 1 - level) - background
        assert events(poisson.poisson_limit(level), w) == pytest.approx(classical, rel=1e-4)


def test_xenon1t_has_the_papers_classical_limit():
    w = EventsAtVelocity(100)
    assert events(Poisson(w).poisson_limit(), w) == pytest.approx(3.7, abs=0.01)


def test_the_classical_limit_pools_the_bins():
    searches = [experiment(1, 0.5, name="a", background_error=0.4), experiment(1, 0.7, "Ar", name="b")]
    limit = Relax(2, EventsAtVelocity(12, searches)).poisson_limit()
    total = 0
    for a, b in [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0)]:
        searches[0]["bins"][0]["observed"], searches[1]["bins"][0]["observed"] = a, b
        total += math.exp(Relax(2, EventsAtVelocity(12, searches)).loglike(limit))
    assert total == pytest.approx(0.1, abs=1e-4)


def test_a_relaxed_bayesian_limit_against_a_grid():
    relax, sigma = Relax(3, EventsAtVelocity(40)), np.linspace(0, 3e-45, 6001)
    below = integrate.cumulative_trapezoid(np.exp(relax.loglike(sigma)), sigma, initial=0)
    assert relax.bayesian_limit() / np.interp(0.9, below / below[-1], sigma) == pytest.approx(1, abs=1e-3)


def test_where_there_is_no_limit():
    levels_off, unseen = Relax(1, EventsAtVelocity(8), isotropic=False), Poisson(EventsAtVelocity(1))
    for treatment in (levels_off, unseen, Shape(unseen)):
        assert (
            treatment.chi_squared_limit()
            == treatment.bayesian_limit()
            == treatment.poisson_limit()
            == math.inf
        )
    assert unseen.best_fit_sigma == 0


def test_weakening_at_10_gev():
    w = EventsAtVelocity(10)
    assert 700 < Relax(1, w, isotropic=False).chi_squared_limit() / Poisson(w).chi_squared_limit() < 1400


def test_shape_against_a_grid():
    w, z = EventsAtVelocity(10), np.linspace(-5, 5, 51)
    grid = np.array([[Relax(5, w, MB(235 + 20 * a, 550 + 35 * b)).loglike(3e-45) for b in z] for a in z])
    penalty, inside = -(z[:, None] ** 2 + z**2) / 2, abs(z) < 3.01
    average, profile, free = (Shape(Relax(5, w), m).loglike(3e-45) for m in ("average", "profile", "free"))
    assert average == pytest.approx(special.logsumexp(grid + penalty) - special.logsumexp(penalty), abs=1e-4)
    assert 0 <= profile - (grid + penalty).max() < 0.02
    assert -1e-6 <= free - grid[inside][:, inside].max() < 0.002
    assert Shape(Relax(5, w)).loglike(3e-45) == average


def test_the_spectrum_and_the_bins_signals():
    bins = [
        {"observed": n, "background": 1, "efficiency": [[low, 0.5], [high, 0.5]]}
        for n, low, high in ((0, 3, 10), (7, 10, 20), (2, 20, 60))
    ]
    w, halo = EventsAtVelocity(80, experiment() | {"bins": bins}, delta=10), MB(220, 544)
    expected = [
        5e4 * 0.5 * integrate.fixed_quad(lambda e: halo.recoil_spectrum(w, e), low, high, n=30)[0]
        for low, high in ((3, 10), (10, 20), (20, 60))
    ]
    assert halo.bin_signals(w) == pytest.approx(expected, rel=1e-3)
    assert (
        halo.bin_signals(w).sum() == pytest.approx(halo * w, rel=1e-4) and halo.recoil_spectrum(w, 1e4) == 0
    )


def test_objects_pickle_at_any_time():
    w = EventsAtVelocity(
        30, ["xenon1t_2018", experiment() | {"nuisances": {"b": {"sd": 0.2, "scales": "background"}}}]
    )
    assert pickle.loads(pickle.dumps(MB(220))) * pickle.loads(pickle.dumps(w)) == MB(220) * w
    plain = EventsAtVelocity(30, c4_n=1e-4)
    for treatment in (Relax(5, w), Relax(2, plain, lambda v: v**2 * (v < 500)), Shape(Poisson(plain))):
        before, limit = pickle.dumps(treatment), treatment.chi_squared_limit()
        if not isinstance(treatment, Shape):  # for which these are slow
            treatment.poisson_limit(), treatment.expected_limits(mocks=10)
        for other in (pickle.loads(before), pickle.loads(pickle.dumps(treatment)), copy.deepcopy(treatment)):
            assert other.loglike(limit) == treatment.loglike(limit)
    assert other.chi_squared_limit() == limit


def test_threads_give_the_serial_results():
    def tasks():
        shared = Relax(3, EventsAtVelocity(20, ["xenon1t_2018", "pico60_2019"]), isotropic=False)
        events = [EventsAtVelocity(50, "lz_2022", m_mediator=m) for m in (0.001, 0.01, 0.1, 1.0)]
        return 3 * [
            *(lambda w=w: (Poisson(w).poisson_limit(), w(300.0), MB() * w) for w in events),
            *(lambda v=v: shared.loglike(np.geomspace(v, 1e-44, 30)).tolist() for v in (1e-47, 1e-46)),
            shared.chi_squared_limit,
            shared.poisson_limit,
            shared.bayesian_limit,
            lambda: Shape(shared, "profile").loglike(1e-45),
        ]

    serial, interval = [task() for task in tasks()], sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(lambda task: task(), tasks())) == serial
    finally:
        sys.setswitchinterval(interval)


def test_an_assignment_that_would_be_ignored_is_refused():
    w = EventsAtVelocity(50)
    for thing, name in ((w, "mass"), (w, "sigma"), (w, "delta"), (MB(), "v0"), (Poisson(w), "beta")):
        with pytest.raises(AttributeError, match="Make a new one"):
            setattr(thing, name, 10)

    class Labelled(Poisson):
        def __init__(self, label):
            super().__init__(w)
            self.label = label

    assert Labelled("mine").label == "mine"


@pytest.mark.parametrize(
    ("call", "warning"),
    [
        (lambda: MB(7.8e-4, 1.8e-3), "km/s"),
        (lambda: EventsAtVelocity(50, v_lab=7.8e-4), "km/s"),
        (lambda: EventsAtVelocity(50).lab([1e-3, 2e-3]), "km/s"),
        (lambda: MB()(1e-3), "km/s"),
        (lambda: EventsAtVelocity(50, sigma_sd_n=1e-40, fn_fp=0.5), "fn_fp has no effect"),
        (lambda: EventsAtVelocity(50, sigma_sd_n=1e-40, sd_sign=-1), "sd_sign has no effect"),
    ],
)
def test_doubtful_arguments_are_warned_of(call, warning, caplog):
    call()
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: EventsAtVelocity(-1), "m_chi"),
        (lambda: EventsAtVelocity(10, v0=220), "MB"),
        (lambda: EventsAtVelocity(10, sigma=1e-40), "sigma_si"),
        (lambda: EventsAtVelocity(10, sigma_SI=1e-40), "mean 'sigma_si'"),
        (lambda: EventsAtVelocity(10, experiments=["lz_2022"]), "mean 'experiment'"),
        (lambda: EventsAtVelocity(10, halo_prior="dirichlet"), "Relax"),
        (lambda: Relax(2, EventsAtVelocity(10), halo_prior="flat"), "halo_prior"),
        (lambda: MB().recoil_spectrum(EventsAtVelocity(10, ["lz_2022", "pico60_2019"]), 5), "one target"),
        (lambda: MB().recoil_spectrum(EventsAtVelocity(10), -5), "energies"),
        (
            lambda: Poisson(EventsAtVelocity(10, experiment(1e9, 1e9, background_error=1e7))).poisson_limit(),
            "every count",
        ),
        (lambda: EventsAtVelocity(10)(-1), "Speeds"),
        (lambda: EventsAtVelocity(10)(1, 2), "cos_theta"),
        (lambda: MB(v0=0), "v0"),
        (lambda: Relax(0.5, EventsAtVelocity(10)), "beta"),
        (lambda: Relax(2, EventsAtVelocity(10), isotropic=None), "isotropic"),
        (lambda: Poisson([EventsAtVelocity(10), EventsAtVelocity(20, "lz_2022")]), "differ"),
        (lambda: Poisson(EventsAtVelocity(10)).loglike(-1), "sigma"),
        (lambda: Poisson(EventsAtVelocity(10)).chi_squared_limit(90), "level"),
        (lambda: Shape(Poisson(EventsAtVelocity(10)), "mean"), "method"),
    ],
)
def test_bad_arguments_are_named(call, named):
    with pytest.raises(InputError, match=named):
        call()


def test_the_library_says_once_what_it_uses(caplog):
    with caplog.at_level("INFO", "veltropy"):
        for mass in (20.0, 40.0):
            Relax(3, EventsAtVelocity(mass, "lz_2022", sigma_sd_n=1e-40), "shm++", isotropic=False)
    assert caplog.text.count("Using lz_2022") == caplog.text.count("lz_2022_binned is a better") == 1
    assert "shm++" in caplog.text and "sigma_sd_n" in caplog.text
