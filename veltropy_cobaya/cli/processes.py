"""The processes that a command runs in: its own pool, or the ranks that mpiexec started."""

import os
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ..errors import InputError, log

if TYPE_CHECKING:
    from ..inference.workers import Workers

# What Open MPI's launcher, and those of MPICH and Intel MPI, tell each process.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
_MOST_JOBS = 1024


def add_jobs(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=int, metavar="N",
        help="the number of processes (default: all cores, if the work is long); under mpiexec, its ranks",
    )  # fmt: skip


def start_workers(arguments: Namespace) -> "Workers | None":
    """The command's workers. An MPI rank that only serves gets None, once the command is over."""
    from ..inference.mpi_workers import MPIWorkers
    from ..inference.workers import Workers

    if all(os.environ.get(name, "1") == "1" for name in _SIZES):
        if arguments.jobs is not None and not 1 <= arguments.jobs <= _MOST_JOBS:
            raise InputError(f"--jobs is {arguments.jobs}. Give a number from 1 to {_MOST_JOBS}.")
        return Workers(arguments.jobs)
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"This runs under MPI, which needs mpi4py ({error!s:.100}). Run: pip install mpi4py"
        ) from None
    if MPI.COMM_WORLD.size < max(int(os.environ.get(name, 1)) for name in _SIZES):
        raise InputError("mpi4py sees no other rank, so it uses another MPI than this mpiexec. Use its own.")
    workers = MPIWorkers(MPI.COMM_WORLD)
    if MPI.COMM_WORLD.rank:
        workers.serve()
        return None
    if arguments.jobs is not None:
        log.warning("--jobs has no effect under mpiexec, whose ranks do the work.")
    return workers
