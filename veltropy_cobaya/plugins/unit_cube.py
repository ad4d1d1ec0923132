"""A Cobaya model as nested samplers see it: a likelihood on the unit cube, in one process or many."""

import math
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
from cobaya import mpi
from cobaya.log import LoggedError

from ..aliases import Array
from .quantiles import quantile

# dynesty pickles the functions that it is given, for checkpoints and for other processes, and a model may
# not survive that. So they find this process's model here. Checkpoints hold their names: keep those.
_active: list[tuple[Any, list[Callable[[float], float]]]] = []


def prior_transform(cube: Array) -> Array:
    """The sampled parameters at a point of the unit cube."""
    return np.array([inverse_cdf(u) for inverse_cdf, u in zip(_active[-1][1], cube.tolist())])


def loglike(values: Array) -> tuple[float, Array]:
    """ln of all that multiplies the one-dimensional priors, and the row of the chain for this point."""
    model = _active[-1][0]
    result = model.logposterior(values)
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
def serving(model: Any, batch: int) -> Iterator["Pool | None"]:
    """Point the functions above at a model.

    Under MPI the main process gets a pool, to which dynesty hands about `batch` tasks at a time, and the
    other processes work in it.
    """
    _active.append((model, [quantile(pdf) for pdf in model.prior.pdf]))
    try:
        if not mpi.more_than_one_process():
            yield None
            return
        from mpi4py.futures import MPICommExecutor

        with MPICommExecutor() as executor:
            yield Pool(executor, mpi.size(), batch) if executor else None
    finally:
        _active.pop()


class Pool:
    """Shares out a batch among the processes, the main one too, in one message each."""

    def __init__(self, executor: Any, processes: int, batch: int) -> None:
        self._executor, self._shares = executor, processes
        self.size = processes * max(batch // processes, 1)

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
        tasks = list(tasks)
        ends = [len(tasks) * i // self._shares for i in range(1, self._shares + 1)]
        # Pickled here, since Cobaya sets MPI to use dill, which is many times slower.
        messages = (pickle.dumps((function, tasks[start:end])) for start, end in pairwise(ends))
        pending = self._executor.map(_work, messages)
        time.sleep(2e-4)  # lets the pool's thread send them, before our own share takes the interpreter
        own = list(map(function, tasks[: ends[0]]))
        return own + [result for reply in pending for result in pickle.loads(reply)]


def _work(message: bytes) -> bytes:
    function, tasks = pickle.loads(message)
    return pickle.dumps(list(map(function, tasks)))
