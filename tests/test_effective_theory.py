"""The effective theory's rates against closed forms, and its objections at set-up."""

import math

import numpy as np
import pytest
from helpers import close_to, experiment, reference_cases

from veltropy_cobaya.errors import InputError
from veltropy_cobaya.experiments.loading import load_experiments
from veltropy_cobaya.inputs.halo_option import load_halo
from veltropy_cobaya.physics.interactions import EFFECTIVE, STANDARD
from veltropy_cobaya.physics.targets import isotopes
from veltropy_cobaya.pipeline import Pipeline, check_couplings, events_function

C, PROTON, ALPHA, CM2 = 299792.458, 0.938272088, 1 / 137.035999, 3.893794e-28


def pipeline(experiments, isotropic=True, interaction=EFFECTIVE):
    return Pipeline(
        load_experiments(experiments), load_halo("maxwellian"), isotropic, interaction=interaction
    )


def signal(target, interaction=EFFECTIVE, **values):
    return pipeline([experiment(target=target)], interaction=interaction).total_signal(
        {"m_chi": 40.0} | values
    )


@pytest.mark.parametrize("case", reference_cases("effective_theory.jsonl"))
def test_reference(case):
    ours = pipeline(case["experiments"], case["isotropic"])
    assert ours.loglike(case["params"]) == close_to(case["loglike"])
    assert ours.signal.sum() == pytest.approx(case["signal"], rel=1e-3)


def test_o1_is_sigma_si_on_hydrogen():
    c1, mu = 1e-8, PROTON * 40 / (PROTON + 40)
    expected = signal("H[1]", STANDARD, sigma_si=c1**2 * mu**2 / math.pi * CM2)
    assert expected > 0 and signal("H[1]", c1_p=c1) == pytest.approx(expected, rel=1e-6)


def photon_cross_section(name, energy, v, m_chi, m_nucleus, Z, moment, spin):
    """dsigma/dE in GeV^-3 for a point-like nucleus and a unit coupling."""
    magnetic = moment**2 * m_nucleus / PROTON**2 * (spin + 1) / (3 * spin)
    v_min2 = energy * m_nucleus / 2 * (1 / m_chi + 1 / m_nucleus) ** 2
    return (ALPHA / v**2) * {
        "millicharge": 2 * math.pi * ALPHA * Z**2 / (m_nucleus * energy**2),
        "electric_dipole": Z**2 / energy,
        "magnetic_dipole": Z**2 * (v**2 / energy - 1 / (2 * m_nucleus) - 1 / m_chi) + magnetic,
        "anapole": 2 * m_nucleus * (Z**2 * (v**2 - v_min2) + energy * magnetic),
    }[name]


@pytest.mark.parametrize("name", ["millicharge", "electric_dipole", "magnetic_dipole", "anapole"])
@pytest.mark.parametrize(("m_chi", "u"), [(50.0, 7.0), (50.0, 300.0), (2.0, 50.0)])
def test_photon_models_at_small_momentum(name, m_chi, u):
    """Just above threshold the nucleus's magnetic moment matters. Fluorine's is 2.911 in its shell model."""
    energy, width, (fluorine,) = 0.008, 1e-5, isotopes("F")
    search = experiment(target="F", efficiency=[[energy - width / 2, 1], [energy + width / 2, 1]])
    values = {"m_chi": m_chi, name: 1e-6}
    (w,) = events_function(load_experiments([search]), EFFECTIVE, values, np.array([u]), False)[0]
    slope = 1e-12 * photon_cross_section(name, energy * 1e-6, u / C, m_chi, fluorine.mass, 9, 2.911, 0.5)
    nuclei, flux = 5e4 * 5.6095886e26 / fluorine.mass, 0.3 / m_chi * u * 1e5 * 86400
    assert w == pytest.approx(nuclei * flux * slope * CM2 * width * 1e-6, rel=1e-3)


@pytest.mark.parametrize("target", ["Xe", "Ge", "NaI", "C3F8", "CaWO4", "Al", "Si", "Ar"])
def test_no_mix_of_couplings_has_a_negative_rate(target):
    """The rate is a quadratic form in the amplitudes, so its least eigenvalue covers every mix."""
    q = np.geomspace(1e-3, 0.4, 6)
    for isotope in isotopes(target):
        forms = np.zeros((2, len(q), EFFECTIVE.size, EFFECTIVE.size))
        for term in EFFECTIVE.terms(isotope, q):
            forms[int(term.v_perp), :, term.first, term.second] += term.values / 2
            forms[int(term.v_perp), :, term.second, term.first] += term.values / 2
        size = np.sqrt(np.abs(np.diagonal(forms, axis1=2, axis2=3))) + 1e-12
        assert np.linalg.eigvalsh(forms / size[..., None] / size[..., None, :]).min() > -1e-3, isotope


