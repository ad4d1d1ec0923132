"""Any number of processes gives the same output, and a run ends cleanly however it is stopped."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import ROOT

from veltropy_cobaya.inference.workers import Workers

VELTROPY = str(Path(sys.executable).with_name("veltropy"))
MPIEXEC = shutil.which("mpiexec", path=str(Path(sys.executable).parent))
COMMANDS = [
    "limit lz_2024_binned --interaction c15_s --beta inf 3 --mass 2 2000 --points 6 --expected --mocks 10",
    "map --beta 2 --mass 3 100 --points 5 -o map.png",
    f"halo {ROOT}/tests/stored/mcmc_own --points 12 -o halo.png",
]


def output(folder, *command):
    done = subprocess.run(
        [*command, "--csv", "a.csv"], cwd=folder, capture_output=True, text=True, check=True
    )
    assert "Warning" not in done.stderr
    said = [line[line.index("veltropy:") :] for line in done.stderr.splitlines() if "veltropy:" in line]
    return done.stdout, said, (folder / "a.csv").read_text()


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
@pytest.mark.parametrize("way", ["pool", "mpi"])
def test_the_output_is_that_of_one_process(tmp_path, command, way):
    if way == "mpi" and not MPIEXEC:
        pytest.skip("there is no mpiexec")
    words = [VELTROPY, *command.split()]
    several = [*words, "--jobs", "3"] if way == "pool" else [MPIEXEC, "-n", "2", *words]
    assert output(tmp_path, *several) == output(tmp_path, *words, "--jobs", "1")


def process_id(_):
    return os.getpid()


def test_short_work_starts_no_pool():
    assert set(Workers(None).map(process_id, range(50), "task")) == {os.getpid()}


def workers_of(parent):
    children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text().split()
    return [int(pid) for pid in children if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()]


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="it finds the workers through /proc")
@pytest.mark.parametrize(
    ("victim", "code", "said"), [("all", 130, ""), ("worker", 1, "A worker process died")]
)
def test_an_interrupt_or_a_dead_worker_ends_the_run(victim, code, said):
    command = [VELTROPY, "limit", "--beta", "2", "--points", "100000", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as parent:
        while len(workers := workers_of(parent)) < 2:
            assert parent.poll() is None
            time.sleep(0.1)
        if victim == "all":
            os.killpg(parent.pid, signal.SIGINT)
        else:
            os.kill(workers[0], signal.SIGKILL)
        _, errors = parent.communicate(timeout=120)
    assert parent.returncode == code and said in errors and "Traceback" not in errors
    assert not any(Path(f"/proc/{pid}").exists() for pid in workers)
