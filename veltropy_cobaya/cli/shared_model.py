"""The physics that the commands share."""

import math
import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..aliases import Array
from ..errors import InputError, log
from ..experiments.account import account
from ..experiments.loading import load_experiments
from ..inference.couplings import REFERENCE_SIGMA, STRENGTHS, Couplings, lz_units, unit
from ..inference.default_halo import shared_signal_check
from ..inference.mass_scans import AtMass
from ..inference.scan import check_level, delta_chi2
from ..inference.signal_likelihood import SignalLikelihood
from ..inputs.text import did_you_mean, to_float
from ..library.distributions import VelocityDistribution
from ..library.events_at_velocity import EventsAtVelocity
from ..library.treatments import Poisson, Relax
from ..library.wrapper import unwrap
from ..marginalisation.options import Marginalisation
from ..physics.interactions import EFFECTIVE, WITH_ELECTRONS
from .arguments import EXPOSURES, MARGINALISATION, PARAMETERS, given

_MASSES = {"nuclear": (6.0, 1e4), "electronic": (1e-3, 2.0)}  # GeV, for an experiment that names none


class Model:
    """The experiments, default halo and interaction that `add_experiments` and `add_model` ask for.

    Attributes:
        coupling: the cross section or coupling that stands for the mix.
        power: the signal goes as this power of it.
        quantity: that, or LZ's dimensionless square of it, in words. `sigma` is always this quantity.
    """

    def __init__(self, arguments: Namespace) -> None:
        shared_signal_check.cache_clear()  # each command gives its own warnings
        self.experiments = load_experiments(_entries(arguments))
        self.title = " + ".join(experiment.name for experiment in self.experiments)
        self._params = given(arguments, PARAMETERS)
        frame = arguments.halo_frame
        self._halo_option = {"file": arguments.halo, "frame": frame} if frame else arguments.halo
        shape = {name: value for name, value in self._params.items() if name in ("v0", "v_esc")}
        self.halo = VelocityDistribution(self._halo_option, **shape)
        self._ratios, self._is_lz = _ratios(arguments.interaction), arguments.units == "lz"
        self._couplings = Couplings(self._ratios)
        self.coupling, self.power = self._couplings.name, self._couplings.interaction.power
        if self._is_lz and not re.fullmatch(r"c\d+_[pnsv]", self.coupling):
            raise InputError(
                f"--units lz is for coefficients such as c1_s, not {self.coupling}. Leave it out."
            )
        in_unit = f" in {unit(self.coupling)}" if unit(self.coupling) else ""
        self.quantity = f"({self.coupling} m_v^2)^2" if self._is_lz else self.coupling + in_unit
        self.column = self.coupling + ("_lz" if self._is_lz else "")

    def events(self, mass: float, sigma: float | None = None) -> EventsAtVelocity:
        """The events function at a mass in GeV."""
        if sigma is None and self._couplings.interaction is EFFECTIVE:
            raise InputError(f"A coupling has no default. Give --sigma, the value of {self.quantity}.")
        if sigma is not None and not 0 < sigma < math.inf:
            raise InputError(f"--sigma is {sigma:g}. Give a positive value of {self.quantity}.")
        scale = (REFERENCE_SIGMA if sigma is None else self.from_units(sigma)) / self._couplings.size
        params = {name: value for name, value in self._params.items() if name not in ("v0", "v_esc")}
        strengths = {name: ratio * scale for name, ratio in self._ratios.items()}
        return EventsAtVelocity(mass, self.experiments, **params, **strengths)

    @property
    def any_sigma(self) -> float | None:
        """One for `events`, where only the ratios of the couplings matter."""
        return self.in_units(1e-8) if self._couplings.interaction is EFFECTIVE else None

    def in_units(self, couplings: Any) -> Any:
        """From the library's unit to the command's."""
        return lz_units(couplings) if self._is_lz else couplings

    def from_units(self, sigmas: Any) -> Any:
        return np.sqrt(sigmas / lz_units(1.0)) if self._is_lz else sigmas

    @property
    def axis_label(self) -> str:
        from ..plots.style import sigma_label

        return sigma_label(self.coupling, self._is_lz)

    @property
    def mix(self) -> str:
        """The other strengths in terms of `coupling`, if there are any."""
        return ", ".join(
            f"{name} = {ratio / self._ratios[self.coupling]:g} {self.coupling}"
            for name, ratio in self._ratios.items()
            if name != self.coupling
        )

    @property
    def mediator(self) -> str:
        """In words, where an electronic experiment makes it part of what a result is."""
        if not any(experiment.is_electronic for experiment in self.experiments):
            return ""
        mass = self._params.get("m_mediator", math.inf)
        return {0: "ultralight mediator", math.inf: "heavy mediator"}.get(mass, f"mediator of {mass:g} GeV")

    def label(self, mass: float, sigma: float | None = None) -> str:
        """A point of the model, for a legend."""
        from ..plots.style import point_label

        return point_label(mass, REFERENCE_SIGMA if sigma is None else sigma, self.coupling, self._is_lz)

    def announce(self) -> None:
        """Say in a line or two what the command uses."""
        theory = f" ({EFFECTIVE.name})" if self._couplings.interaction is EFFECTIVE else ""
        settings = ", ".join(f"{name} = {value:g}" for name, value in self._params.items())
        words = (
            self.coupling
            + theory
            + (f", {self.mix}" if self.mix else "")
            + (f"; with {settings}" if settings else "")
        )
        for line in account(self.experiments, self._halo_option, words):
            print("veltropy:", line, file=sys.stderr)


