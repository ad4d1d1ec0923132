"""The likelihood of a model at one mass, with the experiments' nuisances profiled.

    ln L(sigma) = max over the pulls x of [ ln P(counts | sigma, x) - |x - x_measured|^2 / 2 ]

`sigma` is the cross section in cm^2, or the coupling, that stands for all of the model's `Couplings`. A
strength is the mean number of signal events that it gives.
"""

import copy
import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..experiments.forecasts import with_fitted_background
from ..marginalisation.options import Marginalisation
from ..marginalisation.tolerance_log import ToleranceLog
from ..parameters import checked
from ..pipeline.pipeline import Pipeline
from .classical import background_allowance, check_total, poisson_probabilities
from .couplings import Couplings
from .default_halo import DefaultHalo
from .halo_posterior import Halos, fine_nodes, posterior_halos
from .nuisances.continuation import Continuation
from .nuisances.default_counts import FINE, DefaultCounts
from .nuisances.guided_search import GuidedSearch
from .nuisances.pulls import Data, Nuisances
from .sharing import Cached, Lock
from .signal_model import SignalModel

Values = dict[str, float]
Evaluate = Callable[[Values], tuple[float, float]]  # to a ln p and its standard error

_SAMPLED_NOISE, _EXACT_NOISE = 3e-4, 1e-6  # how rough ln L is, with and without sampled halos


class SignalScale(NamedTuple):
    """Converts between sigma and strength."""

    one_event: float  # the sigma that gives one event; infinite if none does
    most_events: float  # where a search for limits ends
    power: int  # the strength goes as this power of sigma

    @classmethod
    def of(cls, couplings: Couplings, signal: float) -> "SignalScale":
        """From the mean signal at the couplings' own size."""
        power = couplings.interaction.power
        if not signal > 0:
            return cls(math.inf, 0.0, power)
        one_event = couplings.size / signal ** (1 / power)
        return cls(one_event, (couplings.strongest / one_event) ** power, power)

    def sigma(self, strength: float) -> float:
        return strength ** (1 / self.power) * self.one_event if strength else 0.0


