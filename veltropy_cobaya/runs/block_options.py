"""The options of one block of the likelihood, and the names and pipeline that follow from them."""

import keyword
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from ..errors import InputError
from ..experiments.experiment import signal_parameter
from ..experiments.loading import any_is_electronic, experiment_names, experiment_nuisances, load_experiments
from ..experiments.nuisances import Nuisance
from ..inputs.halo_option import load_halo
from ..inputs.text import shown, suggestion
from ..marginalisation.options import Marginalisation
from ..parameters import COMMON, Parameter
from ..physics.interactions import EFFECTIVE, STANDARD, WITH_ELECTRONS, Interaction
from ..pipeline import Pipeline

ERROR = "loglike_error"


@dataclass(frozen=True)
class Options:
    """As DirectDetection.yaml explains them. Runs of version 1.0 lack those with a default here."""

    experiments: Any
    isotropic: Any
    halo: Any
    marginalisation: Any = Marginalisation.method
    halo_prior: Any = Marginalisation.halo_prior
    tolerance: Any = Marginalisation.tolerance
    max_draws: Any = Marginalisation.max_draws
    effective_theory: Any = False
    parameter_names: Any = None

    @classmethod
    def of(cls, block: Mapping[str, Any]) -> "Options":
        return cls(**{field.name: block[field.name] for field in fields(cls) if field.name in block})

    @property
    def entries(self) -> Any:
        """The experiments as a list. Users can write {name: true}, which Cobaya merges as it does no list."""
        given = self.experiments
        if isinstance(given, Mapping) and all(on is None or isinstance(on, bool) for on in given.values()):
            return [entry for entry, on in given.items() if on is not False]
        return given

    @cached_property
    def interaction(self) -> Interaction:
        if not isinstance(self.effective_theory, bool):
            raise InputError(f"effective_theory is {shown(self.effective_theory)}. Give true or false.")
        if self.effective_theory:
            return EFFECTIVE
        return WITH_ELECTRONS if any_is_electronic(self.entries) else STANDARD

    @property
    def physical(self) -> dict[str, Parameter]:
        """The inputs other than the nuisances. The nuclear cross sections are always ours to check."""
        return {**COMMON, **STANDARD.parameters, **self.interaction.parameters}

    @cached_property
    def nuisances(self) -> list[Nuisance]:
        return experiment_nuisances(self.entries)

    @cached_property
    def signals(self) -> list[str]:
        return [signal_parameter(name) for name in experiment_names(self.entries)]

    @cached_property
    def inputs(self) -> dict[str, str]:
        """Our name for each input, by its name in the run."""
        inputs = [*self.physical, *(nuisance.parameter for nuisance in self.nuisances)]
        ours = [*inputs, *self.signals, ERROR]
        for name in self.renamed:
            if name not in ours:
                raise InputError(
                    f"parameter_names: {shown(name)} is no parameter of this likelihood. Write ours first, "
                    f"as in {{delta: splitting}}. {suggestion(str(name), ours)}"
                )
        taken: dict[str, str] = {}
        for name in ours:
            if taken.setdefault(self.name(name), name) != name:
                raise InputError(
                    f"parameter_names: {taken[self.name(name)]} and {name} would both be called "
                    f"{self.name(name)}. Give one another name."
                )
        return {self.name(name): name for name in inputs}

    @property
    def unasked(self) -> list[str]:
        """The inputs that are taken from a Theory without being listed under `requires`."""
        known = self.interaction.parameters
        couplings = [
            name for name in known if self.effective_theory or name in ("sigma_si", "fn_fp", "sigma_e")
        ]
        return [self.name(name) for name in ("m_chi", *couplings)]

    @cached_property
    def renamed(self) -> Mapping[str, str]:
        names = {} if self.parameter_names is None else self.parameter_names
        if not isinstance(names, Mapping):
            raise InputError(
                f"parameter_names is {shown(names)}. Give a mapping from our names to yours, "
                "such as {delta: splitting}."
            )
        for ours, theirs in names.items():
            if not isinstance(theirs, str) or not theirs.isidentifier() or keyword.iskeyword(theirs):
                raise InputError(
                    f"parameter_names: {ours} cannot be called {shown(theirs)}. Give a name that Python "
                    "allows for a variable."
                )
        return names

    def name(self, ours: str) -> str:
        """What the run calls one of our parameters."""
        return self.renamed.get(ours, ours)

    def pipeline(self) -> Pipeline:
        average = Marginalisation(self.marginalisation, self.halo_prior, self.tolerance, self.max_draws)
        experiments, halo = load_experiments(self.entries), load_halo(self.halo)
        return Pipeline(experiments, halo, self.isotropic, average, self.interaction)


def blocks_of(info: Mapping[str, Any]) -> dict[str, Any]:
    """Our blocks in a run's updated info, known by their options, since a class can go by any name."""
    blocks = (info.get("likelihood") or {}).items()
    return {name: block for name, block in blocks if {"experiments", "isotropic", "halo"} <= {*(block or ())}}