class RelaxedModel(Model):
    """A model over the masses of `add_masses`, relaxed as `add_marginalisation` asks."""

    def __init__(self, arguments: Namespace) -> None:
        self._level, self._isotropic = check_level(arguments.level), not arguments.anisotropic
        self._options = given(arguments, MARGINALISATION)
        Marginalisation(**{name.replace("marginalisation", "method"): x for name, x in self._options.items()})
        super().__init__(arguments)
        lows, highs = zip(*(e.masses_gev or _MASSES[e.energy_scale] for e in self.experiments))
        self.masses = log_range("--mass", arguments.mass or (min(lows), max(highs)), arguments.points)
        prior = "Dirichlet prior" if arguments.halo_prior == "dirichlet" else ""
        isotropy = "anisotropic" if arguments.anisotropic else "isotropic"
        self.title = ", ".join(filter(None, [self.title, self.mix, self.mediator, isotropy, prior]))
        for beta in arguments.beta:  # so that a bad one stops us before the work
            self._likelihood(beta, self.masses[0])
        if min(arguments.beta) == math.inf:
            warn_of_idle(self._options, "a finite --beta")

    def at_mass(self, beta: float) -> AtMass:
        return partial(self._likelihood, beta)

    def warn_of_empty_searches(self, method: str) -> None:
        empty = [e.name for e in self.experiments if not any(b.observed for b in e.bins)]
        if empty and method not in ("poisson", "bayesian"):
            log.warning(
                "%s saw no events, and then the %s limit is too strong (%.2g events where %.2g are due). "
                "Use veltropy limit --method bayesian.",
                " and ".join(empty), method, delta_chi2(method, self._level) / 2, -math.log(1 - self._level),
            )  # fmt: skip

    def _likelihood(self, beta: float, mass: float) -> SignalLikelihood:
        w = self.events(mass, self.any_sigma)
        if beta == math.inf:
            return unwrap(Poisson(w, self.halo))
        return unwrap(Relax(beta, w, self.halo, self._isotropic, **self._options))


def warn_of_idle(options: dict[str, Any], needed: str) -> None:
    for name in options:
        log.warning("--%s has no effect without %s.", name.replace("_", "-"), needed)


def log_range(option: str, bounds: Sequence[float], points: int) -> Array:
    low, high = bounds
    if not 0 < low <= high < math.inf:
        raise InputError(f"{option} is {low:g} {high:g}. Give two positive numbers, the smaller first.")
    if not 1 <= points <= 100_000:
        raise InputError(f"--points is {points}. Give a number from 1 to 100000.")
    return np.geomspace(low, high, points if low < high else 1)


def _entries(arguments: Namespace) -> list[Any]:
    exposure = given(arguments, EXPOSURES)
    if not exposure:
        return arguments.experiments
    if len(arguments.experiments) > 1:
        raise InputError(
            "A new exposure is that of one experiment. For several, give each a file with the keys "
            f"'from' and '{next(iter(exposure))}'."
        )
    return [{"from": arguments.experiments[0], **exposure}]


def _ratios(words: list[str]) -> dict[str, float]:
    """Strengths in any common unit, from words such as "sd_p", "sd_n=0.25" and "c1_n=-0.7"."""
    ratios: dict[str, float] = {}
    for word in words:
        kind, _, ratio = word.partition("=")
        name = kind if kind in STRENGTHS else "sigma_e" if kind == "electron" else f"sigma_{kind}"
        value = to_float(ratio or "1")
        if name not in STRENGTHS:
            raise InputError(
                f"--interaction has '{word}'. {did_you_mean(kind, [*STRENGTHS, 'electron'])}Give si, sd_p or "
                "sd_n; electron; a coefficient such as c1_s or c4_n; millicharge, "
                "magnetic_dipole, electric_dipole or anapole."
            )
        sign = "positive" if name in WITH_ELECTRONS.strengths else "non-zero"
        if name in ratios or not 0 < (value if sign == "positive" else abs(value)) < math.inf:
            raise InputError(f"--interaction has '{word}'. Give each kind once, with a {sign} ratio if any.")
        ratios[name] = value
    largest = max(map(abs, ratios.values()))
    return {name: value / largest for name, value in ratios.items()}
