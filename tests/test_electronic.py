"""Scattering on electrons and the Migdal effect, against independent values."""

import math
import subprocess
import sys

import ionisation_sources as sources
import numpy as np
import pytest
from helpers import ROOT, experiment, likelihood, model, reference_cases, shared
from scipy import integrate, stats

from veltropy_cobaya import MB, EventsAtVelocity, VelocityDistribution
from veltropy_cobaya.physics.interactions import WITH_ELECTRONS
from veltropy_cobaya.physics.processes import optical_depth
from veltropy_cobaya.physics.processes.electronic.ionisation import ELEMENTS, FOLDER

CURVE = [[0.07, 0], [0.2, 0.8], [0.9, 0.5], [1.5, 0]]
BOTH = {"sigma_e": 1e-42, "sigma_si": 1e-40}


def search(target="Xe", efficiency=CURVE, exposure=1.0, name="test", **counts):
    described = experiment(target=target, efficiency=efficiency, name=name, **counts)
    return described | {"energy_scale": "electronic", "exposure_kg_days": exposure}


@pytest.mark.parametrize("case", reference_cases("electronic.jsonl"))
def test_reference_values(case):
    options = {key: case[key] for key in ("experiments", "isotropic")}
    loglike, signals = model(options, {"sigma_si": None} | case["params"]).loglike([])
    assert loglike == pytest.approx(case["loglike"], abs=case["tolerance"] / 10)
    assert sum(signals) == pytest.approx(case["signal"], rel=1e-3)


@pytest.mark.parametrize(
    ("target", "mass", "kev", "params", "rate"),
    [
        ("Xe", 0.5, 0.3, {"sigma_si": 1e-38}, 0.005659),
        ("Ge", 0.5, 0.3, {"sigma_si": 1e-38}, 0.01949),
        ("Xe", 0.1, 0.1, {"sigma_e": 1e-38}, 39.76),
        ("Xe", 0.1, 0.1, {"sigma_e": 1e-38, "m_mediator": 0}, 2.496e-4),
        ("Ar", 0.1, 0.1, {"sigma_e": 1e-38}, 10.14),
        ("Ar", 0.1, 0.1, {"sigma_e": 1e-38, "m_mediator": 0}, 7.790e-5),
        ("Si", 0.01, 0.00655, {"sigma_e": 1e-38}, 14920),
        ("Si", 0.01, 0.00655, {"sigma_e": 1e-38, "m_mediator": 0}, 3739),
        ("Ge", 0.01, 0.00655, {"sigma_e": 1e-38}, 4352),
        ("Ge", 0.01, 0.00655, {"sigma_e": 1e-38, "m_mediator": 0}, 1121),
    ],
)
def test_independent_rates_at_one_speed_and_energy(target, mass, kev, params, rate):
    narrow = search(target, [[0.993 * kev, 1], [1.007 * kev, 1]])
    assert EventsAtVelocity(mass, narrow, **params).lab(600) / (0.014 * kev) == pytest.approx(rate, rel=0.005)


@pytest.mark.parametrize("seed", range(16))
def test_the_events_function_is_the_plain_sum_over_the_published_tables(seed):
    rng, element, is_migdal = np.random.default_rng(seed), ELEMENTS[seed % 4], seed >= 10
    lowest = 0.25 if is_migdal else 0.003 if element in sources.CRYSTALS else 0.03
    low = lowest * rng.uniform(1, 3)
    rows = [[low, rng.choice([0, 0.5])], [1.7 * low, 0.9], [5 * low, rng.choice([0, 0.5])]]
    mass = 2e-6 * low * (sources.C / 500) ** 2 * 10 ** rng.uniform(0, 2)
    options = {"m_mediator": rng.choice([np.inf, 1e-9, 10 ** rng.uniform(-6, -2)])}
    options |= {"fn_fp": rng.choice([1, 0, -0.7])} if is_migdal else {}
    w = EventsAtVelocity(
        mass, search(element, rows), **{"sigma_si" if is_migdal else "sigma_e": 1}, **options
    )
    rate, points = (sources.migdal, 800) if is_migdal else (sources.electrons, 1500)
    for speed in (600, 790):
        assert w.lab(speed) == pytest.approx(
            sources.events(rate, element, rows, mass, speed, points, **options), rel=0.005
        )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("target", "mass", "kev"), [("Xe", 0.3, 0.25), ("Ar", 1, 0.5), ("Ge", 0.1, 0.08), ("Si", 2, 0.9)]
)
def test_the_migdal_spectrum_is_that_of_wimprates(target, mass, kev):
    wimprates, units = pytest.importorskip("wimprates"), pytest.importorskip("numericalunits")
    speed, gev = units.km / units.s, units.GeV / units.c0**2
    halo = wimprates.StandardHaloModel(v_0=238 * speed, v_esc=544 * speed, rho_dm=0.3 * gev / units.cm**3)
    inner = {"Xe": "1234", "Ar": "12", "Ge": "123", "Si": "12"}[target]
    energies = kev * np.linspace(0.9, 1.1, 41)  # our table holds means over steps of 1%
    theirs = wimprates.rate_migdal(
        energies * units.keV, mass * gev, 1e-38 * units.cm**2,
        halo_model=halo, material=target, consider_shells=tuple(f"{n}*" for n in inner),
    )  # fmt: skip
    w = EventsAtVelocity(
        mass, search(target), sigma_si=1e-38, v_lab=wimprates.v_earth(None, 238 * speed) / speed
    )
    speeds = np.linspace(1, 800, 2000) * speed
    theirs /= integrate.trapezoid(halo.velocity_dist(speeds, None), speeds)  # 0.97 in version 0.5.0
    ours = MB(238, 544).recoil_spectrum(w, energies)
    assert ours.sum() == pytest.approx(theirs.sum() * units.kg * units.day * units.keV, rel=0.012)


