"""What the likelihood checks of the whole model, once, at set-up."""

import inspect
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..experiments.account import account
from ..experiments.experiment import signal_parameter
from ..experiments.loading import check_independent
from ..inputs.halo_option import ignored_parameters
from ..parameters import checked
from ..physics.interactions import STANDARD
from ..pipeline import Pipeline, check_couplings
from ..runs.block_options import ERROR, Options, blocks_of
from . import wiring
from .quantiles import as_gaussian

_GENERIC = {"delta": "mass splitting in keV", "beta": "belief in the default halo"}
_NAMES_SHOWN = 8


class SetUp:
    """One block of the likelihood in its model. `blocks` has the options and pipeline of every such block."""

    def __init__(self, block: Any, blocks: dict[Any, tuple[Options, Pipeline]], model: Any) -> None:
        self._block, self._blocks, self._model = block, blocks, model
        self._options, self._pipeline = blocks[block]
        inputs = self._options.inputs
        # From here on, names are ours, and `self._name` gives the run's.
        self._name = self._options.name
        self._received = [inputs[name] for name in inputs if name in wiring.inputs_of(block)]
        self._others = [c for c in model.components if c not in blocks and c.get_name() != "one"]

    def check(self) -> dict[str, float]:
        """Refuse what would be wrong, say what is used, and warn of slips. Returns the constants."""
        self._check_descriptions()
        self._check_halo()
        self._check_stored_names()
        usable = [
            name for name in self._pipeline.parameters if name not in ignored_parameters(self._options.halo)
        ]
        wiring.check_sources(self._block, map(self._name, usable), self._model, self._options.unasked)
        fixed = self._fixed_values()
        interaction = self._options.interaction
        if set(interaction.strengths).isdisjoint(self._received):  # only with electrons does Cobaya allow it
            raise InputError(
                f"No cross section is given. Put {self._name('sigma_e')} or {self._name('sigma_si')} in "
                "params, or have a Theory compute it."
            )
        named = [n for n in interaction.strengths if n in self._received and fixed.get(n, math.nan) != 0]
        varying = {"delta": math.nan} if "delta" in self._received else {}
        check_couplings(self._pipeline.experiments, interaction, named, varying | fixed)
        check_independent([e for _, pipeline in self._blocks.values() for e in pipeline.experiments])

        for line in account(self._pipeline.experiments, self._options.halo, self._interaction_in_words()):
            self._block.mpi_info("%s", line)
        self._pipeline.marginalisation.check(self._pipeline.bins, fixed.get("beta"))
        steps = wiring.on_small_steps(map(self._name, named), self._model)
        for warning in (
            *self._on_blocks(),
            *self._on_names(),
            *self._on_wrappers(),
            *self._on_types(),
            *steps,
        ):
            self._block.mpi_warning("%s", warning)
        return fixed

    def check_sampler(self) -> None:
        """Warn if a minimiser drops our constraints. Only a point that it asks for shows the sampler."""
        if not any(getattr(names.get("self"), "ignore_prior", False) for names in wiring.callers("samplers")):
            return
        likelihoods = [other for other in self._others if other in self._model.likelihood.values()]
        constraints = {
            name: gaussian
            for name, pdf in zip(self._model.prior.params, self._model.prior.pdf)
            if name in self._block.params and (gaussian := as_gaussian(pdf))
            if not any(wiring.depends_on(other, name, self._model) for other in likelihoods)
        }
        if constraints:
            terms = " + ".join(
                f"(({name} - {mean:g}) / {sd:g})**2" for name, (mean, sd) in constraints.items()
            )
            self._block.mpi_warning(
                "ignore_prior drops the Gaussian constraints on %s, which are priors, so the fit can move "
                'them freely. To keep them, add under likelihood:  constraints: "lambda %s: -0.5 * (%s)"',
                *(", ".join(constraints), ", ".join(constraints), terms),
            )

    def _check_descriptions(self) -> None:
        """The cross sections and the effective theory do not mix."""
        if not self._options.effective_theory:
            return
        for name in STANDARD.parameters:
            if name in self._received or wiring.computer_of(self._name(name), self._model):
                raise InputError(
                    f"{self._name(name)} cannot be used with effective_theory: true, since the interference "
                    "of the cross sections with the operators would be missing. Use c1_p, c4_p and so on in "
                    f"its place; or, if it is not meant for us, set parameter_names: {{{name}: unused}}."
                )
        if not set(self._options.interaction.strengths).intersection(self._received):
            raise InputError(
                "effective_theory is true, but no coupling is given. Put one in params, such as c1_p or "
                "anapole, or have a Theory compute it."
            )

    def _check_halo(self) -> None:
        for name in sorted(set(self._received).intersection(ignored_parameters(self._options.halo))):
            non_users = [
                b for b, (options, _) in self._blocks.items() if name in ignored_parameters(options.halo)
            ]
            if not wiring.has_other_use(self._name(name), self._model, non_users):
                raise InputError(
                    f"{self._name(name)} means nothing when halo is this table. Remove it from params."
                )

    def _check_stored_names(self) -> None:
        """A block that `post` adds knows nothing of the names that the chain's blocks gave our parameters."""
        chain: Any = next((names["info_in"] for names in wiring.callers("post") if "info_in" in names), {})
        stored = [Options.of(block) for block in blocks_of(chain).values()]
        for ours in self._options.inputs.values():
            theirs = [options.name(ours) for options in stored]
            is_renamed = theirs and ours not in theirs and ours not in self._options.renamed
            if is_renamed and chain["params"].keys() & {ours, *theirs}:
                raise InputError(
                    f"The chain calls our {ours} {theirs[0]}, but the added block would not take it under "
                    f"that name. Repeat parameter_names: {{{ours}: {theirs[0]}}} in that block; or, if you "
                    f"mean the change, give {{{ours}: {ours}}}."
                )

    def _fixed_values(self) -> dict[str, float]:
        fixed: dict[str, float] = {}
        for name, value in wiring.fixed_values(map(self._name, self._received), self._model).items():
            ours = self._options.inputs[name]
            try:
                fixed |= checked({ours: value}, self._pipeline.parameters)
            except InputError as error:
                if name != ours:
                    raise InputError(f"{error} In this run it is called {name}.") from None
                raise InputError(f"{error} {_if_theirs(ours) if ours in _GENERIC else ''}".strip()) from None
        return fixed

    def _interaction_in_words(self) -> str:
        shaping = dict.fromkeys([*self._options.interaction.parameters, "m_mediator", "delta"])
        names = [
            name if self._name(name) == name else f"{name} as {self._name(name)}"
            for name in shaping
            if name in self._received
        ]
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        return f"{self._options.interaction.name} ({', '.join(names[:_NAMES_SHOWN])}{more})"

    def _on_blocks(self) -> Iterator[str]:
        if len(self._blocks) > 1 and self._block is next(iter(self._blocks)):
            yield (
                f"{' and '.join(block.get_name() for block in self._blocks)} do not share a halo: each is "
                "marginalised alone, and their product is not the joint likelihood. List all experiments in "
                "one block to share it."
            )
        # `post` hides the chain's other blocks from us, and their derived values are their only trace.
        own = {self._name(name) for name in (*self._options.signals, ERROR)}
        stored = wiring.read_from_chain(self._model)
        if old := [name for name in stored if name.startswith(signal_parameter("")) or name in own]:
            yield (
                f"The chain keeps its old {', '.join(old)}. If the block that computed them stays, it does "
                "not share a halo with this one, and any data in both are counted twice: remove it, and add "
                "one block with all experiments. List the old values under remove's params, and under add's "
                "to renew them."
            )

    def _on_names(self) -> Iterator[str]:
        for name in _GENERIC:
            if name in self._received and name not in self._options.renamed:
                for other in self._others:
                    if wiring.depends_on(other, name, self._model):
                        yield (
                            f"{other.get_name()} also takes {name}, which is our {_GENERIC[name]}. "
                            f"{_if_theirs(name)} If it is the same quantity, {{{name}: {name}}} says so."
                        )
        inputs = self._options.inputs
        for name in sorted(wiring.inputs_of(self._block) - {*inputs, *self._block.params}):
            yield f"{name} is passed to this likelihood, which has no such parameter and ignores it."
        # Cobaya objects to a misspelt name only if no other component takes or computes it.
        missing = {_loosely(name): name for name, ours in inputs.items() if ours not in self._received}
        for name in wiring.names_in(self._model):
            meant = missing.get(_loosely(name), name)
            if meant != name and meant not in _GENERIC and name not in inputs:
                yield f"{name} does not reach this likelihood, whose name is {meant}. Is it misspelt?"

    def _on_types(self) -> Iterator[str]:
        for name, described in self._model.info()["params"].items():
            if _is_lost(described):
                yield (
                    f"{name} is given with a NumPy number that Cobaya stores as 'true', so a stored run "
                    "would not hold it, and could be resumed with any other. Convert it with float()."
                )

    def _on_wrappers(self) -> Iterator[str]:
        """Cobaya gives a component that accepts anything only what no other takes."""
        names = [name for name in map(self._name, self._received) if name in self._block.input_params]
        for other in filter(lambda component: component.get_allow_agnostic(), self._others):
            lost = [name for name in names if name not in wiring.inputs_of(other)]
            if len(lost) < len(names) or other in self._model.likelihood.values():  # routed by hand
                takes = inspect.signature(getattr(other, "logp", other.calculate)).parameters
                lost = [name for name in lost if name in takes]
            if lost:
                yield (
                    f"{other.get_name()} accepts any parameter, but does not receive {', '.join(lost)}, "
                    "which this likelihood takes. If it needs one, list all its inputs under input_params in "
                    "its block."
                )


def _is_lost(value: Any) -> bool:
    """Whether it holds one of the NumPy numbers that Cobaya cannot write."""
    if isinstance(value, (Mapping, list, tuple)):
        return any(map(_is_lost, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, np.number) and type(value) not in (np.float64, np.int64)


def _if_theirs(name: str) -> str:
    return (
        f"If {name} is your model's own, give ours another name with parameter_names: {{{name}: our_{name}}}."
    )


def _loosely(name: str) -> str:
    return name.lower().replace("_", "")
