"""The scalar Higgs portal, and the collider limit that complements direct detection for it."""

import math
from typing import Any

from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from cobaya.theory import Theory

from ..errors import is_number
from ..physics.constants import PER_GEV2, PROTON_MASS

HIGGS_MASS = 125.09  # GeV
HIGGS_VEV = 246.22  # GeV
VISIBLE_WIDTH = 4.1e-3  # GeV
_Z95 = 1.959964  # standard deviations at which chi-squared has risen by 3.84


class HiggsPortal(Theory):
    r"""Scattering and invisible Higgs decays of a real scalar singlet \cite{Cline:2013gha}.

    It takes m_chi in GeV, the coupling lambda_hs and the nucleon's f_N. It gives sigma_si in cm^2, and the
    branching ratio br_invisible.
    """

    def get_requirements(self) -> list[str]:
        return ["m_chi", "lambda_hs"]

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        m_S, coupling, f_N = params["m_chi"], params["lambda_hs"], params["f_N"]
        if m_S <= 0:
            return False
        mu = m_S * PROTON_MASS / (m_S + PROTON_MASS)
        sigma_si = (
            PER_GEV2 * (coupling * f_N * mu * PROTON_MASS) ** 2 / (4 * math.pi * HIGGS_MASS**4 * m_S**2)
        )
        phase_space = math.sqrt(max(1 - 4 * m_S**2 / HIGGS_MASS**2, 0))
        width = (coupling * HIGGS_VEV) ** 2 / (32 * math.pi * HIGGS_MASS) * phase_space
        state["derived"] = {"sigma_si": sigma_si, "br_invisible": width / (width + VISIBLE_WIDTH)}
        return True


class InvisibleHiggs(Likelihood):
    r"""A Gaussian matched to ATLAS's limits on invisible Higgs decays \cite{ATLAS:2023tkt}.

    Attributes:
        observed: the 95% upper limit on the branching ratio br_invisible.
        expected: the expected one.
    """

    observed: float
    expected: float

    def initialize(self) -> None:
        for name in ("observed", "expected"):
            value = getattr(self, name)
            if not is_number(value) or not 0 < value < 1:
                raise LoggedError(self.log, "%s is %r. Give a branching ratio between 0 and 1.", name, value)

    def get_requirements(self) -> list[str]:
        return ["br_invisible"]

    def logp(self, **params: Any) -> float:
        """The expected limit sets the width, and the observed one then sets the mean."""
        mean, deviation = self.observed - self.expected, self.expected / _Z95
        return -0.5 * ((params["br_invisible"] - mean) / deviation) ** 2
