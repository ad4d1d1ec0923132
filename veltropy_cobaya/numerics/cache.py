"""The cache of machine code. Whatever goes wrong with it costs a warning and a compilation, not the run."""

import hashlib
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from ..errors import log


def cached(compiler: Callable[[Any], Any], function: Any) -> Any:
    """The function as one of numba's decorators compiles it, kept on disk."""
    # numba notices edits to this function's file only. A new name for new sources keeps stale kernels out.
    function.__qualname__ += "_" + _source_digest(Path(function.__code__.co_filename))
    dispatcher = compiler(function)
    try:
        # numba's own cache ends the run on a full disk, and runs damaged code. It has no public way to
        # replace it.
        dispatcher._cache = _Cache(function)  # noqa: SLF001
    except (RuntimeError, OSError):
        _warn_of_no_cache()
    return dispatcher


class _Cache(caching.FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _Sealed(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            loaded = super().load_overload(signature, context)
        except Exception as error:  # unpickling has many kinds
            _warn_once("is damaged", "It is being compiled again.", self, error)
            with suppress(OSError):
                self.flush()
            return None
        if loaded is None:
            _announce()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:  # it reads the index too
            mend = "Every start compiles afresh, until you make room there or set NUMBA_CACHE_DIR elsewhere."
            _warn_once("cannot be written", mend, self, error)


class _Sealed:
    """numba's files, with a checksum and a note of what they hold: wrong machine code would run unnoticed."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, code: Any) -> None:
        content = serialize.dumps((numba.__version__, key, code))
        self._files.save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        if stored is None:
            return None
        checksum, content = stored
        if checksum != zlib.crc32(content):
            raise ValueError("wrong checksum")
        version, stored_key, code = pickle.loads(content)
        # Two jobs that compile at once can be given the same file name.
        return code if (version, stored_key) == (numba.__version__, key) else None


def _source_digest(path: Path) -> str:
    """A digest of a module and of all the modules with compiled code or constants that it imports."""
    found, waiting = set(), [path]
    while waiting:
        source = waiting.pop()
        found.add(source)
        for dots, name in re.findall(rb"(?m)^from (\.+)([\w.]+) import", source.read_bytes()):
            stem = source.parents[len(dots) - 1].joinpath(*name.decode().split("."))
            other = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
            if other not in found and _shapes_machine_code(other):
                waiting.append(other)
    return hashlib.sha256(b"".join(source.read_bytes() for source in sorted(found))).hexdigest()[:12]


@cache
def _shapes_machine_code(path: Path) -> bool:
    return path.is_file() and (
        path.stem in ("compiled", "constants", "__init__")
        or bool(re.search(rb"compiled\simport", path.read_bytes()))
    )


_faults: set[str] = set()


def _warn_once(fault: str, mend: str, where: _Cache, error: Exception) -> None:
    if fault not in _faults:
        cause = f"{type(error).__name__}: {error}"
        log.warning("The cache of compiled code in %s %s (%.100s). %s", where.cache_path, fault, cause, mend)
    _faults.add(fault)


@cache
def _announce() -> None:
    log.info("Compiling the likelihood. This takes up to a minute, once for each installation.")


@cache
def _warn_of_no_cache() -> None:
    log.warning(
        "Neither the installation nor the home folder can be written, so every start compiles afresh. "
        "Set NUMBA_CACHE_DIR to a folder that you can write."
    )
