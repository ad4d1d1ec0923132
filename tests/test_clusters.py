"""What shared machines do to a run: full quotas and damaged caches."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from veltropy_cobaya.numerics.compiled import entry

@entry
def triple(x):
    return 3 * x

print(triple(14.0), len(triple.stats.cache_hits))
"""


@pytest.fixture
def start(tmp_path):
    """Starts a small compiled program, and gives whether it came from the cache, and its warnings."""

    def run(before=""):
        (tmp_path / "program.py").exists() or (tmp_path / "program.py").write_text(PROGRAM)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", f"{before}\nimport program"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.stdout.startswith("42.0 "), done.stderr
        return done.stdout == "42.0 1\n", done.stderr

    return run


def test_a_full_quota_costs_a_warning(start):
    pytest.importorskip("resource")
    from_cache, warnings = start("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))")
    assert not from_cache and warnings.count("cannot be written") == 1 and "NUMBA_CACHE_DIR" in warnings
    assert start() == (False, "")


def test_a_damaged_cache_is_compiled_again_and_mended(start, tmp_path):
    start()
    for pattern, damage in (
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[:-100]),
        ("*.nbc", lambda data: data[:500] + bytes(1000) + data[1500:]),  # which still unpickles
    ):
        (path,) = (tmp_path / "cache").rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        from_cache, warnings = start()
        assert not from_cache and warnings.count("is damaged") == 1 and str(path.parent) in warnings
    assert start() == (True, "")