@pytest.mark.parametrize("halo", [MB(), VelocityDistribution("shm++")], ids=["maxwellian", "shm++"])
@pytest.mark.parametrize("m_mediator", [np.inf, 2e-5])
def test_the_spectrum_integrates_to_the_signal(halo, m_mediator):
    w = EventsAtVelocity(0.3, search(), m_mediator=m_mediator, **BOTH)
    kev = np.geomspace(0.07, 1.5, 1000)
    counted = np.interp(kev, *np.transpose(CURVE)) * halo.recoil_spectrum(w, kev)
    assert halo * w == pytest.approx(integrate.trapezoid(counted, kev), rel=0.003)


@pytest.mark.parametrize("v", [0, 1e-3, 40, 235, 520])
def test_the_average_over_directions(v):
    w, cosines = EventsAtVelocity(0.2, search(), **BOTH), np.linspace(-1, 1, 20001)
    assert w(v) == pytest.approx(integrate.trapezoid(w(v, cosines), cosines) / 2, rel=1e-5)


def test_the_two_signals_add():
    speeds = np.linspace(100, 800, 30)
    parts = [EventsAtVelocity(0.5, search(), **{name: value}).lab(speeds) for name, value in BOTH.items()]
    assert min(part[-1] for part in parts) > 0
    assert EventsAtVelocity(0.5, search(), **BOTH).lab(speeds) == pytest.approx(sum(parts), rel=1e-12)


def test_no_signal_below_the_threshold_and_none_that_falls_above_it():
    threshold = sources.C * math.sqrt(2 * 0.07e-6 / 0.05)
    speeds = threshold * np.geomspace(1.001, 100, 3000)
    w = EventsAtVelocity(0.05, search(), sigma_e=1e-38)
    assert w.lab(0.9999 * threshold) == 0 and w.lab(speeds[0]) > 0
    assert np.all(np.diff(speeds * w.lab(speeds)) >= -1e-12 * w.lab(speeds[1:]) * speeds[1:])


@pytest.mark.parametrize("mass", [1e-9, 1e4, 1e19])
def test_extreme_masses_reach_their_limits(mass):
    def per_particle(m):
        return m * EventsAtVelocity(m, search(), **BOTH).lab(700)

    assert per_particle(mass) == pytest.approx(per_particle(1e6) if mass > 1 else 0, rel=0.02)


def test_each_of_a_few_bins_is_as_it_would_be_alone():
    steps = [[[low, 1], [low + 0.0038, 1]] for low in (0.0012, 0.005, 0.0088)]
    bins = [{"observed": 1, "background": 1, "efficiency": rows} for rows in steps]
    together = MB().bin_signals(EventsAtVelocity(0.003, search("Si") | {"bins": bins}, sigma_e=1e-36))
    alone = [MB() * EventsAtVelocity(0.003, search("Si", rows), sigma_e=1e-36) for rows in steps]
    assert 0 < together[2] < 1e-2 * together[0] and together == pytest.approx(alone, rel=0.005)


def test_a_thousand_bins_add_up_to_one():
    edges, head = np.geomspace(0.1, 1.2, 1001), {key: x for key, x in search().items() if key != "bins"}
    spectrum = {"efficiency": CURVE, "resolution": 0.02, "observed": [1] * 1000, "background": [1] * 1000}
    fine = head | {"spectrum": spectrum | {"edges": edges.tolist()}}
    whole = head | {"spectrum": spectrum | {"edges": [0.1, 1.2], "observed": [1], "background": [1]}}
    signals = [MB() * EventsAtVelocity(0.4, each, **BOTH) for each in (fine, whole)]
    assert signals[0] == pytest.approx(signals[1], rel=2e-3)


