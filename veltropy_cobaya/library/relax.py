"""The likelihood at one mass, under the default halo or marginalised over all."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array
from ..errors import InputError
from ..experiments.forecasts import with_fitted_background
from ..parameters import checked
from ..pipeline import Pipeline, check_isotropic
from ..statistics.classical import check_total, poisson_probabilities, room_for_signal
from ..statistics.marginal import Marginalisation
from .distributions import MB, VelocityDistribution
from .events import EventsAtVelocity, merged
from .immutable import Lock
from .misses import Misses
from .nuisances import Data, DefaultCounts, Guide, Nuisances
from .posterior import fine_nodes, posterior_halos
from .treatments import Treatment

Values = dict[str, float]
Evaluate = Callable[[Values], tuple[float, float]]  # to a ln p and its standard error


class Relax(Treatment):
    """The likelihood marginalised over velocity distributions.

    Args:
        beta: the belief in the default distribution: any real number from 1, or infinity.
        w: an events function, or a list of them for experiments that share the halo.
        velocity_dist: the default distribution, or what `VelocityDistribution` takes; `MB()` if not given.
        isotropic: whether only speeds, and not directions, are uncertain.
        marginalisation: "exact", "sampled", or "auto" for the exact sum wherever it is within reach.
        halo_prior: "quanta" or "dirichlet".
        tolerance: the standard error in ln L that sampling aims for.
        max_draws: the most halos that it draws at one point.
    """

    def __init__(
        self,
        beta: float,
        w: EventsAtVelocity | Sequence[EventsAtVelocity],
        velocity_dist: Any = None,
        isotropic: bool = True,
        *,
        marginalisation: str = Marginalisation.method,
        halo_prior: str = Marginalisation.halo_prior,
        tolerance: float = Marginalisation.tolerance,
        max_draws: int = Marginalisation.max_draws,
    ) -> None:
        options = Marginalisation(marginalisation, halo_prior, tolerance, max_draws)
        self._prepare(beta, w, velocity_dist, check_isotropic(isotropic), options)

    def loglike_error(self, sigma: ArrayLike) -> Any:
        """The standard error of `loglike`, which is 0 unless halos are sampled."""
        sigmas = self._checked(sigma)
        errors = [self._evaluate(self._best_values(s))[1] for s in sigmas.ravel().tolist()]
        return np.reshape(errors, sigmas.shape) if sigmas.ndim else errors[0]

    def best_fit_nuisances(self, sigma: float) -> dict[str, float]:
        """The values that the profiled nuisances take at this `sigma`."""
        values = self._best_values(float(self._checked(sigma)))
        return {n.parameter: float(values[n.parameter]) for n in self._nuisances.free}

    def halo_draws(self, sigma: float, size: int, seed: Any = None) -> tuple[Array, Array]:
        """Equally likely halos from the posterior at this `sigma`, or from the prior if it gives no signal.

        Returns their speeds in km/s and their weights, each [draw, atom]. Each row's weights add up to 1.
        The speeds are galactic if `isotropic`, and in the lab frame if not. Nuisances take their best fit.
        """
        if np.ndim(sigma):
            raise InputError("sigma is a list. Give halo_draws one number.")
        if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
            raise InputError(f"size is {size!r:.40}. Give the number of halos: a whole number from 1.")
        try:
            rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed is {seed!r:.40}. Give a whole number from 0, or None.") from None
        values = self._best_values(float(self._checked(sigma)))
        with self._lock:
            nodes = fine_nodes(self._pipeline, values)
            return posterior_halos(self._pipeline, nodes, values["beta"], int(size), rng)

    def _prepare(
        self, beta: float, w: Any, velocity_dist: Any, isotropic: bool | None, options: Marginalisation
    ) -> None:
        if not isinstance(velocity_dist, VelocityDistribution):
            velocity_dist = MB() if velocity_dist is None else VelocityDistribution(velocity_dist)
        self._w, beta = merged(w), checked({"beta": beta})["beta"]
        self._mix, self._ignored = self._w._mix, velocity_dist._ignored
        self._centre = velocity_dist._values(self._w) | {"beta": beta}
        self._is_default, self._lock = beta == math.inf, Lock()  # a pipeline serves one thread at a time
        self._take(velocity_dist._pipeline(self._w, isotropic, options))
        options.check(self._pipeline.bins["observed"], beta)

    def _take(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._loglike_misses, self._cdf_misses = (Misses(pipeline.marginalisation) for _ in range(2))
        self._nuisances = Nuisances(pipeline.experiments, self._centre)
        self._data = self._nuisances.data

    @property
    def _relax(self) -> "Relax":
        return self

    def _around(self, relax: "Relax") -> "Relax":
        return relax

    def _for_mocks(self, pulls: Array) -> "Relax":
        """With any list of events in fine bins, and the backgrounds at their fit without signal."""
        old, fits = self._pipeline, self._nuisances.at(pulls[None])
        binned = tuple(with_fitted_background(e, fit[0][0]).binned for e, fit in zip(old.experiments, fits))
        if binned == old.experiments:
            return self
        other = copy.copy(self)
        other._take(Pipeline(binned, old.halo, old.isotropic, old.marginalisation, self._mix.interaction))
        other._pipeline.watch = old.watch
        return other

    def _with_data(self, data: Data) -> "Relax":
        other = copy.copy(self)
        with self._lock:
            other._take(self._pipeline.with_counts(data.observed[0]))
        other._data = data
        other._reach, other._central_counts = self._reach, self._central_counts
        return other

    def _values(self, sigma: float, **others: float) -> Values:
        return self._centre | self._mix.at(sigma) | others

    def _best_values(self, sigma: float) -> Values:
        """The values with the nuisances profiled."""
        return self._values(sigma, **self._nuisances.values(self._best_pulls(np.array([sigma]), {})[0]))

    def _evaluate(self, values: Values) -> tuple[float, float]:
        with self._lock:
            return self._pipeline.loglike(values), self._pipeline.error

    def _signal(self, sigma: float, **shape: float) -> float:
        if self._nuisances.free:  # it may vanish at their means
            return float(self._counts_at(sigma, **shape).surveyed[1].sum(axis=1).max())
        with self._lock:
            return self._pipeline.total_signal(self._values(sigma, **shape))

    def _loglike(self, sigma: float, **shape: float) -> float:
        return float(self._loglikes(np.array([sigma]), **shape)[0])

    def _loglikes(self, sigmas: Array, **shape: float) -> Array:
        return self._profiled(self._evaluate, self._loglike_misses, sigmas, shape)

    def _ln_cdf(self, sigma: float, **shape: float) -> float:
        return float(self._profiled(self._evaluate_cdf, self._cdf_misses, np.array([sigma]), shape)[0])

    def _evaluate_cdf(self, values: Values) -> tuple[float, float]:
        room = self._room_at(values) if self._nuisances.free else self._central_room
        with self._lock:
            if self._is_default:
                signals, error = poisson_probabilities(self._pipeline.total_signal(values), len(room)), 0.0
            else:
                signals, error = self._pipeline.pooled_signal(values, len(room)), self._pipeline.error
        return math.log(max(float(room @ signals), 1e-300)), error

    @cached_property
    def _central_room(self) -> Array:
        return self._room_at(self._centre)

    def _room_at(self, values: Values) -> Array:
        check_total(self._nuisances.data.observed.sum(), self._centre["beta"])  # a mock may exceed the real
        backgrounds = np.concatenate([e.at(values)[0] for e in self._pipeline.experiments])
        return room_for_signal(self._data.observed.sum(), backgrounds, self._nuisances.errors)

    def _profiled(self, evaluate: Evaluate, misses: Misses, sigmas: Array, shape: Values) -> Array:
        """A function of the values, with the nuisances' constraints, at its greatest over them."""
        found = np.empty(len(sigmas))
        for i, pulls in enumerate(self._best_pulls(sigmas, shape, evaluate)):
            value, error = evaluate(self._values(float(sigmas[i]), **shape, **self._nuisances.values(pulls)))
            found[i] = value - np.square(pulls - self._data.centres[0]).sum() / 2
            with self._lock:
                misses.record(found[i], error)
        return found

    def _best_pulls(self, sigmas: Array, shape: Values, evaluate: Evaluate | None = None) -> Array:
        """Pulls[sigma, nuisance]. They never depend on earlier calls."""
        nuisances, evaluate = self._nuisances, evaluate or self._evaluate
        if not (len(sigmas) and nuisances.free):
            return np.zeros((len(sigmas), len(nuisances.free)))
        counts, strengths = self._default_counts(shape), (sigmas / self._unit) ** self._mix.interaction.power
        if self._is_default and evaluate == self._evaluate:
            return np.array([peaks[0] for peaks in counts.peaks(strengths, self._data, 1e-8, depth=0.0)])

        def ln_p(sigma: float, pulls: Array) -> float:
            return evaluate(self._values(sigma, **shape, **nuisances.values(pulls)))[0]

        guide = Guide(counts, self._data) if shape else self._central_guide
        noise = 3e-4 if self._is_sampled else 1e-6
        return np.array(
            [guide.search(partial(ln_p, x), s, noise) for x, s in zip(sigmas.tolist(), strengths)]
        )

    @cached_property
    def _central_guide(self) -> Guide:
        return Guide(self._central_counts, self._data)

    @property
    def _unit(self) -> float:
        """The sigma at which `_default_counts` has a strength of 1: that of one event, if any gives one."""
        return self._reach[0] if self._reach[1] else self._mix.size

    def _default_counts(self, shape: Values) -> DefaultCounts:
        return self._counts_at(self._unit, **shape) if shape else self._central_counts

    @cached_property
    def _central_counts(self) -> DefaultCounts:
        return self._counts_at(self._unit)

    def _counts_at(self, sigma: float, **shape: float) -> DefaultCounts:
        values = self._values(sigma, **shape)
        with self._lock:
            return DefaultCounts(self._nuisances, self._pipeline.response_signals(values))

    @cached_property
    def _is_sampled(self) -> bool:
        return self._evaluate(self._values(self._unit))[1] > 0

    @property
    def _precision(self) -> float:
        """How closely a limit is sought. Sampled halos, or a search at each point, make ln L rough."""
        return 1e-6 if self._is_default or not (self._nuisances.free or self._is_sampled) else 1e-3


class Poisson(Relax):
    """The likelihood under the default distribution alone: `Relax` with infinite beta."""

    def __init__(self, w: EventsAtVelocity | Sequence[EventsAtVelocity], velocity_dist: Any = None) -> None:
        self._prepare(math.inf, w, velocity_dist, None, Marginalisation())
