"""From quark and gluon operators to the effective theory's couplings, through DirectDM."""

import math
import re
import warnings
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Theory
from cobaya.tools import str_to_list

from ..errors import InputError
from ..physics.constants import PROTON_MASS
from ..physics.interactions import EFFECTIVE
from . import wiring
from .versions import NamedVersion

# DirectDM's letter for each kind of particle, and its spin.
_PARTICLES = {
    "dirac": ("D", 0.5),
    "majorana": ("M", 0.5),
    "complex_scalar": ("C", 0.0),
    "real_scalar": ("R", 0.0),
}
# Its names for a dependence on momentum, and ours.
_FORMS = {
    "": "",
    "q2": "_q2",
    "bq2": "_photon",
    "pi": "_pion",
    "eta": "_eta",
    "q2pi": "_pion_q2",
    "q2eta": "_eta_q2",
}
# The power of q / m_N in each operator. Its m_N is the nucleons' mean mass, and ours the proton's.
_MOMENTA = {3: 1, 5: 1, 6: 2, 9: 1, 10: 1, 11: 1, 13: 1, 14: 1}


class DirectDM(NamedVersion, Theory):
    r"""Quark and gluon operators matched on to nucleons by DirectDM \cite{Bishara:2017nnn}.

    It takes m_chi in GeV and DirectDM's Wilson coefficients at 2 GeV, such as C61u, in powers of GeV.

    Attributes:
        particle: dirac, majorana, complex_scalar or real_scalar.
        requires: the coefficients that another Theory computes.
    """

    particle: str
    requires: Any

    def initialize(self) -> None:
        if not isinstance(self.particle, str) or self.particle not in _PARTICLES:
            raise LoggedError(
                self.log, "particle is %r. Give one of %s.", self.particle, ", ".join(_PARTICLES)
            )
        self._letter, self._spin = _PARTICLES[self.particle]
        try:
            empty = _directdm().WC_3f({}, self._letter)
        except ImportError as error:
            raise LoggedError(
                self.log, "DirectDM cannot be imported (%s). Run: pip install directdm", error
            ) from None
        self._known = [*empty.wc_name_list, *empty.wc8_name_list]
        self._given: list[str] = []
        self._couplings: list[str] = []

    def get_requirements(self) -> list[str]:
        return ["m_chi", *str_to_list(self.requires or [])]

    def get_can_support_params(self) -> list[str]:
        return self._known

    def initialize_with_params(self) -> None:
        """Each coupling is linear in the coefficients and in 1 / m_chi, so DirectDM is asked only here."""
        self._given = [name for name in self._known if name in (*self.input_params, *self.get_requirements())]
        if not self._given:
            raise LoggedError(
                self.log,
                "No Wilson coefficient is given. Those of particle: %s are %s.",
                *(self.particle, ", ".join(self._known)),
            )
        heavy = [self._matched(name, math.inf) for name in self._given]
        light = [self._matched(name, 1.0) for name in self._given]
        for name, couplings in zip(self._given, light):
            if not couplings:
                self.mpi_warning("%s has no effect: at 2 GeV DirectDM matches it on to no operator.", name)
        self._couplings = list(dict.fromkeys(c for couplings in heavy + light for c in couplings)) or ["c1_p"]
        tables = np.array(
            [[[each.get(c, 0.0) for each in at] for c in self._couplings] for at in (heavy, light)]
        )
        self._constant, self._over_mass = tables[0], tables[1] - tables[0]

    def _matched(self, coefficient: str, m_chi: float) -> dict[str, float]:
        """The couplings that one unit of a Wilson coefficient gives, with their poles kept apart."""
        theory = _directdm().WC_3f({coefficient: 1.0}, self._letter)
        ratio = 2 * PROTON_MASS / (theory.ip["mproton"] + theory.ip["mneutron"])
        couplings = {}
        # The public cNR adds the poles up at one momentum, and fails for scalars. tests/test_direct_dm.py
        # guards this.
        for name, value in theory._my_cNR(m_chi).items():  # noqa: SLF001
            if value:
                ((operator, form, nucleon),) = re.findall(r"cNR(\d+)(\w*)([pn])", name)
                couplings[f"c{operator}{_FORMS[form]}_{nucleon}"] = value * ratio ** _MOMENTA.get(
                    int(operator), 0
                )
        return couplings

    def get_can_provide_params(self) -> list[str]:
        """Only the couplings that are not zero, once the coefficients are known; until then, any."""
        if self._couplings:
            return list(dict.fromkeys(["j_chi", *self._couplings, *self.output_params]))
        return ["j_chi", *(name for name in EFFECTIVE.strengths if re.match(r"c\d", name))]

    def initialize_with_provider(self, provider: Any) -> None:
        super().initialize_with_provider(provider)
        try:
            wiring.check_sources(self, self._known, provider.model)
        except InputError as error:
            raise LoggedError(self.log, "%s", error) from None
        options = [getattr(like, "effective_theory", None) for like in provider.model.likelihood.values()]
        if False in options and True not in options:
            raise LoggedError(
                self.log, "Nothing takes these couplings. Set effective_theory: true in the likelihood."
            )
        for warning in wiring.on_small_steps(self._given, provider.model):
            self.mpi_warning("%s", warning)
        self._zeros = dict.fromkeys(self.output_params, 0.0) | {"j_chi": self._spin}

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> None:
        m_chi = params["m_chi"]
        # A mass that is not positive is left for the likelihood to refuse.
        table = self._constant + self._over_mass / m_chi if m_chi > 0 else self._constant
        couplings = table @ [params[name] for name in self._given]
        state["derived"] = self._zeros | dict(zip(self._couplings, couplings.tolist()))

    def get_version(self) -> str:
        return f"directdm {version('directdm')}"


@cache
def _directdm() -> Any:
    # Its import runs quark masses to other scales, with a warning. The matching at 2 GeV uses none of them.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import directdm
    return directdm