class ProfileLikelihood(Cached):
    """It may be shared between threads. Where a method takes a `shape`, that is another v0 and v_esc.

    Attributes:
        centre: the values of all parameters that are not profiled.
        data: the counts and auxiliary measurements, real or mock.
        loglike_log, cdf_log: the points of `loglikes` and of `ln_cdf` that missed the tolerance.
    """

    def __init__(
        self,
        model: SignalModel,
        halo: DefaultHalo,
        beta: float,
        isotropic: bool | None,
        options: Marginalisation,
    ) -> None:
        self.has_shape = not halo.ignored  # the halo is not kept, since a user's function may not pickle
        self.model, self.beta = model, checked({"beta": beta})["beta"]
        self.centre, self._lock = halo.values(model) | {"beta": self.beta}, Lock()
        self.use(halo.pipeline(model, isotropic, options))
        options.check(self.pipeline.bins, self.beta)

    def loglikes(self, sigmas: Array, **shape: float) -> Array:
        return self._profiled(self.evaluate, self.loglike_log, sigmas, shape)

    def ln_cdf(self, sigma: float, **shape: float) -> float:
        """ln P(a total count no larger than the observed one), profiled likewise."""
        return float(self._profiled(self._evaluate_cdf, self.cdf_log, np.array([sigma]), shape)[0])

    def signal(self, **shape: float) -> float:
        """The mean signal at the model's own sigma. With nuisances it is the largest that they can give."""
        size = self.model.couplings.size
        if self.nuisances.free:
            return float(self._counts_at(size, **shape).surveyed[1].sum(axis=1).max())
        with self._lock:
            return self.pipeline.total_signal(self.values(size, **shape))

    def mean_signals(self, sigma: float) -> list[Array]:
        """For each experiment, the signal in each bin, with the nuisances at their means."""
        with self._lock:
            signals = self.pipeline.bin_signals(self.values(sigma))
        return np.split(signals, np.cumsum([len(e.bins) for e in self.pipeline.experiments])[:-1])

    def values(self, sigma: float, **others: float) -> Values:
        return self.centre | self.model.couplings.at(sigma) | others

    def best_values(self, sigma: float) -> Values:
        """The values with the nuisances at their best."""
        pulls = self._best_pulls(self.evaluate, np.array([sigma]), {})[0]
        return self.values(sigma, **self.nuisances.values(pulls))

    def evaluate(self, values: Values) -> tuple[float, float]:
        """ln L without the constraints, and its standard error."""
        with self._lock:
            return self.pipeline.loglike(values), self.pipeline.error

    def halo_draws(self, sigma: float, size: int, rng: np.random.Generator) -> Halos:
        values = self.best_values(sigma)
        with self._lock:
            return posterior_halos(self.pipeline, fine_nodes(self.pipeline, values), self.beta, size, rng)

    def for_mocks(self, pulls: Array) -> "ProfileLikelihood":
        """With any list of events in fine bins, and the backgrounds at their fit with these pulls."""
        old, fits = self.pipeline, self.nuisances.at(pulls[None])
        binned = tuple(with_fitted_background(e, fit[0][0]).binned for e, fit in zip(old.experiments, fits))
        if binned == old.experiments:
            return self
        return copy.copy(self).use(old.with_experiments(binned))

    def with_data(self, data: Data) -> "ProfileLikelihood":
        """The likelihood of one mock data set."""
        other = copy.copy(self).use(self.pipeline.with_counts(data.observed[0]))
        other.data, other.scale, other.default_counts = data, self.scale, self.default_counts
        if self.nuisances.free:
            other.central_search = Continuation(self.default_counts, data, self._guided_search)
        return other

    @cached_property
    def scale(self) -> SignalScale:
        return SignalScale.of(self.model.couplings, self.signal())

    @cached_property
    def default_counts(self) -> DefaultCounts:
        """The cheap likelihood of the default halo, with a strength of 1 at `_unit`."""
        return self._counts_at(self._unit)

    @cached_property
    def is_sampled(self) -> bool:
        return self.beta < math.inf and self.evaluate(self.values(self._unit))[1] > 0

    def use(self, pipeline: Pipeline) -> "ProfileLikelihood":
        """Take this pipeline and its data. Only a new object, or a new copy, is changed so."""
        self.pipeline, self.nuisances = pipeline, Nuisances(pipeline.experiments, self.centre)
        self.loglike_log, self.cdf_log = (ToleranceLog(pipeline.marginalisation) for _ in range(2))
        self.data = self.nuisances.data
        return self

    def _evaluate_cdf(self, values: Values) -> tuple[float, float]:
        allowance = self._allowance_at(values) if self.nuisances.free else self._central_allowance
        with self._lock:
            if self.beta == math.inf:
                signals, error = (
                    poisson_probabilities(self.pipeline.total_signal(values), len(allowance)),
                    0.0,
                )
            else:
                signals, error = self.pipeline.pooled_signal(values, len(allowance)), self.pipeline.error
        return math.log(max(float(allowance @ signals), 1e-300)), error

    @cached_property
    def _central_allowance(self) -> Array:
        return self._allowance_at(self.centre)

    def _allowance_at(self, values: Values) -> Array:
        check_total(self.nuisances.data.observed.sum(), self.beta)  # a mock may exceed the real data
        backgrounds = np.concatenate([e.at(values)[0] for e in self.pipeline.experiments])
        return background_allowance(self.data.observed.sum(), backgrounds, self.nuisances.errors)

    def _profiled(self, evaluate: Evaluate, missed: ToleranceLog, sigmas: Array, shape: Values) -> Array:
        """A function of the values, with the nuisances' constraints, at its greatest over them."""
        found = np.empty(len(sigmas))
        for i, pulls in enumerate(self._best_pulls(evaluate, sigmas, shape)):
            value, error = evaluate(self.values(float(sigmas[i]), **shape, **self.nuisances.values(pulls)))
            found[i] = value - np.square(pulls - self.data.centres[0]).sum() / 2
            with self._lock:
                missed.record(found[i], error)
        return found

    def _best_pulls(self, evaluate: Evaluate, sigmas: Array, shape: Values) -> Array:
        """Pulls[sigma, nuisance]. For the real data, they never depend on earlier calls."""
        if not (len(sigmas) and self.nuisances.free):
            return np.zeros((len(sigmas), len(self.nuisances.free)))
        counts = self._counts_at(self._unit, **shape) if shape else self.default_counts
        strengths = (sigmas / self._unit) ** self.scale.power
        if self.beta == math.inf and evaluate == self.evaluate:
            return np.array([peaks[0] for peaks in counts.peaks(strengths, self.data, FINE, depth=0.0)])

        def ln_p(sigma: float, pulls: Array) -> float:
            return evaluate(self.values(sigma, **shape, **self.nuisances.values(pulls)))[0]

        guide = GuidedSearch(counts, self.data) if shape else self.central_search
        noise = _SAMPLED_NOISE if self.is_sampled else _EXACT_NOISE
        return np.array(
            [guide.search(partial(ln_p, x), s, noise) for x, s in zip(sigmas.tolist(), strengths)]
        )

    @cached_property
    def central_search(self) -> GuidedSearch | Continuation:
        return self._guided_search

    @cached_property
    def _guided_search(self) -> GuidedSearch:
        return GuidedSearch(self.default_counts, self.data)

    @property
    def _unit(self) -> float:
        """The sigma of one event, or the model's own if none gives any."""
        return self.scale.one_event if self.scale.most_events else self.model.couplings.size

    def _counts_at(self, sigma: float, **shape: float) -> DefaultCounts:
        with self._lock:
            return DefaultCounts(self.nuisances, self.pipeline.response_signals(self.values(sigma, **shape)))
