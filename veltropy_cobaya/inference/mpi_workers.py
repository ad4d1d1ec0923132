"""Tasks shared among the ranks of an MPI job. The first rank runs the command, and the rest serve it."""

from collections.abc import Iterator, Sequence
from typing import Any

from .workers import Outcome, Workers, work


class MPIWorkers(Workers):
    """Every rank, the first too, takes every so-manyth task. Neighbouring masses cost about the same."""

    def __init__(self, communicator: Any) -> None:
        super().__init__(communicator.size)
        self._communicator = communicator
        self._is_busy = False

    def serve(self) -> None:
        """On any other rank than the first: work until that one is done."""
        while job := self._communicator.bcast(None):
            self._do_own_share(*job)

    def close(self) -> None:
        if self._is_busy:  # the others are not listening
            self._communicator.Abort(1)
        self._communicator.bcast(None)

    def _share(self, function: bytes, tasks: Sequence[Any], bar: Any) -> Iterator[Outcome]:
        size, self._is_busy = self._communicator.size, True
        self._communicator.bcast((function, tasks))
        shares = self._do_own_share(function, tasks, bar)
        self._is_busy = False
        return (shares[n % size][n // size] for n in range(len(tasks)))

    def _do_own_share(self, function: bytes, tasks: Sequence[Any], bar: Any = None) -> Any:
        rank, size, outcomes = self._communicator.rank, self._communicator.size, []
        for n in range(rank, len(tasks), size):
            outcomes.append(work(function, tasks[n]))
            if bar is not None:
                bar.update(len(tasks[n : n + size]))
        return self._communicator.gather(outcomes)
