"""Default halos: the distribution from which each quantum draws its speed. Speeds are in km/s.

A quantum's speed is galactic when the halo is taken to be isotropic, and in the lab frame otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..numerics.compiled import kernel
from ..numerics.elementary import log
from ..parameters import Point
from .gaussians import ln_maxwellian, ln_shm_plus_plus

MAXWELLIAN, SHM_PLUS_PLUS, GALACTIC_TABLE, LAB_TABLE = range(4)
_AT_REST = 1e-6  # the boost's formulas divide by v_lab


class Halo(NamedTuple):
    """A default halo. Only a table uses the arrays."""

    kind: int
    table: Array = np.zeros((3, 0))  # speeds, their density f, and the integral of f / v above each
    corners: Array = np.zeros(0)  # speeds between which the table is smooth

    @property
    def why_not_isotropic(self) -> str | None:
        return {
            SHM_PLUS_PLUS: "SHM++ holds the Gaia Sausage, which is not isotropic in the galactic frame",
            LAB_TABLE: "a table of lab-frame speeds is not known to be isotropic in the galactic frame",
        }.get(self.kind)


def tabulated(speeds: Array, density: Array, lab_frame: bool) -> Halo:
    """The halo whose speed density is linear between these sorted rows, and zero outside them."""
    seen = np.flatnonzero(density)
    rows = slice(max(seen[0] - 1, 0), seen[-1] + 2)
    v, f = speeds[rows], density[rows] / density.max()
    width = np.diff(v)
    slope = np.divide(np.diff(f), width, out=np.zeros_like(width), where=width > 0)
    pieces = (f[:-1] - slope * v[:-1]) * np.log1p(width / np.maximum(v[:-1], _AT_REST)) + slope * width
    above = np.append(np.cumsum(pieces[::-1])[::-1], 0.0)
    corners = np.unique([v[0], *_corners(v, f), v[-1]])
    return Halo(LAB_TABLE if lab_frame else GALACTIC_TABLE, np.array([v, f, above]), corners)


def _corners(v: Array, f: Array) -> list[float]:
    """Rows that cut a table into pieces so smooth that the quadrature can overlook no stream in them."""
    if len(v) <= 2 or v[0] == v[-1]:
        return []
    if len(v) > 6:
        x, y = np.append(v, (v[1:] + v[:-1]) / 2), np.append(f, (f[1:] + f[:-1]) / 2)
        basis = np.polynomial.legendre.legvander(2 * (x - v[0]) / (v[-1] - v[0]) - 1, 8)
        if np.abs(basis @ np.linalg.lstsq(basis, y, rcond=None)[0] - y).max() <= 3e-4 * f.mean():
            return []
    middle = len(v) // 2
    return [*_corners(v[: middle + 1], f[: middle + 1]), v[middle], *_corners(v[middle:], f[middle:])]


def most_breakpoints(halo: Halo) -> int:
    return 2 * len(halo.corners) + 5


@kernel
def breakpoints(halo: Halo, isotropic: bool, point: Point, out: Array) -> int:
    """Write the speeds where the density starts, ends, peaks or bends, and return how many there are."""
    v_lab = max(point.v_lab, _AT_REST)
    n = len(halo.corners)
    for i in range(n):
        out[i] = halo.corners[i]
    if n == 0:
        out[0], out[1], n = 0.0, point.v_esc, 2
    if isotropic or halo.kind == LAB_TABLE:
        return n
    low, high = out[0], out[n - 1]
    for i in range(n):
        out[i], out[n + i] = abs(out[i] - v_lab), out[i] + v_lab
    out[2 * n] = max(v_lab - high, low - v_lab, 0.0)
    if len(halo.corners) == 0 and point.v0 > point.v_esc / 5:
        out[0] = out[n] = out[2 * n]  # only a cold halo needs its peak, at v_lab, pointed out
    return 2 * n + 1


@kernel
def ln_density(halo: Halo, isotropic: bool, point: Point, speeds: Array, out: Array) -> None:
    """Write ln of the density of a quantum's speed in km/s, up to a constant, within the breakpoints.

    The Maxwellian's is v^2 exp(-v^2 / v0^2) below v_esc (arXiv:1809.02323, section 1). A table's density f(v)
    becomes, in the lab frame, u times the integral of f(v) / v from |u - v_lab| to u + v_lab.
    """
    v0, v_esc, v_lab = point.v0, point.v_esc, max(point.v_lab, _AT_REST)
    if halo.kind == SHM_PLUS_PLUS:
        ln_shm_plus_plus(speeds, v0, v_esc, v_lab, out)
    elif halo.kind == MAXWELLIAN and isotropic:
        for i in range(len(speeds)):
            out[i] = 2 * log(speeds[i]) - (speeds[i] * (1 / v0)) ** 2
    elif halo.kind == MAXWELLIAN:
        for i in range(len(speeds)):
            out[i] = ln_maxwellian(speeds[i], v0, v_esc, v_lab)
    elif isotropic or halo.kind == LAB_TABLE:
        for i in range(len(speeds)):
            out[i] = log(_read(halo.table, speeds[i])[0])
    else:
        for i in range(len(speeds)):
            u = speeds[i]
            out[i] = log(u * (_read(halo.table, abs(u - v_lab))[1] - _read(halo.table, u + v_lab)[1]))


@kernel
def _read(table: Array, v: float) -> tuple[float, float]:
    """A table's density f at a speed, and the integral of f / v above it."""
    speeds, density, above = table[0], table[1], table[2]
    v = max(v, speeds[0], _AT_REST)
    low, high = 0, len(speeds) - 1
    if v >= speeds[high]:
        return 0.0, 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if speeds[middle] <= v else (low, middle)
    slope = (density[high] - density[low]) / (speeds[high] - speeds[low])
    rest = speeds[high] - v
    f = density[high] - slope * rest
    return f, above[high] + (f - slope * v) * math.log1p(rest / v) + slope * rest
