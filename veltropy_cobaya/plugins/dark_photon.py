"""Dark matter that scatters through a kinetically mixed dark photon."""

import math
from typing import Any

from cobaya.log import LoggedError
from cobaya.theory import Theory

from ..physics.constants import ATOMIC_MOMENTUM, ELECTRON_MASS, FINE_STRUCTURE, PER_GEV2, PROTON_MASS

_INPUTS = ("m_chi", "m_mediator", "epsilon", "alpha_d")


class DarkPhoton(Theory):
    r"""Elastic scattering of a Dirac fermion or a complex scalar through a dark photon \cite{Essig:2011nj}.

    It takes m_chi and m_mediator in GeV, the kinetic mixing epsilon and the dark coupling alpha_d. It gives
    sigma_e and sigma_si in cm^2, and fn_fp = 0. Each cross section is

        16 pi alpha alpha_d epsilon^2 mu^2 / (m_mediator^2 + q^2)^2,

    with the reduced mass mu, at q = alpha m_e for the electron and at q = 0 for the proton.
    """

    def get_requirements(self) -> list[str]:
        return list(_INPUTS)

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        m_chi, m_mediator, epsilon, alpha_d = (params[name] for name in _INPUTS)
        if m_chi <= 0 or m_mediator < 0 or alpha_d < 0:
            return False
        if not 0 < m_mediator**4 < math.inf:
            raise LoggedError(
                self.log,
                "m_mediator is %g, at which sigma_si, the cross section at zero momentum transfer, is "
                "infinite or zero. Give a finite, positive mass: 1e-9 GeV is ultralight for all experiments.",
                m_mediator,
            )
        coupling = PER_GEV2 * 16 * math.pi * FINE_STRUCTURE * alpha_d * epsilon**2
        mu_e, mu_p = (m_chi * mass / (m_chi + mass) for mass in (ELECTRON_MASS, PROTON_MASS))
        state["derived"] = {
            "sigma_e": coupling * (mu_e / (m_mediator**2 + ATOMIC_MOMENTUM**2)) ** 2,
            "sigma_si": coupling * mu_p**2 / m_mediator**4,
            "fn_fp": 0.0,
        }
        return True
