"""The factors that the rates of all processes share."""

from ...aliases import Array
from ...numerics.compiled import inlined
from ..constants import DAY, KEV, KILOGRAM, KILOMETRE, PROTON_MASS, C

# From kg days * GeV/cm^3 * cm^2 * keV / (GeV^3 km/s) to events.
_UNITS = KILOGRAM * DAY * KEV * C**2 * KILOMETRE
CANCELLATION = 1e-7  # a difference smaller than this, relative to its terms, is not trusted
_MASSLESS = 1e-100  # GeV^2, in place of 0: nuclei beside electrons then get no signal, and no 0 / 0


def rate_prefactor(m_chi: float, rho0: float, dm_fraction: float) -> float:
    """rho0 dm_fraction / (2 m_chi mu_p^2): events per kg day keV, for a rate of 1 cm^2 and a speed of 1 km/s.

    m_chi is in GeV, and rho0 in GeV/cm^3.
    """
    mu_p = PROTON_MASS / (1 + PROTON_MASS / m_chi)
    return _UNITS * rho0 * dm_fraction / (2 * m_chi * mu_p**2)


def propagator_factor(q2: float | Array, m_mediator: float, reference2: float = 0.0) -> float | Array:
    """((q_ref^2 + m_mediator^2) / (q^2 + m_mediator^2))^2, the mediator's factor on the rate.

    q2 and reference2 are the squares of q and q_ref in GeV^2, and the mass is in GeV.
    """
    return 1 / (1 + (q2 - reference2) / max(reference2 + m_mediator * m_mediator, _MASSLESS)) ** 2


compiled_rate_prefactor, compiled_propagator_factor = inlined(rate_prefactor), inlined(propagator_factor)
