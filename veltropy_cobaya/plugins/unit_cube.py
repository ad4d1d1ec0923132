"""A Cobaya model as nested samplers see it: a likelihood on the unit cube, in one process or many."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from cobaya import mpi
from cobaya.log import LoggedError
from scipy.special import ndtri

from ..compiled import Array

# dynesty pickles the functions that it is given, for checkpoints and for other processes, and a model may
# not survive that. So they find this process's model here. Checkpoints hold their names: keep those.
_active: list[tuple[Any, list[Callable[[float], float]]]] = []


def prior_transform(cube: Array) -> Array:
    """The sampled parameters at a point of the unit cube."""
    return np.array([quantile(u) for quantile, u in zip(_active[-1][1], cube.tolist())])


def loglike(values: Array) -> tuple[float, Array]:
    """ln of all that multiplies the one-dimensional priors, and the row of the chain for this point."""
    model = _active[-1][0]
    result = model.logposterior(values, _no_check=True)
    if result.logpost == -math.inf:
        return -math.inf, np.full(
            len(model.prior) + len(model.likelihood) + len(model.derived_params), np.nan
        )
    if not math.isfinite(result.logpost):
        raise LoggedError(
            model.log, "The posterior is %s at %s. Mend the likelihood there.", result.logpost, values
        )
    # Not logpost - logpriors[0], whose rounding would roughen a plateau.
    total = result.loglike + sum(result.logpriors[1:])
    return total, np.array([*result.logpriors, *result.loglikes, *result.derived], float)


@contextmanager
def serving(model: Any) -> Iterator["Pool | None"]:
    """Point the functions above at a model. Under MPI the main process gets a pool of the rest."""
    _active.append((model, [_quantile(pdf) for pdf in model.prior.pdf]))
    try:
        if not mpi.more_than_one_process():
            yield None
            return
        from mpi4py.futures import MPICommExecutor

        with MPICommExecutor() as executor:
            yield Pool(executor, mpi.size()) if executor else None
    finally:
        _active.pop()


class Pool:
    """Shares out a batch among the processes, the main one too, in one message each."""

    def __init__(self, executor: Any, processes: int) -> None:
        self._executor, self._processes = executor, processes
        self.size = 8 * processes  # dynesty's batch: enough to even out the tasks, few beside the live points

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
        tasks = list(tasks)
        share = max(len(tasks) // self._processes, 1)
        others = tasks[share:]
        pending = self._executor.map(
            function, others, chunksize=-(-len(others) // (self._processes - 1)) or 1
        )
        return [*map(function, tasks[:share]), *pending]


def _quantile(pdf: Any) -> Callable[[float], float]:
    """A prior's inverse CDF. scipy's own costs more than a likelihood, so the common ones are written out."""
    low, high = map(float, pdf.support())
    if pdf.dist.name == "uniform":
        return lambda u: low + (high - low) * u
    if pdf.dist.name == "norm":
        mean, deviation = float(pdf.mean()), float(pdf.std())
        return lambda u: mean + deviation * ndtri(u)
    if pdf.dist.name in ("loguniform", "reciprocal") and not pdf.kwds.get("loc"):
        return lambda u: min(low * (high / low) ** u, high)
    return pdf.ppf
