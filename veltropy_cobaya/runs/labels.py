"""LaTeX labels for parameters that a run leaves without."""

import re
from collections.abc import Mapping
from typing import Any

from ..parameters import Parameter


def label(name: str, params: Mapping[str, Any], ours: Mapping[str, Parameter]) -> str:
    if latex := (params.get(name) or {}).get("latex"):
        return str(latex)
    if name in ours:
        return ours[name].latex
    inner = name.removeprefix("log10_")
    if inner != name:
        return log10_of(label(inner, params, ours))
    return upright(name)


def log10_of(latex: str) -> str:
    """The label of a quantity's logarithm, with its unit in brackets made a divisor."""
    return r"\log_{10}(" + re.sub(r"\\,\[(.*)\]$", r"/\1", latex) + ")"


def upright(name: str) -> str:
    """A name as LaTeX that shows it as words."""
    return r"\mathrm{" + re.sub(r"[\W_]+", r"\\,", name) + "}"
