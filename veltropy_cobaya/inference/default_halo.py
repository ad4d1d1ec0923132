"""The default halo, and the pipelines that put a model in it."""

import logging
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ..aliases import Array
from ..errors import InputError, log
from ..experiments.account import account
from ..inputs.halo_function import HaloFunction
from ..inputs.halo_option import ignored_parameters, load_halo
from ..marginalisation.options import Marginalisation
from ..parameters import COMMON, checked
from ..physics.halos import Halo
from ..physics.processes import energy_spectrum
from ..pipeline.pipeline import Pipeline
from ..pipeline.validity import SignalCheck
from .signal_model import SignalModel


@lru_cache(maxsize=8)
def shared_signal_check(*model: object) -> SignalCheck:
    """One for each model, so that a loop over masses warns once of signal outside an experiment's range."""
    return SignalCheck()


@lru_cache(maxsize=8)
def _say_once(*lines: str) -> None:
    for line in lines:
        log.info("%s", line, extra={"is_account": True})


class DefaultHalo:
    """The arguments of `VelocityDistribution`, checked. It never changes.

    Attributes:
        shape: v0 and v_esc in km/s.
        ignored: the parameters that mean nothing for this halo.
    """

    def __init__(self, option: Any, given: Mapping[str, float]) -> None:
        self.option, given = option, checked(given)
        self.ignored = ("v0", "v_esc") if callable(option) else ignored_parameters(option)
        self._halo = HaloFunction(option) if callable(option) else load_halo(option)
        self._refuse_ignored(given)
        self.shape = {name: COMMON[name].default for name in ("v0", "v_esc")} | given

    def values(self, model: SignalModel) -> dict[str, float]:
        """The likelihood's parameters for a model in this halo alone."""
        self._refuse_ignored(model.given)
        return model.values | self.shape | {"beta": math.inf}

    def pipeline(
        self, model: SignalModel, isotropic: bool | None = None, options: Marginalisation | None = None
    ) -> Pipeline:
        """A new pipeline. Where isotropy does not matter, give None."""
        name, values = model.couplings.name, model.values
        if log.isEnabledFor(logging.INFO):
            _say_once(*account(model.experiments, self.option, name))
        halo = self._table(model, isotropic)
        isotropic = not halo.why_not_isotropic if isotropic is None else isotropic
        pipeline = Pipeline(
            model.experiments, halo, isotropic, options or Marginalisation(), model.interaction
        )
        pipeline.signal_check = shared_signal_check(
            model.experiments, name, values["delta"], values["m_mediator"]
        )
        return pipeline

    def bin_signals(self, model: SignalModel) -> Array:
        """The mean signal events in each bin."""
        return self.pipeline(model).bin_signals(self.values(model))

    def recoil_spectrum(self, model: SignalModel, energies: Array) -> Array:
        """dR/dE in events/(kg day keV) in the first experiment's target, at true energies in keV."""
        first, halo = model.experiments[0], self._table(model, None)
        return energy_spectrum(
            first.target, first.energy_scale, halo, model.interaction, self.values(model), energies
        )

    def _table(self, model: SignalModel, isotropic: bool | None) -> Halo:
        halo = self._halo
        return halo.tabulate(model.values["v_lab"], isotropic) if isinstance(halo, HaloFunction) else halo

    def _refuse_ignored(self, given: Mapping[str, float]) -> None:
        if name := next((name for name in self.ignored if name in given), None):
            raise InputError(
                f"{name} means nothing for a halo given by this table or function. Leave it out."
            )
