"""The command `veltropy`."""

import logging
import os
import sys
from collections.abc import Sequence

from ..errors import InputError, log
from .parser import build_parser


class _Once(logging.Filter):
    """Lets each warning through once, however many masses give rise to it."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._seen
        self._seen.add(record.getMessage())
        record.kind = record.levelname.lower()
        # The commands print a fuller account, and judge a chain's weights by its effective rows.
        return is_new and not hasattr(record, "is_account") and "outlier fraction" not in str(record.msg)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("veltropy: %(kind)s: %(message)s"))
    handler.addFilter(_Once())
    log.addHandler(handler)
    logging.getLogger().addHandler(handler)  # where GetDist warns
    log.propagate = False
    log.setLevel(logging.INFO if sys.stderr.isatty() else logging.WARNING)
    try:
        arguments.run(arguments)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, ArithmeticError, OSError) as error:
        print("veltropy: error:", *str(error).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        log.removeHandler(handler)
        logging.getLogger().removeHandler(handler)
        log.propagate = True
        log.setLevel(logging.NOTSET)
    return 0
