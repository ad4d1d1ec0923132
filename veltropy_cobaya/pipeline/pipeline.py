"""The joint likelihood of some experiments in one halo."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array
from ..counting.bins import make_bins, sorted_bins
from ..errors import InputError
from ..experiments.experiment import Experiment, count_model_bins
from ..marginalisation.options import Marginalisation
from ..numerics.compiled import entry
from ..parameters import COMMON, Parameter, Point, point_of
from ..physics.halos import Halo
from ..physics.interactions import STANDARD, Interaction
from ..physics.processes import Process, choose_process, events_at, prepare
from ..quadrature.panels import mean_signals
from .coupling_checks import check_isotropic
from .nodes import Quadrature
from .validity import RangeSignals, SignalCheck

Values = Mapping[str, float]


class Nodes(NamedTuple):
    """The default halo and the events function at one point, as a `Marginaliser` takes them."""

    speeds: Array  # km/s, ascending
    ln_weights: Array
    w: Array  # [bin, node]
    bins: Array


class Pipeline:
    """The likelihood without the nuisances' constraints. It serves one thread at a time.

    Its methods take a mapping from parameters to values; all but m_chi and beta have `defaults`.

    Attributes:
        bins: in the marginalisation's order, with the latest point's backgrounds.
        order: for each of those, its place among all the experiments' bins.
        signal: each experiment's mean signal at the latest point.
        error: the standard error of the latest ln L.
        signal_check: warns of signal outside the valid ranges. Pipelines may share one, to warn once.
    """

    def __init__(
        self,
        experiments: Sequence[Experiment],
        halo: Halo,
        isotropic: bool,
        marginalisation: Marginalisation = Marginalisation(),
        interaction: Interaction = STANDARD,
        observed: ArrayLike | None = None,
    ) -> None:
        self.experiments, self.halo, self.isotropic = tuple(experiments), halo, check_isotropic(isotropic)
        if isotropic and halo.why_not_isotropic:
            raise InputError(f"isotropic cannot be true: {halo.why_not_isotropic}. Set isotropic to false.")
        self.marginalisation, self.interaction, self._observed = marginalisation, interaction, observed
        self.parameters = parameters_of(self.experiments, interaction)
        self.defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        self._in_order = itemgetter(*self.parameters)

        self._process, rows, owners = _arrange(self.experiments, interaction)
        if observed is not None:
            rows = rows.copy()
            rows["observed"] = observed
        self.bins, self.order = sorted_bins(rows)
        rank = np.argsort(self.order)
        self._rows = [rank[owners == i] for i in range(len(self.experiments))]
        self._quadrature = self._make_quadrature(self.bins, rank, owners[self.order])
        self._marginalise = marginalisation.choose(self.bins)
        self.signal, self.error = self._quadrature.signal, 0.0
        self.signal_check = SignalCheck()
        self._range_signals = [
            RangeSignals(e, halo, self.isotropic, interaction) for e in self.experiments if e.valid_kev
        ]
        self._electronic = [e for e in self.experiments if e.is_electronic]
        self._varied = {
            i: itemgetter(*(nuisance.parameter for nuisance in experiment.nuisances))
            for i, experiment in enumerate(self.experiments)
            if experiment.nuisances
        }
        self._applied: dict[int, Any] = {}  # the values of those nuisances that the bins and matrices have

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Machine code cannot be pickled, so a copy is built afresh."""
        options = self.halo, self.isotropic, self.marginalisation, self.interaction
        return Pipeline, (self.experiments, *options, self._observed)

    def with_counts(self, observed: ArrayLike) -> "Pipeline":
        """The pipeline for other counts, in the experiments' order. They may be beyond the exact sum."""
        return self._copy(self.experiments, observed)

    def with_experiments(self, experiments: Sequence[Experiment]) -> "Pipeline":
        return self._copy(experiments, None)

    def _copy(self, experiments: Sequence[Experiment], observed: Any) -> "Pipeline":
        other = Pipeline(
            experiments, self.halo, self.isotropic, self.marginalisation, self.interaction, observed
        )
        other.signal_check = self.signal_check
        return other

    def loglike(self, values: Values) -> float:
        """ln L, which is -inf if a value is out of its range."""
        speeds, ln_weights, w = self._nodes(values, False)
        if not len(speeds):
            return -math.inf
        loglike, self.error = self._marginalise(ln_weights, w, self.bins, values["beta"])
        if loglike < 0:
            return loglike
        if math.isnan(loglike):
            raise ArithmeticError("the likelihood is NaN")
        return 0.0  # many quanta multiply a rounding error, which can lift a certainty above 1

    def nodes(self, values: Values, collapse: bool = True) -> Nodes:
        """Nodes that resolve the likelihood; none if a value is out of its range.

        With `collapse`, one node stands for a whole stretch of speeds that cause no signal. Without it they
        lie close enough to draw a distribution, and resolve even the faintest bin.
        """
        return Nodes(*(array.copy() for array in (*self._nodes(values, not collapse), self.bins)))

    def out_of_range(self, values: Values) -> list[str]:
        known = self.parameters
        return [
            n
            for n, value in values.items()
            if n in known and not known[n].lowest <= value <= known[n].highest
        ]

    def total_signal(self, values: Values) -> float:
        """The mean signal of all experiments together, which does not depend on beta."""
        self._nodes({**values, "beta": math.inf}, False)
        return float(self.signal.sum())

    def bin_signals(self, values: Values) -> Array:
        """Each bin's mean signal, in the experiments' order."""
        if not len(self._nodes({**values, "beta": math.inf}, True)[0]):
            return np.zeros(len(self.bins))
        return mean_signals(self._quadrature.panels)[np.concatenate(self._rows)]

    def response_signals(self, values: Values) -> list[Array]:
        """For each experiment, the mean signal [variant, bin] that each variant of its response would see."""
        sizes, found = [len(experiment.responses) for experiment in self.experiments], []
        for variant in range(max(sizes)):
            self._apply_nuisances({**self.defaults, **values})
            for i in self._varied:
                self._quadrature.mix(i, 1.0 * (np.arange(sizes[i]) == variant % sizes[i]))
            found.append(self.bin_signals(values))
        self._applied.clear()
        parts = np.split(np.array(found), np.cumsum([len(rows) for rows in self._rows])[:-1], axis=1)
        return [part[:size] for part, size in zip(parts, sizes)]

    def pooled_signal(self, values: Values, length: int) -> Array:
        """The probability of 0 to length - 1 signal events, summed over all bins."""
        values, bins, results = {**self.defaults, **values}, make_bins(length), []
        quadrature = self._make_quadrature(bins, np.zeros(len(self.bins), "i8"), np.zeros(1, "i8"))
        for i in self._varied:
            quadrature.mix(i, self.experiments[i].at(values)[1])
        for count in range(length):
            bins["observed"] = count
            _, ln_weights, w = quadrature(self._in_order(values), self.interaction.amplitudes(values), False)
            results.append(self.marginalisation.choose(bins)(ln_weights, w, bins, values["beta"]))
        ln_probabilities, errors = np.transpose(results)
        probabilities = np.exp(ln_probabilities)
        self.error = float(probabilities @ errors / max(probabilities.sum(), 1e-300))
        return probabilities

    def _make_quadrature(self, bins: Array, rows: Array, owners: Array) -> Quadrature:
        parameters = list(self.parameters.values())
        return Quadrature(self._process, self.halo, self.isotropic, parameters, bins, rows, owners)

    def _nodes(self, values: Values, fine: bool) -> tuple[Array, Array, Array]:
        values = self.defaults | values  # type: ignore[operator]
        try:
            amplitudes = self.interaction.amplitudes(values)
        except (ValueError, ZeroDivisionError):
            if not self.out_of_range(values):
                raise
            amplitudes = [0.0] * self.interaction.size
        if self._varied:
            self._apply_nuisances(values)
        nodes = self._quadrature(self._in_order(values), amplitudes, fine)
        if self._range_signals and len(nodes[0]):
            self.signal_check.look(self._range_signals, values, amplitudes)
        if self._electronic and len(nodes[0]):
            fastest = nodes[0][-1] + (values["v_lab"] if self.isotropic else 0.0)
            self.signal_check.check_ionisation(self._electronic, values, fastest)
        return nodes

    def _apply_nuisances(self, values: Values) -> None:
        for i, own in self._varied.items():
            now = own(values)
            if self._applied.get(i) != now:
                self.bins["background"][self._rows[i]], weights = self.experiments[i].at(values)
                self._quadrature.mix(i, weights)
                self._applied[i] = now


