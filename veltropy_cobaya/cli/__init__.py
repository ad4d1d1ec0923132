"""The command `veltropy`."""

import logging
import os
import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing

from ..errors import InputError, log
from .parser import build_parser
from .processes import start_workers

# GetDist's remarks on smoothing, and on a chain's weights, which the commands judge by its effective rows.
_NEEDLESS = re.compile(r"(?i)bandwidth|fine_bins|outlier fraction")


class _Once(logging.Filter):
    """Lets each warning through once, however many masses give rise to it."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        key = getattr(record, "once", record.getMessage())  # which marks those whose wording can vary
        is_new = key not in self._seen
        self._seen.add(key)
        record.kind = record.levelname.lower()
        return is_new and not hasattr(record, "is_account")  # the command prints a fuller one


def _run(arguments: Namespace) -> None:
    if "jobs" not in arguments:
        return arguments.run(arguments)
    arguments.workers = start_workers(arguments)
    if arguments.workers:
        with closing(arguments.workers):
            arguments.run(arguments)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("veltropy: %(kind)s: %(message)s"))
    handler.addFilter(_Once())

    def divert(record: logging.LogRecord) -> bool:
        if not _NEEDLESS.search(record.getMessage()):
            handler.handle(record)
        return False

    log.addHandler(handler)
    logging.getLogger().addFilter(divert)  # GetDist warns in the root logger
    log.propagate = False
    log.setLevel(logging.INFO if sys.stderr.isatty() else logging.WARNING)
    try:
        _run(arguments)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, ArithmeticError, OSError) as error:
        print("veltropy: error:", *str(error).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        log.removeHandler(handler)
        logging.getLogger().removeFilter(divert)
        log.propagate = True
        log.setLevel(logging.NOTSET)
    return 0
