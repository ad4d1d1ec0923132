"""No grid or cap coarsens a result. The references are direct integrals of dR/dE."""

import logging
import math

import numpy as np
import pytest
from helpers import close_to, experiment, likelihood
from scipy import integrate, interpolate, optimize, special, stats

from veltropy_cobaya import (
    MB,
    EventsAtVelocity,
    InputError,
    Poisson,
    Shape,
    VelocityDistribution,
    mock_experiment,
)
from veltropy_cobaya.inference.gaussian_average import ln_gaussian_average
from veltropy_cobaya.library.wrapper import unwrap
from veltropy_cobaya.pipeline import nodes


def search(target, kg_days, **layout):
    return {"name": "test", "target": target, "exposure_kg_days": kg_days, **layout}


def spectrum(edges, resolution, efficiency):
    ones = np.ones(len(edges) - 1)
    return {
        "efficiency": efficiency,
        "resolution": resolution,
        "edges": edges,
        "observed": ones,
        "background": ones,
    }


def measured(w, energies, sigma, edges):
    """Events per kg day between these measured energies, at full efficiency over the true ones."""
    rate = MB().recoil_spectrum(w, energies)
    above = [integrate.trapezoid(rate * special.ndtr((energies - edge) / sigma), energies) for edge in edges]
    return -np.diff(above)


@pytest.mark.parametrize(
    ("target", "mass", "resolution", "edges"),
    [
        ("Ge", 50, [[0, 0.1], [300, 0.1]], np.linspace(2, 100, 981)),
        ("Ge", 6, [[0, 0.02], [300, 0.02]], np.linspace(2, 100, 4901)),
        ("Xe", 4, [[0, 0.5], [300, 0.8]], np.linspace(3, 8, 11)),
        ("Xe", 4, [[0, 0.5], [300, 0.8]], np.linspace(3, 250, 495)),
        ("Xe", 7, [[0, 0.1], [300, 0.1]], np.linspace(5, 50, 46)),
    ],
)
def test_a_long_spectrum_is_folded_as_finely_as_a_short_one(target, mass, resolution, edges):
    block = spectrum(edges, resolution, [[0.1, 1], [300, 1]])
    w, energies = EventsAtVelocity(mass, search(target, 1, spectrum=block)), np.geomspace(0.1, 300, 40_001)
    found, sigma = MB().bin_signals(w), np.interp(energies, *np.transpose(resolution))
    right = [*measured(w, energies, sigma, edges[:2]), *measured(w, energies, sigma, edges[[0, -1]])]
    assert np.array([found[0], found.sum()]) / right == pytest.approx(1, abs=5e-4)


@pytest.mark.parametrize("mass", [7.05, 7.3, 30])
def test_a_long_efficiency_is_thinned_only_where_that_is_harmless(mass):
    """It turns on within 1% in energy, where the lightest of these spectra ends."""
    energies = np.linspace(4.9, 40, 100_001)
    noise = np.random.default_rng(0).uniform(0.95, 1, len(energies))
    efficiency = special.ndtr((energies - 4.98) / 0.01) * noise
    w = EventsAtVelocity(mass, experiment(efficiency=np.column_stack([energies, efficiency])))
    right = 5e4 * integrate.trapezoid(efficiency * MB().recoil_spectrum(w, energies), energies)
    assert MB() * w / right == pytest.approx(1, abs=5e-4)


def silicon(top, events, background, start=0.05):
    block = {"efficiency": [[0.01, 0.7], [120, 0.7]], "resolution": 0.01, "window": [start, top]}
    return search("Si", 5, unbinned=block | {"events": events, "background_density": background})


