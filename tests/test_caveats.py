"""A limit says why it is absent, or why it cannot be trusted."""

import logging
import math

import numpy as np
import pytest
from helpers import experiment, model
from matplotlib.backends.backend_agg import FigureCanvasAgg

from veltropy_cobaya import EventsAtVelocity, Poisson, Relax
from veltropy_cobaya.inference.mass_scans import Limits, chi_squared_map, limits_by_mass
from veltropy_cobaya.library.wrapper import unwrap
from veltropy_cobaya.physics.processes.shielding import optical_depth
from veltropy_cobaya.plots.limit_plots import draw_limits

EMPTY_BIN = experiment(name="empty") | {
    "bins": [
        {"observed": 0, "background": 1, "efficiency": [[3, 0.5], [10, 0.5]]},
        {"observed": 1, "background": 0, "efficiency": [[30, 0.5], [60, 0.5]]},
    ]
}
COUNTS = [200, 140, 60, 10, 30]
CRYOGENIC = {
    "name": "cryogenic",
    "target": "CaWO4",
    "exposure_kg_days": 3.6,
    "spectrum": {
        "efficiency": [[0.001, 0.5], [16, 0.5]],
        "resolution": 0.0046,
        "edges": [0.03, 0.05, 0.1, 0.3, 1, 16],
        "observed": COUNTS,
        "background": COUNTS,
    },
}


@pytest.fixture(autouse=True)
def warnings(caplog):
    caplog.set_level(logging.WARNING)


@pytest.mark.parametrize(
    ("fit", "cause"),
    [
        (lambda: Poisson(EventsAtVelocity(1)), "no signal"),
        (lambda: Relax(1, EventsAtVelocity(7), isotropic=False), "levels off"),
        (lambda: Poisson(EventsAtVelocity(30, rho0=1e-40)), "where the search ends"),
        (lambda: Poisson(EventsAtVelocity(8, [EMPTY_BIN, "lz_2022"])), "explain bin 2 of empty"),
        (lambda: Relax(3, EventsAtVelocity(1, EMPTY_BIN)), "explain bin 2 of empty"),
    ],
)
def test_no_limit_says_why(fit, cause, caplog):
    assert fit().two_sided_limit() == math.inf
    assert "there is no limit" in caplog.messages[-1] and cause in caplog.messages[-1]


def test_a_curve_and_a_map_give_each_cause_once(caplog):
    def treat(mass):
        return Poisson(EventsAtVelocity(mass, searches))

    searches = unwrap(EventsAtVelocity(1, EMPTY_BIN)).experiments
    assert "no background for bin 2" in caplog.text
    limits_by_mass(lambda m: unwrap(treat(m)), np.array([8, 10, 50.0]), "chi-squared", 0.9)
    chi_squared_map(lambda m: unwrap(treat(m)), np.array([8, 10, 50.0]), np.geomspace(1e-46, 1e-42, 5))
    assert [message.startswith("At 8 and 10 GeV") for message in caplog.messages[1:]] == [True] * 2


def test_a_fit_names_events_without_background(caplog):
    events = {"efficiency": [[1, 1], [40, 1]], "resolution": 0.5, "window": [2, 30], "events": [3, 25]}
    events["background_density"] = [[2, 1], [20, 1]]
    model({"experiments": [{"name": "list", "target": "Ge", "exposure_kg_days": 1, "unbinned": events}]})
    assert caplog.text.count("list: there is no background for the event at 25 keV.") == 1


@pytest.mark.parametrize(("mass", "is_noise", "is_shielded"), [(0.05, 1, 1), (0.11, 1, 0), (0.3, 0, 0)])
def test_limits_from_noise_or_under_the_rock(mass, is_noise, is_shielded, caplog):
    Poisson(EventsAtVelocity(mass, CRYOGENIC)).chi_squared_limit()
    assert caplog.text.count("resolutions below the threshold of cryogenic") == is_noise
    assert caplog.text.count("rock would shield") == is_shielded


@pytest.mark.parametrize("mass", [0.1, 1.0])
def test_the_optical_depth_of_a_contact_interaction(mass):
    """A nucleus has sigma A^2 (mu_A / mu_p)^2, and takes mu_A / m_chi of the momentum on average."""
    w, depth = EventsAtVelocity(mass, sigma_si=1e-31), 0.0
    for A, share in ((16, 0.47), (28, 0.28), (27, 0.08), (56, 0.06), (40, 0.04), (23, 0.07)):
        mu, mu_p = (mass * m / (mass + m) for m in (0.9315 * A, 0.9383))
        depth += 1.4e5 * 2.7 * share * 6.022e23 / A * 1e-31 * (A * mu / mu_p) ** 2 * mu / mass
    assert optical_depth(unwrap(w).interaction, unwrap(w).values) == pytest.approx(depth, rel=0.01)
    operator = EventsAtVelocity(mass, c1_s=math.sqrt(math.pi * 1e-31 / 3.8938e-28) / mu_p)
    assert optical_depth(unwrap(operator).interaction, unwrap(operator).values) == pytest.approx(
        depth, rel=0.02
    )


@pytest.mark.parametrize(
    ("sigmas", "points", "warns"),
    [((1e-10, 1e-6), 1, True), ((1e-37, 1e-34), 300, True), ((1e-48, 1e-30), 300, False)],
)
def test_an_absurd_signal_puts_the_unit_in_doubt(sigmas, points, warns, caplog):
    fit = model(params={"sigma_si": {"prior": {"min": 0, "max": 1}}})
    for sigma in np.exp(np.random.default_rng(0).uniform(*np.log(sigmas), points)):
        fit.loglike([sigma])
    assert caplog.text.count("a cross section is in cm^2") == warns


def test_the_library_doubts_the_unit_too(caplog):
    Poisson(EventsAtVelocity(50, experiment())).loglike([0, 1e-10, 1e-9])
    assert "absurdly large" in caplog.text


@pytest.mark.parametrize("ends", [(0.1, 3), (0.3, 10), (9.5, 10.5), (2, 9), (0.001, 0.9), (3, 3e4)])
@pytest.mark.parametrize("panels", [1, 2])
def test_the_masses_on_an_axis_can_be_read(ends, panels):
    figure = draw_limits(
        np.geomspace(*ends, 5),
        {b: Limits(np.full((5, 6), 1e-44), np.zeros((5, 2)), np.zeros(5)) for b in range(panels)},
        "",
    )
    FigureCanvasAgg(figure).draw()
    ticks = figure.axes[0].get_xticklabels(which="both")
    boxes = [
        t.get_window_extent() for t in ticks if t.get_text() and ends[0] <= t.get_position()[0] <= ends[1]
    ]
    assert len(boxes) > 1 and all(box.count_overlaps(boxes) == 1 for box in boxes)
