"""Many bins, long tables, nuisances and valid ranges, on their way from spectra to signals."""

import math

import brute_force
import numpy as np
import pytest
from helpers import experiment
from scipy import stats

from veltropy_cobaya.experiments.loading import load_experiments
from veltropy_cobaya.inputs.halo_option import load_halo
from veltropy_cobaya.physics.interactions import EFFECTIVE, STANDARD
from veltropy_cobaya.physics.processes import energy_spectrum
from veltropy_cobaya.pipeline import Pipeline, events_function

POINT = {"m_chi": 60.0, "sigma_si": 1e-45, "beta": math.inf}


def pipeline(*experiments, isotropic=True, halo="maxwellian", **options):
    return Pipeline(load_experiments(experiments), load_halo(halo), isotropic, **options)


def slices(n, target="Xe"):
    """n adjoining bins with sharp edges, in no order."""
    edges, rng = np.geomspace(2, 60, n + 1).tolist(), np.random.default_rng(n)
    bins = [
        {"observed": int(k % 3), "background": 1.0, "efficiency": [[edges[k], 0.9], [edges[k + 1], 0.7]]}
        for k in rng.permutation(n)
    ]
    return experiment(target=target) | {"bins": bins}


@pytest.mark.parametrize("physics", [{}, {"delta": 40.0}, {"delta": -70.0}, {"m_mediator": 0.01}], ids=str)
def test_each_of_many_bins_against_brute_force(physics):
    search, u = slices(150, "CaWO4"), np.linspace(30, 780, 60)
    w = events_function(load_experiments([search]), STANDARD, POINT | physics, u, False)
    for k in (0, 77, 149):
        expected = brute_force.lab_events(u, search, 60.0, 1e-45, bin=k, **physics)
        np.testing.assert_allclose(w[k], expected, rtol=2e-4, atol=2e-5 * expected.max())


@pytest.mark.parametrize("isotropic", [True, False])
def test_the_nodes_do_not_grow_with_the_bins(isotropic):
    few, many = (pipeline(slices(n), isotropic=isotropic).nodes(POINT | {"beta": 5.0}) for n in (30, 1000))
    assert len(many.speeds) <= 1.5 * len(few.speeds)


@pytest.mark.parametrize("m_chi", [5.0, 9.0, 200.0])
def test_a_long_noisy_table(m_chi):
    energy = np.linspace(2, 40, 8000)
    fraction = (0.5 - 0.5 * np.exp(2 - energy)) * np.random.default_rng(1).uniform(0.8, 1.2, len(energy))
    search = experiment(efficiency=np.column_stack([energy, fraction * (1 + 0.6 * (energy > 9))]).tolist())
    weights, w = brute_force.nodes(search, True, m_chi=m_chi, sigma_si=1e-45)
    assert pipeline(search).total_signal(POINT | {"m_chi": m_chi}) == pytest.approx(weights @ w, rel=3e-4)


@pytest.mark.parametrize(
    ("interaction", "values", "halo"),
    [
        (STANDARD, {"sigma_si": 1e-45, "fn_fp": -0.5, "m_mediator": 0.05}, "maxwellian"),
        (STANDARD, {"sigma_sd_n": 1e-40, "delta": 30.0}, "shm++"),
        (EFFECTIVE, {"c8_p": 1e-4, "c9_n": 1e-3, "delta": -20.0}, "maxwellian"),
        (EFFECTIVE, {"magnetic_dipole": 1e-7, "v0": 200.0}, "maxwellian"),
    ],
)
def test_the_recoil_spectrum_integrates_to_each_bins_signal(interaction, values, halo):
    search, values = slices(12), {"m_chi": 60.0} | values
    ours = pipeline(search, isotropic=False, halo=halo, interaction=interaction)
    for signal, bin in zip(ours.bin_signals(values), search["bins"]):
        (low, _), (high, _) = bin["efficiency"]
        energy = np.linspace(low, high, 200)
        rate = energy_spectrum("Xe", "nuclear", load_halo(halo), interaction, values, energy)
        assert signal == pytest.approx(
            5e4 * np.trapezoid(rate * np.linspace(0.9, 0.7, 200), energy), rel=2e-4
        )


