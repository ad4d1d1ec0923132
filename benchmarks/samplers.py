"""What the adapter adds to dynesty, and what a second MPI process gains.

python benchmarks/samplers.py       # the MPI part needs the extra `mpi` and mpiexec
"""

import logging
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dynesty
import numpy as np
from cobaya import run
from cobaya.model import get_model
from cobaya.yaml import yaml_dump_file, yaml_load_file
from scipy.special import ndtri

YAML = Path(__file__).parents[1] / "yaml"


def nested(name: str, nlive: int) -> dict:
    info = yaml_load_file(str(YAML / f"{name}.yaml"))
    return info | {"sampler": {"veltropy_cobaya.Dynesty": {"nlive": nlive, "seed": 1, "progress": False}}}


def adapter() -> None:
    """Both get the same random numbers, and so visit the same points."""
    info = nested("xenon_nested", 1000) | {"output": None}
    model = get_model({key: info[key] for key in ("likelihood", "params")})

    def transform(u: np.ndarray) -> np.ndarray:
        return np.array(
            [0.7 + 3.3 * u[0], -49 + 7 * u[1], 2 * u[2], 235 + 20 * ndtri(u[3]), 550 + 35 * ndtri(u[4])]
        )

    def bare() -> None:
        rng = np.random.default_rng(np.random.SeedSequence(1).spawn(1)[0])
        sampler = dynesty.NestedSampler(
            lambda x: model.logposterior(x, _no_check=True).loglike, transform, 5, nlive=1000, rstate=rng
        )
        sampler.run_nested(dlogz=0.1, print_progress=False)

    totals = np.zeros(2)
    for _ in range(3):
        for i, job in enumerate((lambda: run(info), bare)):
            start = time.perf_counter()
            job()
            totals[i] += time.perf_counter() - start
    print(
        f"Through the adapter {totals[0] / 3:.1f} s, "
        f"bare dynesty {totals[1] / 3:.1f} s: {totals[0] / totals[1]:.2f}"
    )


def mpi() -> None:
    def mcmc(processes: int) -> dict:
        info = yaml_load_file(str(YAML / "xenon_relax.yaml"))
        info["sampler"]["mcmc"] |= {"max_samples": 80_000 // processes, "Rminus1_stop": 0}
        return info

    for label, job in (
        ("MCMC, XENON1T, 80,000 samples in all", mcmc),
        ("Nested, XENON1T", lambda _: nested("xenon_nested", 1000)),
        ("Nested, mock discovery", lambda _: nested("discovery", 400)),
    ):
        times = []
        for processes in (1, 2):
            with tempfile.TemporaryDirectory() as folder:
                yaml_dump_file(f"{folder}/job.yaml", job(processes))
                command = ["mpiexec", "-n", str(processes), sys.executable, "-m", "cobaya", "run", "job.yaml"]
                start = time.perf_counter()
                subprocess.run(command, cwd=folder, check=True, capture_output=True)
                times.append(time.perf_counter() - start)
        print(
            f"{label}: {times[0]:.0f} s on one process, {times[1]:.0f} s on two: "
            f"a gain of {times[0] / times[1]:.2f}"
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    adapter()  # which also fills the compile cache for the rest
    if shutil.which("mpiexec"):
        mpi()