@pytest.mark.parametrize("seed", range(6))
def test_the_average_over_directions_is_that_of_the_lab_events(seed):
    rng, searches = np.random.default_rng(seed), load_experiments([experiment(target="NaI")])
    names = rng.choice([f"c{i}_{n}" for i in (3, 5, 7, 8, 12, 13, 14, 15) for n in "pn"], 3)
    values = {"m_chi": 10 ** rng.uniform(1.3, 3), "delta": [0, 30, -60][seed % 3]} | dict.fromkeys(
        names, 1e-3
    )
    v, (cosine, weights) = np.array([20.0, 240.0, 500.0]), np.polynomial.legendre.leggauss(600)
    u = np.sqrt(v[:, None] ** 2 + 235**2 + 2 * 235 * v[:, None] * cosine)
    lab = events_function(searches, EFFECTIVE, values, u.ravel(), False).reshape(u.shape)
    assert lab.min() >= 0 and lab.max() > 0
    averaged = events_function(searches, EFFECTIVE, values, v, True)[0]
    np.testing.assert_allclose(averaged, lab @ weights / 2, rtol=1e-4, atol=1e-6 * lab.max())


def test_the_spin_of_dark_matter():
    for name, ratio in (("c1_p", 1), ("c7_p", 1), ("c4_p", 8 / 3), ("c11_p", 8 / 3)):
        assert signal("F", j_chi=1, **{name: 1e-4}) == pytest.approx(ratio * signal("F", **{name: 1e-4}))
    assert signal("F", j_chi=0, c4_p=1e-4) == 0


def test_a_massless_mediator_is_the_limit_of_a_light_one():
    light = signal("Xe", c1_p=1e-10 / 1e-5**2, m_mediator=1e-5)
    assert signal("Xe", c1_photon_p=1e-10) == pytest.approx(light, rel=1e-5)


def test_o4_lacks_the_two_body_currents_of_sigma_sd_p():
    c4, mu = 1e-4, PROTON * 100 / (PROTON + 100)
    sigma = 0.75 * c4**2 * mu**2 / (4 * math.pi) * CM2
    ours = pipeline(["xenon1t_2018"]).total_signal({"m_chi": 100.0, "c4_p": c4})
    theirs = pipeline(["xenon1t_2018"], interaction=STANDARD).total_signal(
        {"m_chi": 100.0, "sigma_sd_p": sigma}
    )
    assert ours / theirs == pytest.approx(0.02, abs=0.005)


def check(target, *names, fixed=None, **more):
    check_couplings(load_experiments([experiment(target=target, **more)]), EFFECTIVE, names, fixed)


@pytest.mark.parametrize(
    ("target", "name", "message"),
    [
        ("CaWO4", "c4_n", "W-183.*wrongly be zero"),
        ("Si", "c10_n", "Si-29"),
        ("Ar", "c4_p", "no nucleus has spin"),
    ],
)
def test_a_signal_that_would_be_zero_is_refused(target, name, message):
    with pytest.raises(InputError, match=message):
        check(target, name)


@pytest.mark.parametrize(
    ("target", "name", "missing"),
    [
        ("CaWO4", "c8_p", "W-183"),
        ("CaWO4", "c3_p", "W-184"),
        ("CaWO4", "magnetic_dipole", "W-183"),
        ("CaWO4", "c11_p", None),
        ("Xe", "c3_p", None),
        ("C3F8", "c4_p", None),
    ],
)
def test_a_signal_that_would_be_too_low_is_warned_of(target, name, missing, caplog):
    check(target, name)
    assert missing in caplog.text if missing else not caplog.text


def test_a_spinless_particle_with_only_spin_couplings_is_refused():
    with pytest.raises(InputError, match="c4_p can give no signal with j_chi = 0"):
        check("Xe", "c4_p", fixed={"j_chi": 0.0})


@pytest.mark.parametrize("efficiency", [[[0, 1], [20, 1]], [[0, 0], [20, 1]]])
def test_a_long_range_coupling_needs_a_threshold(efficiency):
    for name in ("millicharge", "electric_dipole", "magnetic_dipole", "c5_photon_p"):
        with pytest.raises(InputError, match=f"zero energy.*{name}.*threshold"):
            check("Xe", name, efficiency=efficiency)
    check("Xe", "anapole", efficiency=efficiency)
    check("Xe", "millicharge", efficiency=[[0, 0], [1, 0], [20, 1]])
