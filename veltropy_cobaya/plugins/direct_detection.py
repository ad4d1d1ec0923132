"""The Cobaya likelihood."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from cobaya.input import update_info
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from cobaya.tools import str_to_list

from .. import __version__
from ..errors import InputError
from ..experiments.experiment import Experiment
from ..experiments.loading import CATALOGUE, from_catalogue
from ..inputs.text import suggestion
from ..physics.interactions import STANDARD
from ..pipeline.pipeline import Pipeline
from ..runs.block_options import ERROR, Options
from ..runs.record import checksums, storable
from . import resuming, wiring
from .defaults import default_params
from .model_checks import SetUp
from .notices import Notices


def _option(name: str) -> Any:
    """An option that refuses a new value after set-up, when it would have no effect."""

    def get(self: Any) -> Any:
        if name not in vars(self):
            raise AttributeError(name)
        return vars(self)[name]

    def set_once(self: Any, value: Any) -> None:
        if "_pipeline" in vars(self):
            raise AttributeError(f"{name} is read at set-up. Make a new likelihood to change it.")
        vars(self)[name] = value

    return property(get, set_once)


def _keys(experiment: Experiment, bibtex: str) -> str:
    """The keys of the works that a catalogue entry names: by their arXiv number or DOI, or by their key."""
    named = f"{experiment.source} {experiment.description} {experiment.credit}".lower()
    works = re.findall(r"(?s)@\w+\{([^,]+),(.*?)\n\}", bibtex)
    return ",".join(
        key
        for key, fields in works
        if key in re.findall(r"\w+", experiment.credit.lower())
        or any(number in named for number in re.findall(r'(?:eprint = "|doi\.org/)([^"]+)', fields))
    )


class DirectDetection(Likelihood):
    """Counts in direct-detection experiments, marginalised over one shared velocity distribution.

    It takes m_chi in GeV and a cross section in cm^2, and brings beta, v0 and v_esc with their priors.
    `cobaya-doc veltropy_cobaya.DirectDetection` prints all the parameters, and the defaults of these options.

    Args:
        info: the options, which are the attributes below, if the likelihood is used without a model.

    Attributes:
        experiments: catalogue names, paths of YAML files, or such files' contents. All share one halo.
        isotropic: whether only speeds, and not directions, are uncertain.
        halo: the default halo: maxwellian, shm++, or a table of speeds.
        marginalisation: exact, sampled, or auto for the exact sum wherever it is within reach.
        halo_prior: quanta or dirichlet.
        tolerance: the standard error in ln L that sampling aims for.
        max_draws: the most halos that it draws at one point.
        effective_theory: whether to take the effective theory's couplings in place of cross sections.
        parameter_names: other names for any of our parameters in this run.
        requires: the optional inputs that a Theory computes.
    """

    experiments = _option("experiments")
    isotropic = _option("isotropic")
    halo = _option("halo")
    marginalisation = _option("marginalisation")
    halo_prior = _option("halo_prior")
    tolerance = _option("tolerance")
    max_draws = _option("max_draws")
    effective_theory = _option("effective_theory")
    parameter_names = _option("parameter_names")
    requires: Any

    # Cobaya's private list of the options that may change on resuming. Without it, max_draws could not be
    # raised.
    _at_resume_prefer_new = ["version", *resuming.ACCURACY]  # noqa: RUF012
    _lacks_cross_section = False

    def __init__(self, info: Any = None, *more: Any, standalone: bool = True, **options: Any) -> None:
        if standalone and info:  # Cobaya looks for misspelt options only in a model
            update_info({"likelihood": {type(self).__name__: {**info, "external": type(self)}}})
        super().__init__(dict(info or {}), *more, standalone=standalone, **options)

    def initialize(self) -> None:
        with self._logged():
            self._options = options = Options.of(vars(self))
            self._pipeline = pipeline = options.pipeline()
            self._ours = {name: ours for name, ours in options.inputs.items() if ours in pipeline.parameters}
        self._signal_names = [options.name(name) for name in options.signals]
        self._error_name: str | None = None  # unless it is asked for
        self._notices = Notices(pipeline, options.name)
        self._computed: list[str] = []  # the inputs that a Theory turns out to offer
        self._is_checked = False

    def logp(self, _derived: dict[str, float] | None = None, **params: float) -> float:
        """ln L, without the priors that constrain v0, v_esc and the nuisances.

        Args:
            _derived: a dictionary that receives the derived parameters, if they are wanted.
            params: the parameters, under their names in the run. m_chi and beta are required.
        """
        pipeline, ours = self._pipeline, self._ours
        values = {ours[name]: value for name, value in params.items() if name in ours}
        if not self._is_checked:  # outside a model, nothing else looks at the values
            self._notices.check_speeds(values)
        if len(values) < len(params):
            self._refuse_unknown(params)
        try:
            loglike = pipeline.loglike(values)
        except Exception as error:  # Cobaya would turn any other kind into a silent -inf
            raise LoggedError(self.log, "Failed at %s: %s", values, error) from error
        if pipeline.error or self._notices.doubts_unit or not -math.inf < loglike <= self._notices.best:
            self._notices.see(values, loglike)
        if _derived is not None:
            _derived.update(zip(self._signal_names, pipeline.signal.tolist()))
            if self._error_name:
                _derived[self._error_name] = pipeline.error
        return loglike

    def _refuse_unknown(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._ours and name not in wiring.inputs_of(self):
                raise LoggedError(
                    self.log, "There is no parameter '%s'. %s", name, suggestion(name, self._ours)
                )

    def close(self, *args: Any) -> None:
        self._notices.close()

    @classmethod
    def get_modified_defaults(cls, defaults: dict[str, Any], input_options: Any = None) -> dict[str, Any]:
        """Fit the default parameters to the options, and add what resuming needs to Cobaya's copy of them."""
        resuming.check_resumed_runs()
        given = input_options if isinstance(input_options, dict) else dict(input_options or {})
        given.update(
            {field.name: storable(given[field.name]) for field in fields(Options) if field.name in given}
        )
        block = defaults | given
        options, required = Options.of(block), str_to_list(block["requires"] or [])
        params = default_params(defaults["params"], options, required)
        given["checksums"] = checksums(options)
        return {**defaults, "params": params}

    def get_requirements(self) -> Any:
        options, required = self._options, super().get_requirements() or []
        required = dict(required) if isinstance(required, Mapping) else dict.fromkeys(required)
        required = dict.fromkeys([options.name("m_chi"), *self._computed]) | required
        # Cobaya asks before and after it assigns input_params; only then can we tell what is missing.
        given = {self._ours.get(name) for name in (*required, *self.input_params)}
        if options.interaction is STANDARD and given.isdisjoint(STANDARD.strengths):
            required[options.name("sigma_si")] = None
            self._lacks_cross_section = bool(self.input_params)
        return required

    def __repr__(self) -> str:
        """Cobaya refuses a missing requirement before we see the model, and shows only this of ours."""
        if not self._lacks_cross_section:
            return self.get_name()
        return (
            f"{self.get_name()} (which needs a cross section; or, to take c1_p, anapole and the other "
            "couplings of the effective theory, the option 'effective_theory: true'; or, to take sigma_e, an "
            "experiment with 'energy_scale: electronic')"
        )

    def get_can_support_params(self) -> list[str]:
        return list(self._options.inputs)

    def get_can_provide_params(self) -> list[str]:
        return [*super().get_can_provide_params(), self._options.name(ERROR)]

    def must_provide(self, **requirements: Any) -> None:
        super().must_provide(**requirements)
        if self._options.name(ERROR) in requirements:
            self._error_name = self._options.name(ERROR)

    def initialize_with_provider(self, provider: Any) -> None:
        super().initialize_with_provider(provider)
        model, received, self._lacks_cross_section = provider.model, wiring.inputs_of(self), False
        missing = [name for name in self._options.unasked if name not in (*received, *self._computed)]
        if offered := [name for name in missing if wiring.computer_of(name, model)]:
            self._computed += offered
            model.add_requirements({})  # resolves the dependencies again, and comes back here
        elif not self._is_checked:
            likelihoods = (like for like in model.likelihood.values() if isinstance(like, DirectDetection))
            with self._logged():
                blocks = dict(map(DirectDetection._block, likelihoods))
                set_up = SetUp(self, blocks, model)
                self._notices.told.update(set_up.check())
            self._notices.at_first_point = set_up.check_sampler
            self._notices.expect(model.prior, self._ours)
            self._is_checked = True

    def _block(self) -> tuple["DirectDetection", tuple[Options, Pipeline]]:
        return self, (self._options, self._pipeline)

    @contextmanager
    def _logged(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise LoggedError(self.log, "%s", error) from None

    def get_version(self) -> str:
        return __version__

    @classmethod
    def _get_desc(cls, info: Any = None) -> str:
        """Cobaya's private hook for cobaya-bib, which would otherwise cite none of the experiments."""
        entries = Options.of(cls.get_defaults() | dict(info or {})).entries
        used = [from_catalogue(entry) for entry in str_to_list(entries or []) if entry in CATALOGUE]
        return "\n".join(
            [
                r"Direct detection, marginalised over the velocity distribution \cite{Fowlie:2018svr}.",
                *(rf"{e.name} \cite{{{_keys(e, cls.get_bibtex())}}}: {e.description}" for e in used),
            ]
        )
