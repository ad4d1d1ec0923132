"""What an experiment is, however it was described."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..counting.bins import BIN
from ..physics.processes import Detector, support
from ..physics.targets import isotopes
from .layouts import Layout, Unbinned
from .nuisances import Dependence, Nuisance, Variation
from .responses import Response, scaled

KG_DAYS_PER_TONNE_YEAR = 365_250.0


@dataclass(frozen=True, eq=False)
class Bin:
    """One count, with every nuisance at its mean."""

    observed: float
    background: float
    background_error: float
    unknown_background: bool  # whether there may be any amount beside `background`
    acceptance: float
    efficiency: Response


@dataclass(frozen=True, eq=False)
class Experiment:
    """A search. It never changes: `dataclasses.replace` makes another."""

    name: str
    target: str
    exposure_kg_days: float
    layout: Layout
    nuisances: tuple[Nuisance, ...] = ()
    variations: tuple[Variation, ...] = ()
    energy_scale: str = "nuclear"  # or "electronic": whether its energies are of recoils, or deposited
    source: str = ""
    description: str = ""
    credit: str = ""
    contains: tuple[str, ...] = ()  # experiments whose data are part of this one's
    may_share_events: tuple[str, ...] = ()
    superseded_by: str = ""
    valid_kev: tuple[float, float] | None = None  # the recoil energies that its response covers
    masses_gev: tuple[float, float] | None = None  # those that it is meant for
    effective_counts: bool = False  # fitted to a likelihood, so that no mock data are true to them
    readings: tuple[str, ...] = ()  # how each of its files was read

    @cached_property
    def bins(self) -> tuple[Bin, ...]:
        layout, factor = self.layout, self._dependence.mean_signal_factors
        columns = (
            layout.counts,
            self.at({})[0],
            layout.errors,
            layout.is_unknown,
            layout.acceptances * factor,
        )
        return tuple(Bin(*row) for row in zip(*(column.tolist() for column in columns), layout.responses))

    @cached_property
    def responses(self) -> tuple[tuple[Response, ...], ...]:
        """[variant][bin], with the acceptance. `at` weighs them. Without nuisances there is one."""
        return tuple(
            tuple(scaled(response, b.acceptance) for response, b in zip(variant, self.bins))
            for variant in self._dependence.variants()
        )

    @cached_property
    def nominal_responses(self) -> tuple[Response, ...]:
        """Each bin's, with the acceptance, and with every nuisance at its mean."""
        return tuple(scaled(b.efficiency, b.acceptance) for b in self.bins)

    def at(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """Each bin's background and each variant's weight. A nuisance left out has its mean."""
        return self._dependence.at(values)

    def at_many(self, values: Array) -> tuple[Array, Array]:
        """The same for values[trial, nuisance] within their ranges, with a row for each trial."""
        return self._dependence.at_many(values)

    def check(self) -> None:
        """Refuse variations that do not fit together, or are too many."""
        self._dependence.check_size()
        _ = self.responses

    @cached_property
    def counted_kev(self) -> tuple[float, float]:
        """The range of true energies that any bin sees."""
        curves = (support(rows) for response in self.nominal_responses for rows in response.values())
        energies = np.concatenate([rows[:, 0] for rows in curves])
        return energies.min(), energies.max()

    def is_meant_for(self, mass: float) -> bool:
        return not self.masses_gev or self.masses_gev[0] <= mass <= self.masses_gev[1]

    def is_coupled(self, nuisance: Nuisance) -> bool:
        """Whether a nuisance is a factor on something that another one also changes."""
        return self._dependence.is_coupled(nuisance)

    @property
    def is_electronic(self) -> bool:
        return self.energy_scale == "electronic"

    @property
    def detector(self) -> Detector:
        return Detector(isotopes(self.target), self.exposure_kg_days, self.responses, self.energy_scale)

    @property
    def edges(self) -> Array | None:
        """The edges of the bins, if they lie along one axis."""
        return getattr(self.layout, "edges", None)

    @cached_property
    def binned(self) -> "Experiment":
        """This search, with any list of events put into fine bins."""
        if not isinstance(self.layout, Unbinned):
            return self
        breaks = [v.layout.breaks() for v in self.variations if isinstance(v.layout, Unbinned)]
        return self.in_bins(np.unique(np.concatenate([self.layout.fine_edges(), *breaks])))

    def in_bins(self, edges: Array) -> "Experiment":
        """This list of events as a spectrum."""
        variations = (v._replace(layout=v.layout.in_bins(edges)) for v in self.variations)
        return replace(self, layout=self.layout.in_bins(edges), variations=tuple(variations))

    @cached_property
    def _dependence(self) -> Dependence:
        return Dependence(self.layout, self.nuisances, self.variations)


def count_model_bins(experiments: Sequence[Experiment]) -> Array:
    """The bins of some experiments, in order, as `counting` takes them."""
    bins = [b for e in experiments for b in e.bins]
    return np.array([(b.observed, b.background, b.background_error, b.unknown_background) for b in bins], BIN)


def identifier(name: str) -> str:
    """An experiment's name as it stands in the names of parameters."""
    return re.sub(r"\W+", "_", name, flags=re.ASCII)


def signal_parameter(name: str) -> str:
    """The derived parameter that holds an experiment's mean signal."""
    return "n_signal_" + identifier(name)
