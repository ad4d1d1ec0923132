"""Independent tasks, such as one for each mass, in one process or many. The results are the same in any."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, NamedTuple

from tqdm import tqdm

from ..errors import log

_LONG = 10.0  # seconds of work left, from which a pool repays the few that it takes to start
_bars = threading.local()


@contextmanager
def progress(total: int, unit: str) -> Iterator[Any]:
    """A progress bar, unless this work is part of some that has one already."""
    was_shown = getattr(_bars, "is_shown", False)
    _bars.is_shown = was_shown or total > 1
    try:
        with tqdm(total=total, unit=unit, delay=1, leave=False, disable=was_shown or total == 1) as bar:
            yield bar
    finally:
        _bars.is_shown = was_shown


class Outcome(NamedTuple):
    """What another process made of a task."""

    result: Any
    error: Exception | None
    records: list[logging.LogRecord]

    def replay(self) -> Any:
        """Warn, and fail or return, as the task would have done here."""
        for record in self.records:
            log.handle(record)
        if self.error:
            raise self.error
        return self.result


class Workers:
    """Runs tasks here, or in a pool of `jobs` processes. With None, long work takes all the cores allowed."""

    def __init__(self, jobs: int | None = 1) -> None:
        self._jobs, self._waits_for_long_work = jobs or _cores(), jobs is None
        self._pool: ProcessPoolExecutor | None = None

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any], unit: str) -> list[Any]:
        """The function's result for each task. For several processes, it and they must pickle."""
        # The last runs first and alone. Of masses it is the likeliest to have a signal, and so to compile
        # whatever the others need, which every worker would otherwise do at once.
        with progress(len(tasks), unit) as bar:
            last, seconds = function(tasks[-1]), 0.0
            results: list[Any] = []
            bar.update()
            while len(results) < len(tasks) - 1:
                left = tasks[len(results) : -1]
                if len(left) > 1 and self._shares_out(seconds / max(len(results), 1) * len(left)):
                    results += [
                        outcome.replay() for outcome in self._share(pickle.dumps(function), left, bar)
                    ]
                    break
                start = time.perf_counter()
                results.append(function(left[0]))
                seconds += time.perf_counter() - start
                bar.update()
        return [*results, last]

    def close(self) -> None:
        """End the pool at once, even if a task is running."""
        if self._pool:
            for child in multiprocessing.active_children():
                child.terminate()
            self._pool.shutdown(cancel_futures=True)

    def _shares_out(self, seconds_left: float) -> bool:
        return self._jobs > 1 and bool(self._pool or not self._waits_for_long_work or seconds_left > _LONG)

    def _share(self, function: bytes, tasks: Sequence[Any], bar: Any) -> Iterator[Outcome]:
        # A forked process would inherit other threads' locks. Ctrl-C is left to this one, which ends the
        # rest.
        self._pool = self._pool or ProcessPoolExecutor(
            self._jobs, multiprocessing.get_context("spawn"), _leave_with_the_parent
        )
        try:
            with _interrupts_held():
                outcomes = self._pool.map(partial(work, function), tasks)
            for outcome in outcomes:
                bar.update()
                yield outcome
        except BrokenProcessPool:
            raise OSError(
                "A worker process died, perhaps for lack of memory. Run the command again with fewer --jobs."
            ) from None


def work(function: bytes, task: Any) -> Outcome:
    """Run a task for another process, which does all the printing."""
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        record.msg, record.args = record.getMessage(), None
        records.append(record)
        return False

    was_shown, _bars.is_shown = getattr(_bars, "is_shown", False), True
    log.addFilter(keep)
    try:
        return Outcome(_unpickled(function)(task), None, records)
    except Exception as error:
        return Outcome(None, error, records)
    finally:
        log.removeFilter(keep)
        _bars.is_shown = was_shown


@lru_cache(maxsize=1)  # so that the experiments' tables are made once, and not for each task
def _unpickled(function: bytes) -> Callable[[Any], Any]:
    return pickle.loads(function)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes that start in here never see Ctrl-C, where the system lets it be held back."""
    mask = getattr(signal, "pthread_sigmask", lambda *_: ())
    before = mask(getattr(signal, "SIG_BLOCK", 0), {signal.SIGINT})
    try:
        yield
    finally:
        mask(getattr(signal, "SIG_SETMASK", 0), before)


def _leave_with_the_parent() -> None:
    """A worker would otherwise wait for ever for a parent that was killed."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a worker that is ended would leak
    threading.Thread(target=watch, daemon=True).start()