def parameters_of(experiments: Sequence[Experiment], interaction: Interaction) -> dict[str, Parameter]:
    """All that the likelihood depends on, starting with the fields of a `Point`."""
    nuisances = {
        n.parameter: Parameter(
            n.mean, n.lowest, n.highest, f"a number from {n.lowest:g} to {n.highest:g}", ""
        )
        for experiment in experiments
        for n in experiment.nuisances
    }
    if name := next((name for name in nuisances if name in COMMON or name in interaction.parameters), None):
        raise InputError(
            f"An experiment's name and its nuisance's make {name}, which is another parameter. Rename either."
        )
    return {**COMMON, **interaction.parameters, **nuisances}


def events_function(
    experiments: tuple[Experiment, ...],
    interaction: Interaction,
    values: Values,
    speeds: Array,
    averaged: bool,
) -> Array:
    """w[bin, speed] at lab-frame speeds in km/s, or at galactic ones and averaged over directions."""
    values = {name: p.default for name, p in parameters_of(experiments, interaction).items()} | dict(values)
    process, rows, _ = _arrange(experiments, interaction)
    workspace, w = process.workspace(np.arange(len(rows))), np.empty((len(rows), len(speeds)))
    for i, experiment in enumerate(experiments):
        if experiment.nuisances:
            process.mix(i, experiment.at(values)[1], workspace)
    amplitudes, speeds = np.array(interaction.amplitudes(values)), np.maximum(speeds, 1e-6)
    _events(
        process.tables, workspace, point_of(values), amplitudes, speeds, speeds.max(initial=0.0), averaged, w
    )
    return w


@entry
def _events(
    tables: Any,
    workspace: Any,
    point: Point,
    amplitudes: Array,
    speeds: Array,
    fastest: float,
    averaged: bool,
    w: Array,
) -> None:
    prepare(tables, workspace, point, amplitudes, fastest + point.v_lab, averaged)
    events_at(tables, workspace, speeds, averaged, point.v_lab, w)


@lru_cache(maxsize=8)
def _arrange(experiments: tuple[Experiment, ...], interaction: Interaction) -> tuple[Process, Array, Array]:
    """The process in some experiments, their bins, and the experiment that owns each."""
    rows = count_model_bins(experiments)
    owners = np.repeat(np.arange(len(experiments)), [len(e.bins) for e in experiments])
    return choose_process([e.detector for e in experiments], interaction), rows, owners
