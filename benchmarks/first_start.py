"""The CPU time of a first start, with an empty cache, beside that of another checkout.

python benchmarks/first_start.py PATH_OF_THE_OTHER
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = """
import time
from veltropy_cobaya import EventsAtVelocity, Poisson, Relax

w = EventsAtVelocity(50)
Poisson(w).chi_squared_limit()
print(time.process_time())
for prior in ("quanta", "dirichlet"):
    for method in ("exact", "sampled"):
        Relax(5.5, w, marginalisation=method, halo_prior=prior).loglike(1e-46)
print(time.process_time())
"""


def seconds(checkout: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
        printed = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=checkout, env=environment)
    return [float(word) for word in printed.split()]


if __name__ == "__main__":
    ours, other = seconds(Path(__file__).resolve().parents[1]), seconds(Path(sys.argv[1]).resolve())
    for name, a, b in zip(("A Maxwellian limit", "And every way to marginalise"), ours, other):
        print(f"{name}: {a:.0f} s, against {b:.0f} s: a ratio of {a / b:.2f}")
