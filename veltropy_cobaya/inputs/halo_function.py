"""A user's function of galactic speed and direction, as a table for the pipeline."""

import inspect
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid

from ..aliases import Array
from ..errors import InputError
from ..physics.halos import Halo, tabulated

FASTEST = 3000.0  # km/s; the function is not looked at beyond this
_ROWS, _NODES, _AZIMUTHS = 3001, 200, 32  # of the first grid in speed, in cos_theta and in phi
_MOST_ROWS, _MOST_POINTS = 50_000, 200_000_000
_CHUNK = 200_000  # points in one call of the function
# A grid is kept if half of it gives each integral of `_above` to this share of it, plus that of the largest.
_ACCURACY, _FAR_TAIL = 2e-3, 1e-5
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval most evenly
_TOO_SHARP = (
    "The halo's function has features too sharp to integrate. Smooth them over a few km/s, "
    "or give a table of lab-frame speeds."
)

# From a column of speeds and a row of nodes in (-1, 1): the v and cos_theta to look at, and the Jacobian.
Path = Callable[[Array, Array], tuple[Array, Array, Array | float]]


class HaloFunction:
    """f(v), f(v, cos_theta) or f(v, cos_theta, phi): a density in those variables, v in km/s."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._arguments = function, _count_arguments(function)
        self._azimuths = _AZIMUTHS if self._arguments == 3 else 1
        self._tables: dict[float | None, Halo] = {}
        self._speeds, self._speed_density = self._integrate(lambda v, x: (v, x, 1.0), *self._support())
        v, cosines = self._speeds[:: 10 * (len(self._speeds) - 1) // (_ROWS - 1), None], _fejer(_NODES)[0]
        reference = self._call(v, cosines[:1], 0.0)
        self._isotropic = all(
            np.allclose(values, reference, rtol=1e-9, atol=0)
            for values in self._around(v, cosines, self._azimuths)
        )

    def tabulate(self, v_lab: float, isotropic: bool | None) -> Halo:
        """A galactic table if the function is isotropic, else one in the frame of a detector this fast."""
        if isotropic and not self._isotropic:
            raise InputError(
                "isotropic cannot be true: the halo's function depends on direction in the galactic frame. "
                "Set isotropic to false."
            )
        key = None if self._isotropic else v_lab
        if key not in self._tables:
            in_lab = not self._isotropic and v_lab > 0
            speeds, density = self._boosted(v_lab) if in_lab else (self._speeds, self._speed_density)
            self._tables[key] = tabulated(speeds, density, lab_frame=not self._isotropic)
        return self._tables[key]

    def _boosted(self, v_lab: float) -> tuple[Array, Array]:
        """Lab speeds u and their density: f u / (v v_lab), at the angle that gives u, integrated over v."""
        slowest, fastest = self._speeds[[0, -1]]

        def path(u: Array, x: Array) -> tuple[Array, Array, Array]:
            low, high = np.maximum(abs(u - v_lab), slowest), np.minimum(u + v_lab, fastest)
            half = np.maximum(high - low, 0) / 2
            v = np.maximum(low + half * (1 + x), 1e-9)
            return v, ((u**2 - v**2 - v_lab**2) / (2 * v * v_lab)).clip(-1, 1), u / v_lab * half / v

        u, density = self._integrate(path, max(v_lab - fastest, slowest - v_lab, 0), fastest + v_lab)
        if abs(trapezoid(density, u) / trapezoid(self._speed_density, self._speeds) - 1) > _ACCURACY:
            raise InputError(_TOO_SHARP)
        return u, density

    def _integrate(self, path: Path, low: float, high: float) -> tuple[Array, Array]:
        """Speeds from low to high, and the integral along the path at each. Grids double until they serve."""
        sizes = np.array([_ROWS - 1, _NODES, self._azimuths])
        while sizes[0] < _MOST_ROWS and sizes.prod() < _MOST_POINTS:
            speeds = np.linspace(low, high, sizes[0] + 1)
            parts = np.array_split(speeds[:, None], sizes[0] * sizes[1] // _CHUNK + 1)
            density, *coarser = np.hstack([self._estimates(path, part, *sizes[1:]) for part in parts])
            right = _above(density)
            is_short = np.array(
                [
                    np.any(np.abs(_above(other) - right) > _ACCURACY * right + _FAR_TAIL * right[-1])
                    for other in (np.interp(speeds, speeds[::2], density[::2]), *coarser)
                ]
            )
            if right[-1] > 0 and not is_short.any():
                return speeds, density
            sizes = sizes * np.where(is_short | (right[-1] == 0), 2, 1)
        raise InputError(_TOO_SHARP)

    def _estimates(self, path: Path, speeds: Array, nodes: int, azimuths: int) -> Array:
        """The integral at a column of speeds: from all points, half the nodes and half the azimuths."""
        x, weights = _fejer(nodes)
        v, cos_theta, jacobian = path(speeds, x)
        halves = np.zeros((min(azimuths, 2), len(speeds), len(x)))
        for k, values in enumerate(self._around(v, cos_theta, azimuths)):
            halves[k % 2] += values
        halves *= jacobian * len(halves) / azimuths
        mean = halves.mean(axis=0)
        return np.array([mean @ weights, mean[:, 1::2] @ _fejer(nodes // 2)[1], halves[0] @ weights])

    def _support(self) -> tuple[float, float]:
        """The speeds between which there is any density, found closely enough to keep a sharp edge sharp."""
        v, step = np.linspace(0, FASTEST, 6001, retstep=True)
        # Each speed is looked at from other angles, so that a narrow stream cannot hide between them.
        cosines = np.cos(np.pi / 40 * (np.arange(41) + np.arange(len(v))[:, None] * _GOLDEN % 1))
        density = np.max([f.max(axis=1) for f in self._around(v[:, None], cosines, self._azimuths)], axis=0)
        floor = 1e-30 * density.max()
        inside = v[density > floor]
        if not len(inside) or density[-1] > 1e-9 * density.max():
            raise InputError(
                f"The halo's function must be positive somewhere, and vanish below {FASTEST:g} km/s. "
                "Give it speeds in km/s, and an escape speed."
            )
        ends = []
        for end, stride in ((inside[0], -step), (inside[-1], step)):
            for _ in range(30):
                stride /= 2
                beyond = self._around(np.array([[max(end + stride, 0)]]), cosines[0], self._azimuths)
                if end + stride >= 0 and np.max(list(beyond)) > floor:
                    end += stride
            ends.append(end)
        return ends[0], ends[1]

    def _around(self, v: Array, cos_theta: Array, azimuths: int) -> Iterator[Array]:
        """The function at evenly spaced phi. Each point starts from its own, so that their errors cancel."""
        rows, columns = np.indices(np.broadcast_shapes(v.shape, cos_theta.shape))
        start = (rows * _GOLDEN + columns * 2**0.5) % 2
        return (self._call(v, cos_theta, 2 * np.pi * ((start + k) / azimuths % 1)) for k in range(azimuths))

    def _call(self, v: Array, cos_theta: Array, phi: Array | float) -> Array:
        shape = np.broadcast_shapes(v.shape, cos_theta.shape)
        arguments = np.broadcast_arrays(*(v, cos_theta, phi)[: self._arguments])
        try:
            values = self._function(*arguments)
        except (TypeError, ValueError):  # written for single numbers
            values = np.vectorize(self._function, otypes=[float])(*arguments)
        values = np.broadcast_to(np.asarray(values, float), shape)
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(
                "The halo's function gave a negative or non-finite value. Return a density, or 0."
            )
        return values


@cache
def _fejer(intervals: int) -> tuple[Array, Array]:
    """The nodes and weights of Fejer's second rule on (-1, 1). Every other node is one of half the rule."""
    theta, odd = np.pi * np.arange(1, intervals) / intervals, np.arange(1, intervals, 2)
    return np.cos(theta), 4 / intervals * np.sin(theta) * sum(np.sin(k * theta) / k for k in odd)


def _above(density: Array) -> Array:
    """For each row's v_min from the fastest down, the integral of (v - v_min) f(v) above it, in any unit.

    A signal is a smooth sum of such integrals.
    """
    return cumulative_trapezoid(density[::-1]).cumsum()


def _count_arguments(function: Callable[..., Any]) -> int:
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind in positional]
    count = sum(p.default is p.empty or p.name in ("cos_theta", "phi") for p in parameters)
    if count not in (1, 2, 3):
        raise InputError(
            "The halo's function must take (v), (v, cos_theta) or (v, cos_theta, phi). Wrap it so."
        )
    return count
