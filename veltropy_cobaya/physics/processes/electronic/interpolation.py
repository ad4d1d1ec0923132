"""The events function w = prefactor * N(u) / u, from the splines of `speed_grid`."""

import numpy as np

from ....aliases import Array
from ....numerics.compiled import inlined, kernel
from ..rate_factors import CANCELLATION
from .energy_cells import ElectronicTables
from .speed_grid import INTEGRAL, SLOPE, VALUE, SpeedGrids, least_speed


@kernel
def add_events(
    tables: ElectronicTables, grids: SpeedGrids, speeds: Array, averaged: bool, v_lab: float, w: Array
) -> None:
    for b in range(len(tables.blocks)):
        state, rows, curves = grids.states[b], grids.rows[b, : tables.blocks[b].bins], grids.curves[b]
        for i in range(len(speeds)):
            centre, half = (max(speeds[i], v_lab), min(speeds[i], v_lab)) if averaged else (speeds[i], 0.0)
            if not centre + half > state.threshold:
                continue
            grid, integrated = grids.speeds[b, : state.speeds - 1], half > CANCELLATION * centre
            upper, upper_basis = _locate(grid, centre + half, integrated)
            lower, lower_basis = (
                _locate(grid, centre - half, integrated) if integrated else (upper, upper_basis)
            )
            for k in range(len(rows)):
                count = _spline(curves, upper, k, upper_basis)
                if integrated:
                    count += curves[upper, INTEGRAL, k] - curves[lower, INTEGRAL, k]
                    count = (count - _spline(curves, lower, k, lower_basis)) / (2 * half)
                w[rows[k], i] += state.scale / centre * max(count, 0.0)


@inlined
def _locate(grid: Array, u: float, integrated: bool) -> tuple[int, tuple[float, float, float, float]]:
    """The step that holds u, and there Hermite's four cubics, or their integrals from its start."""
    low, high = 0, len(grid) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if grid[middle] <= u else (low, middle)
    h = grid[high] - grid[low]
    t = max(u - grid[low], 0.0) / h
    if integrated:
        rise, cube = h * t**3 * (1 - t / 2), (h * t) ** 2 * t
        return low, (h * t - rise, (h * t) ** 2 / 2 + cube * (t / 4 - 2 / 3), rise, cube * (t / 4 - 1 / 3))
    rise = t * t * (3 - 2 * t)
    return low, (1 - rise, h * t * (1 - t) ** 2, rise, h * t * t * (t - 1))


@inlined
def _spline(curves: Array, j: int, k: int, basis: tuple[float, float, float, float]) -> float:
    start = basis[0] * curves[j, VALUE, k] + basis[1] * curves[j, SLOPE, k]
    return start + basis[2] * curves[j + 1, VALUE, k] + basis[3] * curves[j + 1, SLOPE, k]


@kernel
def thresholds(tables: ElectronicTables, grids: SpeedGrids, shift: float, out: Array) -> tuple[float, int]:
    lowest, n = np.inf, 0
    for b in range(len(tables.blocks)):
        state = grids.states[b]
        lowest = min(lowest, state.threshold)
        for energy in tables.threshold_energies[b, : tables.blocks[b].thresholds]:
            out[n] = least_speed(tables, b, state.mu, energy) - shift if state.scale > 0 else np.inf
            n += 1
    return lowest, len(grids.counts)
