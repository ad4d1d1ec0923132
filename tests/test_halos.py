"""SHM++, tables and functions as the default halo."""

import math

import brute_force
import numpy as np
import pytest
from cobaya.log import LoggedError
from helpers import close_to, experiment, likelihood, model, shared
from scipy import stats

from veltropy_cobaya import MB, EventsAtVelocity, InputError, Poisson, Relax, VelocityDistribution

NO_SHAPE = {"v0": None, "v_esc": None}
POINTS = [{"m_chi": 8.0, "sigma_si": 3e-44, "beta": 2.5}, {"m_chi": 100.0, "sigma_si": 3e-46, "beta": 1.0}]


def table(folder, v, f, header=""):
    np.savetxt(path := folder / "halo.txt", np.column_stack([v, f]), header=header)
    return str(path)


@pytest.mark.parametrize("m_chi", [9.0, 200.0])
def test_shm_plus_plus_against_drawn_velocities(m_chi):
    rng, n, radial = np.random.default_rng(2), 400_000, 233 * math.sqrt(1.5 / 1.2)
    sausage = brute_force.draw_velocities(rng, n // 5, radial * np.sqrt([1, 0.1, 0.1]), 528)
    v = np.concatenate([sausage, brute_force.draw_velocities(rng, n - n // 5, 233 / math.sqrt(2), 528)])
    w = EventsAtVelocity(m_chi, sigma_si=1e-45).lab(np.linalg.norm(v + np.array([0, 0, 247]), axis=1))
    point = {"m_chi": m_chi, "sigma_si": 1e-45, "beta": 1, "v0": 233, "v_esc": 528, "v_lab": 247}
    loglike, signal = likelihood(halo="shm++", isotropic=False)(**point)
    probability = stats.poisson.pmf(2, 1.62 + w)
    assert signal == pytest.approx(w.mean(), abs=4 * stats.sem(w))
    assert math.exp(loglike) == pytest.approx(probability.mean(), abs=4 * stats.sem(probability))


def test_shm_plus_plus_against_its_definition_as_a_function():
    def gaussian(v, cos_theta, phi, radial, tangential):
        v_r2 = v**2 * (1 - cos_theta**2) * np.cos(phi) ** 2
        density = np.exp(-v_r2 / (2 * radial**2) - (v**2 - v_r2) / (2 * tangential**2))
        return v**2 * density * (v < 528)

    w, radial = EventsAtVelocity(9, v_lab=247), 233 * math.sqrt(1.5 / 1.2)
    sausage = VelocityDistribution(lambda v, c, phi: gaussian(v, c, phi, radial, radial * math.sqrt(0.1)))
    expected = 0.2 * (sausage * w) + 0.8 * (MB(233, 528) * w)
    assert VelocityDistribution("shm++", 233, 528) * w == pytest.approx(expected, rel=1e-4)


def test_shm_plus_plus_against_its_authors_table():
    v_min, g = np.loadtxt(shared("halos/shmpp_gvmin_earth.txt")).T
    # A thin slice of energy counts the mean inverse speed above one v_min.
    slice_ = experiment(target="Ar[40]", efficiency=[[9.999, 1], [10.001, 1]])
    m_A, halo = 39.96238 * brute_force.AMU, VelocityDistribution("shm++", 233, 528)
    for speed, tolerance in [(150, 0.006), (300, 0.006), (500, 0.006), (700, 0.04)]:
        m_chi = 1 / (speed / brute_force.C / math.sqrt(m_A * 5e-6) - 1 / m_A)
        w = EventsAtVelocity(m_chi, slice_, v_lab=247)
        assert halo * w / (2000 * w.lab(2000)) == pytest.approx(np.interp(speed, v_min, g), rel=tolerance)


@pytest.mark.parametrize("isotropic", [True, False])
@pytest.mark.parametrize("point", POINTS)
def test_a_tabulated_maxwellian_is_the_built_in_one(tmp_path, isotropic, point):
    v = np.linspace(0, 550, 551)
    loglike, signal = likelihood(halo=table(tmp_path, v, 17 * MB()(v * (1 - 1e-12))), isotropic=isotropic)(
        **point
    )
    expected = likelihood(isotropic=isotropic)(**point)
    assert (loglike, signal) == (close_to(expected[0]), pytest.approx(expected[1], rel=2e-4))


@pytest.mark.parametrize("point", POINTS)
def test_a_lab_frame_table_is_not_boosted_again(tmp_path, point):
    weights, _ = brute_force.nodes(experiment(), False, n=1000, m_chi=10, sigma_si=1e-46)
    path = table(tmp_path, (np.arange(2000) + 0.5) * 785e3 / 2000, weights, "v [m/s], f")
    loglike, signal = likelihood(halo={"file": path, "frame": "lab"}, isotropic=False)(**point)
    expected = likelihood(isotropic=False)(**point)
    assert (loglike, signal) == (close_to(expected[0]), pytest.approx(expected[1], rel=2e-4))


@pytest.mark.parametrize("isotropic", [True, False])
def test_a_narrow_stream_is_not_overlooked(tmp_path, isotropic):
    v = np.linspace(0, 600, 3001)
    f = MB()(v) + 0.02 * stats.norm.pdf(v, 511.3, 0.4)
    expected = np.trapezoid(f * EventsAtVelocity(8)(v), v) / np.trapezoid(f, v)
    _, signal = likelihood(halo=table(tmp_path, v, f), isotropic=isotropic)(m_chi=8.0)
    assert signal == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("isotropic", [True, False])
def test_a_long_noisy_histogram(tmp_path, isotropic):
    v, fine = np.linspace(0, 540, 2000), np.linspace(0, 540, 100_001)
    f = np.random.default_rng(0).poisson(3e4 * MB()(v))
    density = np.interp(fine, v, f)
    _, signal = likelihood(halo=table(tmp_path, v, f), isotropic=isotropic)(m_chi=8.0)
    assert signal == pytest.approx(density @ EventsAtVelocity(8)(fine) / density.sum(), rel=2e-4)


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("tng50_halo372755_galactic.txt", "galactic"),
        ("necib2018_substructure_normalized_HELIOCENTRIC.txt", "lab"),
    ],
)
def test_real_tables(name, frame):
    path, w = shared(f"halos/{name}"), EventsAtVelocity(15)
    rows = np.loadtxt(path)
    v = np.linspace(rows[0, 0], rows[-1, 0], 50_000)
    f = np.interp(v, *rows.T)
    expected = f @ (w(v) if frame == "galactic" else w.lab(v)) / f.sum()
    _, signal = likelihood(halo={"file": str(path), "frame": frame}, isotropic=False)(m_chi=15.0)
    assert signal == pytest.approx(expected, rel=2e-4)


def test_a_table_has_no_v0_or_v_esc(tmp_path):
    options = {"halo": table(tmp_path, [0, 200, 500], [0, 1, 0])}
    assert not model(options, NO_SHAPE).parameterization.sampled_params()
    with pytest.raises(LoggedError, match="v0 means nothing"):
        model(options, {"v_esc": None})
    with pytest.raises(LoggedError, match="v_lab means nothing"):
        model(
            {"halo": {"file": options["halo"], "frame": "lab"}, "isotropic": False}, NO_SHAPE | {"v_lab": 220}
        )


@pytest.mark.parametrize(
    ("header", "speeds", "message"),
    [
        ("Heliocentric speeds", [0, 200, 500], "line 1.*frame: lab"),
        ("vmin [km/s], g [s/km]", [0, 200, 500], "mean inverse speed"),
        ("v [mph], f", [0, 200, 500], "unit"),
        ("", [0, 1e-3, 2e-3], "another unit"),
    ],
)
def test_tables_that_may_mean_something_else_are_refused(tmp_path, header, speeds, message):
    with pytest.raises(LoggedError, match=message):
        likelihood(halo=table(tmp_path, speeds, [0, 1, 0], header))


def test_isotropy_is_refused_where_the_default_has_none(tmp_path):
    for halo in ("shm++", {"file": table(tmp_path, [0, 200, 500], [0, 1, 0]), "frame": "lab"}):
        with pytest.raises(LoggedError, match="isotropic in the galactic frame"):
            likelihood(halo=halo)
    with pytest.raises(InputError, match="depends on direction"):
        Relax(2, EventsAtVelocity(10), lambda v, cos_theta: MB()(v) * (1 + cos_theta))


@pytest.mark.parametrize("isotropic", [True, False])
def test_a_maxwellian_function_is_the_built_in_one(isotropic):
    w = EventsAtVelocity(8)
    expected = Relax(2, w, MB(220, 544.3), isotropic).loglike(3e-44)
    for function in (
        lambda v: v**2 * math.exp(-((v / 220) ** 2)) if v < 544.3 else 0,
        lambda v, c: MB(220, 544.3)(v),
    ):
        assert Relax(2, w, function, isotropic).loglike(3e-44) == pytest.approx(expected, abs=1e-4)


def test_a_function_of_speed_and_angle():
    def headwind(v, cos_theta):
        return MB()(v) * (1 + cos_theta) ** 2

    w, v, (cosines, weights) = (
        EventsAtVelocity(10),
        np.linspace(0, 550, 2001)[:, None],
        np.polynomial.legendre.leggauss(80),
    )
    v = (v[1:] + v[:-1]) / 2
    signal = (headwind(v, cosines) * w(v, cosines)).sum(0) @ weights / (headwind(v, cosines).sum(0) @ weights)
    assert VelocityDistribution(headwind) * w == pytest.approx(signal, rel=1e-4)
    assert Poisson(w, headwind).loglike(1e-46) == pytest.approx(stats.poisson.logpmf(2, 1.62 + signal))
