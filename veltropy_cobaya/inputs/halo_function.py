"""A user's function of galactic speed and direction, as a table for the pipeline."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import trapezoid

from ..aliases import Array
from ..errors import InputError
from ..physics.halos import Halo, tabulated

FASTEST = 3000.0  # km/s; the function is not looked at beyond this
_ROWS = 3001
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)
_AZIMUTHS = (np.arange(32) + 0.5) * np.pi / 16


class HaloFunction:
    """f(v), f(v, cos_theta) or f(v, cos_theta, phi): a density in those variables, v in km/s."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._arguments = function, _count_arguments(function)
        self._azimuths = _AZIMUTHS if self._arguments == 3 else _AZIMUTHS[:1]
        self._tables: dict[float | None, Halo] = {}
        self._speeds = np.linspace(*self._support(), _ROWS)
        self._speed_density = self._mean(self._speeds[:, None], _NODES) @ _WEIGHTS
        v = self._speeds[::10, None]
        self._isotropic = all(
            np.allclose(2 * self._call(v, _NODES, phi), self._speed_density[::10, None], rtol=1e-9, atol=0)
            for phi in self._azimuths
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
        u = np.linspace(max(v_lab - fastest, slowest - v_lab, 0), fastest + v_lab, _ROWS)
        low, high = np.maximum(abs(u - v_lab), slowest), np.minimum(u + v_lab, fastest)
        half = np.maximum(high - low, 0) / 2
        v = np.maximum(low[:, None] + half[:, None] * (1 + _NODES), 1e-9)
        cos_theta = ((u[:, None] ** 2 - v**2 - v_lab**2) / (2 * v * v_lab)).clip(-1, 1)
        density = u / v_lab * half * ((self._mean(v, cos_theta) / v) @ _WEIGHTS)
        if abs(trapezoid(density, u) / trapezoid(self._speed_density, self._speeds) - 1) > 1e-3:
            raise InputError(
                "The halo's function has features too sharp to integrate. Smooth them over a few km/s, "
                "or give a table of lab-frame speeds."
            )
        return u, density

    def _support(self) -> tuple[float, float]:
        """The speeds between which there is any density, found closely enough to keep a sharp edge sharp."""
        v, step = np.linspace(0, FASTEST, 6001, retstep=True)
        cosines = np.linspace(-1, 1, 41)
        density = self._mean(v[:, None], cosines).max(axis=1)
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
                if end + stride >= 0 and self._mean(np.array([[end + stride]]), cosines).max() > floor:
                    end += stride
            ends.append(end)
        return ends[0], ends[1]

    def _mean(self, v: Array, cos_theta: Array) -> Array:
        """The function averaged over phi, which a detector that sees no direction cannot tell."""
        total = sum(self._call(v, cos_theta, phi) for phi in self._azimuths)
        return np.divide(total, len(self._azimuths))

    def _call(self, v: Array, cos_theta: Array, phi: float) -> Array:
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


def _count_arguments(function: Callable[..., Any]) -> int:
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind in positional]
    count = sum(p.default is p.empty or p.name in ("cos_theta", "phi") for p in parameters)
    if count not in (1, 2, 3):
        raise InputError(
            "The halo's function must take (v), (v, cos_theta) or (v, cos_theta, phi). Wrap it so."
        )
    return count