@pytest.mark.parametrize("top", [2, 100])
def test_an_unbinned_band_does_not_depend_on_an_empty_part_of_the_window(top):
    background = [[0.05, 500], [2, 500], [2, 1], [100, 1]]
    w, edges = EventsAtVelocity(0.5, silicon(top, [1.0], background)), np.linspace(0.05, 0.5, 451)
    signal, background = 3.5 * measured(w, np.linspace(0.01, 0.4, 2001), 0.01, edges), 0.5
    asimov = optimize.brentq(
        lambda x: 2 * np.sum(x * signal - background * np.log1p(x * signal / background)) - 2.706, 1, 1e9
    )
    assert Poisson(w).expected_limits(mocks=3000)[2] / (asimov * w.sigma) == pytest.approx(1, abs=0.06)
    forecast = {"from": unwrap(w).experiments[0], "exposure_kg_days": 5, "observed": "background"}
    assert Poisson(EventsAtVelocity(0.5, forecast)).two_sided_limit() / (asimov * w.sigma) == pytest.approx(
        1, abs=0.01
    )


def test_a_forecast_with_a_count_for_each_of_400_even_bins_still_opens():
    forecast = {"from": silicon(100, [1.0], 0.5), "exposure_kg_days": 5, "observed": [1] * 400}
    assert unwrap(EventsAtVelocity(1, forecast)).experiments[0].edges == pytest.approx(
        np.linspace(0.05, 100, 401)
    )


@pytest.mark.parametrize("mass", [0.22, 0.7, 5])
def test_mock_events_follow_the_true_density(mass):
    w = EventsAtVelocity(mass, silicon(100, [1.0], 1e-9))
    events = mock_experiment(w, sigma=w.sigma * 5000 / (MB() * w), seed=1)["unbinned"]["events"]
    edges = np.geomspace(0.05, 12, 1500)
    below = np.append(0, measured(w, np.geomspace(0.01, 12, 3001), 0.01, edges).cumsum())
    assert stats.kstest(events, lambda x: np.interp(x, edges, below / below[-1])).pvalue > 0.01


def test_mock_events_follow_a_background_with_a_gap_and_a_line():
    density = [
        [2, 50],
        [9.1, 50],
        [9.1, 0],
        [11.9, 0],
        [11.9, 50],
        [20, 50],
        [20.01, 1e5],
        [20.02, 50],
        [30, 50],
    ]
    block = {"efficiency": [[1, 0.8], [40, 0.8]], "resolution": 0.8, "window": [2, 30], "events": [3]}
    w = EventsAtVelocity(30, search("Ge", 1e3, unbinned=block | {"background_density": density}))
    data = mock_experiment(w, sigma=0, seed=0)
    events = np.array(data["unbinned"]["events"])
    assert not np.any((events > 9.1) & (events < 11.9))
    assert np.sum(abs(events - 20.01) < 0.005) == pytest.approx(750, abs=85)
    assert Poisson(EventsAtVelocity(30, data)).loglike(0) > -math.inf


def test_too_many_mock_events_for_a_list_are_told_of(caplog):
    with caplog.at_level(logging.WARNING):
        data = mock_experiment(EventsAtVelocity(1, silicon(2, [1.0], 2e4)), sigma=0, seed=0)
    assert "given as a spectrum" in caplog.text and "spectrum" in data


def test_events_whose_bins_overlap_are_refused():
    with pytest.raises(InputError, match="overlap"):
        EventsAtVelocity(1, silicon(2, np.full(11_000, 1.0), 1.0))


@pytest.mark.parametrize(("azimuth", "sd"), [(0, 20), (np.pi / 32, 10)])
def test_a_stream_gives_its_signal_at_any_azimuth(azimuth, sd):
    """The stream's lab-frame density has a closed form."""
    w, speed, cosine = EventsAtVelocity(8), 400.0, 0.5

    def halo(v, cos_theta, phi):
        along = cos_theta * cosine + np.sqrt((1 - cos_theta**2) * (1 - cosine**2)) * np.cos(phi - azimuth)
        stream = np.exp(-(v**2 + speed**2 - 2 * v * speed * along) / (2 * sd**2)) / (2 * np.pi * sd**2) ** 1.5
        return v**2 * (0.9 * np.exp(-((v / 235) ** 2)) / (np.pi * 235**2) ** 1.5 + 0.1 * stream) * (v < 550)

    u, centre = np.linspace(1, 800, 4000), math.sqrt(speed**2 + 235**2 + 2 * speed * 235 * cosine)
    stream = integrate.trapezoid(u / centre * stats.norm.pdf(u, centre, sd) * w.lab(u), u)
    smooth = 0.9 * special.gammainc(1.5, (550 / 235) ** 2)
    right = (smooth * (MB() * w) + 0.1 * stream) / (smooth + 0.1)
    assert VelocityDistribution(halo) * w / right == pytest.approx(1, abs=2e-3)


