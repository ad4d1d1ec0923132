"""How the package objects to its input."""

import logging
import math
from numbers import Integral, Real
from typing import Any

log = logging.getLogger("veltropy")


class InputError(ValueError):
    """Bad input. The message names the file or option, the cause and the mend."""


def is_number(value: Any, lowest: float = -math.inf, highest: float = math.inf, whole: bool = False) -> bool:
    """Whether an argument is a number within this range. A bool is none, though Python counts it as one."""
    is_real = isinstance(value, Real) and not isinstance(value, bool) and lowest <= float(value) <= highest
    return is_real and (not whole or isinstance(value, Integral))
