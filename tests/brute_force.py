"""The definitions of docs/method.md on dense grids, sharing no code with the package."""

import numpy as np
import periodictable
from scipy import special, stats
from scipy.integrate import cumulative_trapezoid

C, AMU, PROTON, HBAR_C = 299792.458, 0.931494102, 0.938272088, 0.19732698


def lab_events(u, experiment, m_chi, sigma_si, m_mediator=np.inf, delta=0.0, rho0=0.3, bin=0):
    """Spin-independent w at lab speeds u."""
    table = np.array(experiment["bins"][bin]["efficiency"], float)
    energy = np.geomspace(max(table[0, 0], 1e-9), table[-1, 0], 40_001)
    atoms = periodictable.formula(experiment["target"]).atoms
    masses = {i: n * i.abundance * i.mass for element, n in atoms.items() for i in element if i.abundance}
    total = np.zeros_like(u)
    for isotope, mass in masses.items():
        A, m_A = isotope.isotope, isotope.mass * AMU
        mu, q = m_A * m_chi / (m_A + m_chi), np.sqrt(2e-6 * m_A * energy)
        qr = q / HBAR_C * np.sqrt((1.23 * A ** (1 / 3) - 0.6) ** 2 + 7 / 3 * (np.pi * 0.52) ** 2 - 5 * 0.81)
        helm = (3 * special.spherical_jn(1, qr) / qr) ** 2 * np.exp(-((0.9 * q / HBAR_C) ** 2))
        rate = np.interp(energy, *table.T) * A**2 * helm / (1 + q**2 / m_mediator**2) ** 2
        below = cumulative_trapezoid(rate, energy * 1e-6, initial=0)
        after = np.sqrt(np.maximum((u / C) ** 2 - 2e-6 * delta / mu, 0))
        low, high = (1e6 * mu**2 * (u / C + sign * after) ** 2 / (2 * m_A) for sign in (-1, 1))
        total += (
            mass / sum(masses.values()) * (np.interp(high, energy, below) - np.interp(low, energy, below))
        )
    exposure = experiment["exposure_kg_days"] * 86400 * 5.6095886e26
    mu_p = PROTON * m_chi / (PROTON + m_chi)
    return exposure * rho0 * sigma_si * C**2 * 1e5 / (2 * m_chi * mu_p**2 * u) * total


def nodes(experiment, isotropic, v0=235.0, v_esc=550.0, v_lab=235.0, n=20_000, **physics):
    """Weights and w on an even grid of speeds, for the Maxwellian."""
    u = (np.arange(2 * n) + 0.5) * (v_esc + v_lab) / (2 * n)
    w = lab_events(u, experiment, **physics)
    if not isotropic:
        density = u * (
            np.exp(-(((u - v_lab) / v0) ** 2)) - np.exp(-((np.minimum(u + v_lab, v_esc) / v0) ** 2))
        )
        return density.clip(0) / density.clip(0).sum(), w
    v = (np.arange(n) + 0.5) * v_esc / n
    edges, summed = np.linspace(0, v_esc + v_lab, 2 * n + 1), np.append(0, np.cumsum(u * w) * (u[1] - u[0]))
    averaged = (np.interp(v + v_lab, edges, summed) - np.interp(abs(v - v_lab), edges, summed)) / (
        2 * v * v_lab
    )
    density = v**2 * np.exp(-((v / v0) ** 2))
    return density / density.sum(), averaged


def loglike(weights, w, observed, background, beta, error=0.0):
    """One bin at whole beta, by adding one quantum at a time, all in logarithms."""
    n = np.arange(observed + 1)
    with np.errstate(divide="ignore"):
        one = np.array([special.logsumexp(stats.poisson.logpmf(k, w / beta) + np.log(weights)) for k in n])
    if error:
        total = stats.nbinom.logpmf(n, (background / error) ** 2, background / (background + error**2))
    else:
        total = stats.poisson.logpmf(n, background)
    for _ in range(beta):
        total = np.array([np.logaddexp.reduce(total[: k + 1] + one[k::-1]) for k in n])
    return total[-1]


def draw_velocities(rng, size, dispersions, v_esc):
    """Galactic velocities from a Gaussian that is cut at the escape speed."""
    v = rng.normal(size=(2 * size, 3)) * dispersions
    return v[np.linalg.norm(v, axis=1) < v_esc][:size]