def matrix(response, background, **more):
    cells = {"energies": [2, 10, 40], "response": response, "observed": [1, 4], "background": background}
    return {"name": "cells", "target": "Xe", "exposure_kg_days": 2e4, "matrix": cells, **more}


def test_nuisances_give_the_likelihood_of_the_experiment_that_they_describe():
    low, high = np.array([[0, 0.5, 0.1], [0, 0.1, 0.6]]), np.array([[0.2, 0.3, 0], [0.1, 0.4, 0.8]])
    nuisances = {"light": {"sd": 1}, "rate": {"sd": 0.2, "scales": "background"}}
    variations = [{"at": {"light": x}, "response": r.tolist()} for x, r in ((2, high), (-2, low / 2))]
    varied = pipeline("pico60_2019", matrix(low.tolist(), [1, 2], nuisances=nuisances, variations=variations))
    point = POINT | {"beta": 3.0}
    for light, rate in ((0.5, 1.3), (2.0, 0.7), (0.0, 1.0)):
        plain = pipeline("pico60_2019", matrix((low + light / 2 * (high - low)).tolist(), [rate, 2 * rate]))
        values = point | {"cells_light": light, "cells_rate": rate}
        weights = varied.experiments[1].at(values)[1]
        np.testing.assert_allclose(
            weights @ varied.response_signals(values)[1], plain.bin_signals(point)[1:], 1e-4
        )
        assert varied.loglike(values) == pytest.approx(plain.loglike(point), abs=1e-4)
    assert varied.loglike(point | {"cells_rate": -0.1}) == -math.inf


def test_other_counts():
    search = slices(4)
    other = search | {"bins": [bin | {"observed": n} for bin, n in zip(search["bins"], (0, 5, 1, 2))]}
    point = POINT | {"beta": 2.5}
    assert pipeline(search).with_counts([0, 5, 1, 2]).loglike(point) == pipeline(other).loglike(point)


@pytest.mark.parametrize(
    ("beyond", "side"), [({"m_chi": 1000.0, "delta": 200.0}, "above"), ({"m_chi": 7.0}, "below")]
)
def test_signal_outside_the_valid_range_is_warned_of_once(beyond, side, caplog):
    ours = pipeline(experiment() | {"valid_kev": [5, 80]})
    for m_chi in (30.0, 1000.0):
        ours.loglike(POINT | {"m_chi": m_chi})
    assert not caplog.records
    for v0 in (235.0, 250.0):
        ours.loglike(POINT | beyond | {"v0": v0})
    assert len(caplog.records) == 1 and "5 to 80 keV" in caplog.text and f"{side} it" in caplog.text


@pytest.mark.parametrize("isotropic", [True, False])
def test_many_sharp_bins_whose_events_rest_on_the_signal(isotropic):
    """Each bin's w is then a step in speed, and ln L adds up all their errors."""
    energy, rng = np.geomspace(3, 40, 301), np.random.default_rng(5)
    middle = np.sqrt(energy[1:] * energy[:-1])
    rate = energy_spectrum(
        "Ar[40]", "nuclear", load_halo("maxwellian"), STANDARD, POINT | {"sigma_si": 1e-42}, middle
    )
    signals = 5e4 * rate * np.diff(energy)
    counts = rng.poisson(signals)
    bins = [
        {"observed": int(n), "background": 0, "efficiency": [[low, 1], [high, 1]]}
        for n, low, high in zip(counts, energy.tolist(), energy[1:].tolist())
    ]
    ours = pipeline(experiment(target="Ar[40]") | {"bins": bins}, isotropic=isotropic)
    assert counts.sum() > 300
    expected = stats.poisson.logpmf(counts, signals).sum()
    assert ours.loglike(POINT | {"sigma_si": 1e-42}) == pytest.approx(expected, abs=0.005)


def test_a_threshold_at_the_edge_of_the_valid_range_leaves_nothing_below_it(caplog):
    ours = pipeline(experiment() | {"valid_kev": [3, 80]})
    assert ours.total_signal(POINT | {"m_chi": 5.6}) > 0 and not caplog.records
