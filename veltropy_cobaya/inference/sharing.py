"""What lets a likelihood be shared between threads and sent to other processes."""

import threading
from functools import cached_property
from typing import Any


class Cached:
    """A copy or pickle leaves out the results that were only kept to save time."""

    def __getstate__(self) -> dict[str, Any]:
        kept = vars(self).copy().items()
        return {
            name: x for name, x in kept if not isinstance(getattr(type(self), name, None), cached_property)
        }


class Lock:
    """A lock whose copy in another process is a new one."""

    def __init__(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Lock, ()