def test_a_narrow_shell_is_resolved_or_refused():
    def shell(sd):
        return lambda v: (v < 550) * (1 / 550 + stats.norm.pdf(v, 495, sd))

    w, v = EventsAtVelocity(8), np.linspace(0, 550, 2001)
    right = (integrate.trapezoid(w(v), v) / 550 + w(495.0)) / 2
    assert VelocityDistribution(shell(0.1)) * w / right == pytest.approx(1, abs=1e-3)
    with pytest.raises(InputError, match="too sharp"):
        VelocityDistribution(shell(0.003))


def test_the_quadrature_makes_room_for_more_panels(monkeypatch):
    options, point = {"experiments": [experiment(300, 20.0)]}, {"sigma_si": 1e-41, "beta": 4}
    right = likelihood(**options)(**point)
    monkeypatch.setattr(nodes, "usual_capacity", lambda edges, _: edges)
    assert likelihood(**options)(**point) == right


def test_the_quadrature_says_when_it_has_no_more_room(monkeypatch, caplog):
    monkeypatch.setattr(nodes, "usual_capacity", lambda *_: 4)
    monkeypatch.setattr(nodes, "_MOST_GROWTH", 1)
    evaluate = likelihood(experiments=[experiment(300, 20.0)])
    assert all(math.isfinite(evaluate(sigma_si=sigma, beta=4)[0]) for sigma in (1e-41, 2e-41))
    assert caplog.text.count("did not converge in 4 panels") == 1


@pytest.mark.parametrize("width", [30, 1, 0.1, 0.03])
@pytest.mark.parametrize("direction", [(1, 0), (0.6, 0.8)])
def test_the_gaussian_average_of_a_ridge(width, direction):
    found = ln_gaussian_average(lambda z: -((np.dot(z, direction) - 2.2) ** 2) / (2 * width**2), 6.6)
    assert found == close_to(math.log(width / math.hypot(1, width)) - 2.2**2 / (2 + 2 * width**2))


def test_many_events_are_averaged_over_the_speeds():
    w = EventsAtVelocity(8, experiment(2000, 10.0))
    sigma, pulls = w.sigma * 2000 / (MB() * w), np.linspace(-4.5, 4.5, 19)
    signals = [[MB(235 + 20 * x, 550 + 35 * y) * w * sigma / w.sigma for y in pulls] for x in pulls]
    fine = np.linspace(-4.5, 4.5, 901)
    signals = np.exp(interpolate.RectBivariateSpline(pulls, pulls, np.log(signals))(fine, fine))
    weights = stats.norm.pdf(fine) * 0.01
    right = math.log(weights @ stats.poisson.pmf(2000, 10 + signals) @ weights)
    assert Shape(Poisson(w)).loglike(sigma) == close_to(right)


def test_bins_without_signal_do_not_loosen_the_average_over_speeds():
    def bin(observed, background, low):
        return {"observed": observed, "background": background, "efficiency": [[low, 0.5], [low + 7, 0.5]]}

    sidebands, sigmas = [bin(100, 100, 200 + k) for k in range(40)], [3.9e-42, 4e-42, 4.1e-42]
    alone, joint = (
        Shape(Poisson(EventsAtVelocity(7, search("Xe", 1e5, bins=[bin(300, 50, 3), *more])))).loglike(sigmas)
        for more in ([], sidebands)
    )
    assert joint - 40 * stats.poisson.logpmf(100, 100) == pytest.approx(alone, abs=0.004)
    assert alone[1] == pytest.approx((alone[0] + alone[2]) / 2, abs=0.004)