def test_a_point_does_not_depend_on_those_before_it():
    rng, options = np.random.default_rng(0), {"experiments": [search(exposure=1e4), "xenon1t_2018"]}
    choices = {"m_chi": [0.3, 8.0], "m_mediator": [np.inf, 1e-4], "fn_fp": [1, 0], "v_esc": [450, 650]}
    choices |= {"sigma_e": [0, 1e-42], "sigma_si": [0, 1e-44]}
    used = likelihood(**options)
    for _ in range(40):
        point = {name: float(rng.choice(values)) for name, values in choices.items()}
        assert used(**point) == likelihood(**options)(**point)


@pytest.mark.parametrize("prior", ["quanta", "dirichlet"])
def test_both_scales_share_one_halo(prior):
    """Against draws of halos from the prior, over the events functions of each experiment alone."""
    searches = [
        search(exposure=400, observed=3),
        experiment(4, 1.0, "Ar", "recoils"),
        search("Ar", name="other"),
    ]
    params, rng, beta, size = {"sigma_e": 1e-38, "sigma_si": 1e-45}, np.random.default_rng(1), 3, 200_000
    v = np.linspace(0.5, 549.5, 550)
    density = v**2 * np.exp(-((v / 235) ** 2))
    w = np.array([EventsAtVelocity(15, each, **params)(v) for each in searches])
    if prior == "quanta":
        shares = np.full((size, beta), 1 / beta)
    else:
        sticks = rng.beta(1, beta - 1, (size, 40))
        shares = sticks * np.cumprod(np.c_[np.ones(size), 1 - sticks[:, :-1]], axis=1)
    nodes = rng.choice(len(v), shares.shape, p=density / density.sum())
    means = np.array([1 + (own[nodes] * shares).sum(axis=1) for own in w])
    assert means[:2].mean(axis=1).min() > 1.5
    drawn = stats.poisson.pmf([[3], [4], [2]], means).prod(axis=0).mean()
    loglike, _ = likelihood(experiments=searches, halo_prior=prior)(m_chi=15, beta=beta, **params)
    assert loglike == pytest.approx(math.log(drawn), abs=0.01)


def test_a_nuisance_moves_the_right_experiment():
    higher = (np.array(CURVE) * (1.2, 1)).tolist()
    varied = search(exposure=1e4) | {
        "nuisances": {"gain": {"sd": 1, "min": 0, "max": 1}},
        "variations": [{"at": {"gain": 1}, "bins": [{"efficiency": higher}]}],
    }
    others, point = ["xenon1t_2018", search("Ar", name="argon")], {"m_chi": 8.0, "sigma_e": 1e-42}
    moving = likelihood(experiments=[*others, varied])
    for gain, rows in ((0, CURVE), (1, higher)):
        fixed = likelihood(experiments=[*others, search(efficiency=rows, exposure=1e4)])
        assert moving(test_gain=gain, **point) == pytest.approx(fixed(**point), rel=1e-3)


def test_the_halos_tail_sets_the_signal_at_one_mev():
    slow, fast = (
        MB(238, v) * EventsAtVelocity(1e-3, "damic_m_2025", sigma_e=1e-30, v_lab=250.6, m_mediator=0)
        for v in (509, 579)
    )
    assert fast / slow == pytest.approx(19, rel=0.05)


@pytest.mark.parametrize(
    ("mev", "m_mediator", "critical"),
    [
        (1, np.inf, 4e-30),
        (10, np.inf, 2e-33),
        (1000, np.inf, 2e-37),
        (1, 0, 5e-30),
        (10, 0, 1e-29),
        (100, 0, 4e-28),
    ],
)
def test_the_rock_shields_where_an_independent_estimate_has_it(mev, m_mediator, critical):
    values = {name: parameter.default for name, parameter in WITH_ELECTRONS.parameters.items()}
    values |= {"m_chi": mev / 1000, "delta": 0.0, "m_mediator": m_mediator, "sigma_e": critical}
    assert 0.6 < optical_depth(WITH_ELECTRONS, values) < 1.5  # the figures have one digit


def test_the_script_rebuilds_the_tables_and_they_are_small(tmp_path):
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 2e6
    command = [sys.executable, ROOT / "recasts/ionisation.py", shared("electronic"), "--into", tmp_path]
    subprocess.run(command, check=True)
    for element in ELEMENTS:
        built, shipped = (dict(np.load(folder / f"{element}.npz")) for folder in (tmp_path, FOLDER))
        assert np.abs((built.pop("steps") - shipped.pop("steps")).cumsum(axis=1)).max() <= 1
        for key, values in shipped.items():
            np.testing.assert_allclose(built[key], values, rtol=1e-6)
