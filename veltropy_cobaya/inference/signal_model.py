"""A dark matter model in some experiments: all that the signal depends on but the halo."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..errors import InputError, log
from ..experiments.experiment import Experiment
from ..experiments.loading import load_experiments
from ..inputs.text import did_you_mean
from ..parameters import COMMON, checked
from ..physics.interactions.effective import EFFECTIVE
from ..physics.interactions.standard import STANDARD
from ..pipeline.coupling_checks import check_couplings
from ..pipeline.pipeline import parameters_of
from .couplings import REFERENCE_SIGMA, STRENGTHS, Couplings

# The argument or class that takes each of the other parameters.
_HOMES = {"m_chi": "mass", "halo": "velocity_dist"} | dict.fromkeys(("v0", "v_esc"), "MB")
_HOMES |= dict.fromkeys(
    ("beta", "isotropic", "marginalisation", "halo_prior", "tolerance", "max_draws"), "Relax"
)
# Parameters that act only when all of some cross sections do.
_NEEDS = {"fn_fp": ("sigma_si",), "sd_sign": ("sigma_sd_p", "sigma_sd_n")}


class SignalModel:
    """The arguments of `EventsAtVelocity`, checked. It never changes.

    Attributes:
        params: as the user gave them.
        couplings: the cross sections or couplings among them.
        given: those and the mass, as the likelihood's parameters.
        values: the same with all defaults, but for beta and the nuisances.
    """

    def __init__(
        self, mass: float, experiments: Sequence[Any], params: Mapping[str, Any], is_part: bool = False
    ) -> None:
        self.experiments, self.params = load_experiments(experiments), dict(params)
        self.nuisances = [n.parameter for e in self.experiments for n in e.nuisances]
        others = {name: x for name, x in params.items() if name not in (*STRENGTHS, "effective_theory")}
        self._check_names(others)
        strengths = {name: value for name, value in params.items() if name in STRENGTHS}
        self.couplings = couplings = Couplings(strengths or {"sigma_si": REFERENCE_SIGMA})
        self.interaction = couplings.interaction
        if params.get("effective_theory") not in (None, self.interaction is EFFECTIVE):
            raise InputError(
                f"effective_theory is {params['effective_theory']!r}, but the signal is that of "
                f"{couplings.name}. Leave it out: a coupling such as c1_p brings in the theory."
            )
        parameters = parameters_of(self.experiments, self.interaction)
        if name := next((name for name in others if name not in parameters), None):
            partner = "couplings, such as c4_p" if name in EFFECTIVE.parameters else "cross sections"
            raise InputError(
                f"{name} has no effect on {couplings.name}. It goes with {partner}: leave it out."
            )
        self.given = checked({"m_chi": mass, **others}, parameters) | couplings.at(couplings.size)
        for name, needed in _NEEDS.items():
            if name in others and not all(map(self.given.get, needed)):
                log.warning("%s has no effect without %s.", name, " and ".join(needed))
        defaults = {
            name: p.default for name, p in parameters.items() if name not in (*self.nuisances, "beta")
        }
        self.values, self.mass = defaults | self.given, self.given["m_chi"]
        if not is_part:  # one experiment of several may well see nothing
            check_couplings(self.experiments, self.interaction, list(couplings.at(1.0)), self.given)

    def in_experiment(self, experiment: Experiment) -> "SignalModel":
        if self.experiments == (experiment,):
            return self
        others = set(self.nuisances) - {nuisance.parameter for nuisance in experiment.nuisances}
        return SignalModel(
            self.mass,
            [experiment],
            {name: x for name, x in self.params.items() if name not in others},
            is_part=True,
        )

    def _check_names(self, names: Iterable[str]) -> None:
        known = parameters_of(self.experiments, STANDARD) | dict(EFFECTIVE.parameters) | STRENGTHS
        for name in names:
            if name in _HOMES:
                raise InputError(f"EventsAtVelocity takes no {name}. Give it through {_HOMES[name]}.")
            if name not in known:
                usual = [
                    each for each in (*STANDARD.parameters, *COMMON, *self.nuisances) if each not in _HOMES
                ]
                raise InputError(
                    f"There is no parameter '{name}'. {did_you_mean(name, ['experiment', *known])}"
                    f"Choose from {', '.join(usual)}, or the effective theory's, such as c1_p."
                )


def joint_model(models: Sequence[SignalModel]) -> SignalModel:
    """One model for all the experiments of several, which must agree on the physics."""
    nuisances = {name for model in models for name in model.nuisances}
    physics = [{name: x for name, x in model.values.items() if name not in nuisances} for model in models]
    if any(each != physics[0] for each in physics):
        raise InputError("The events functions differ in mass or parameters. Give them all the same ones.")
    fixed = {name: x for model in models for name, x in model.params.items() if name in nuisances}
    return SignalModel(
        models[0].mass, [e for model in models for e in model.experiments], models[0].params | fixed
    )
