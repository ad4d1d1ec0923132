"""What all figures share."""

import math
import re
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from ..errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MASS_LABEL = r"$m_\chi$ [GeV]"


def sigma_label(coupling: str = "sigma_si", lz: bool = False) -> str:
    """The axis of a cross section or coupling, or of LZ's dimensionless square of it."""
    symbol, unit = _symbol(coupling, lz)
    return f"${symbol}$" + (f" [{unit}]" if unit else "")


def point_label(mass: float, sigma: float, coupling: str = "sigma_si", lz: bool = False) -> str:
    if not sigma:
        return f"{mass:g} GeV, no signal"
    (symbol, unit), (digits, power) = _symbol(coupling, lz), f"{sigma:.2e}".split("e")
    return rf"{mass:g} GeV, ${symbol} = {float(digits):g} \times 10^{{{int(power)}}}$ {unit}".rstrip()


def _symbol(coupling: str, lz: bool) -> tuple[str, str]:
    from ..inference.couplings import STRENGTHS, unit  # slow, and a triangle plot has no need of it

    latex = STRENGTHS[coupling].latex.partition(r"\,[")[0]
    return (rf"({latex}\,m_v^2)^2", "") if lz else (latex, re.sub(r"\^(.+)", r"$^{\1}$", unit(coupling)))


def beta_label(beta: float) -> str:
    return r"$\beta = \infty$" if math.isinf(beta) else rf"$\beta = {beta:g}$"


def as_text(name: str, width: int | None = None) -> str:
    """A user's words as a title or label that shows them as they are, in lines of up to `width` letters."""
    if width:
        name = textwrap.fill(name, width, max_lines=4, placeholder=" ...")
    if rcParams["text.usetex"]:
        return re.sub(r"[\\{}$&#^_~%<>|]", lambda sign: rf"{{\ttfamily\char{ord(sign[0])}}}", name)
    # A legend would drop a label that starts with an underscore.
    return ("\N{ZERO WIDTH SPACE}" if name.startswith("_") else "") + name.replace("$", r"\$")


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (5.2, 3.9), **options: Any
) -> Any:
    """A figure and its axes, each of `size` inches. It needs no screen."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def plain_log_ticks(axis: Any) -> None:
    """Label a log axis of under three decades with a few plain numbers. matplotlib's own would overlap."""
    low, high = axis.get_view_interval()
    if high > 1e3 * low:
        return
    powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(high) + 1)
    ticks = np.outer(powers, [1, 2, 5] if high < 60 * low else [1, 3]).ravel()
    if high < 5 * low:
        ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))]
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_minor_formatter(NullFormatter())


def check_format(path: Path) -> None:
    formats = FigureCanvasBase.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise InputError(f"{path}: not the name of a picture. End it in .pdf, .png or .svg.")
