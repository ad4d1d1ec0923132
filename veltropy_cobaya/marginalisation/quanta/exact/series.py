"""Distributions of counts in several bins, cut at the observed counts, and their convolutions.

A series is a flat array in C order over the box 0 <= n_k < shape[k]. All its terms are positive, so
nothing cancels.
"""

import math
from typing import NamedTuple

import numpy as np

from ....aliases import Array
from ....numerics.compiled import inlined, kernel
from ....numerics.elementary import dot, largest, total_of

NEGLIGIBLE = 1e-150  # of the largest term; it keeps slow, subnormal numbers out of the products


class Box(NamedTuple):
    """The shape of a series, and workspace to convolve in."""

    shape: Array
    offsets: Array  # of the cells that `cells_below` lists
    forwards: Array  # one factor's terms at those cells
    backwards: Array  # the other's, reversed
    weighted: Array  # a series times each cell's total count
    counted: Array  # its terms at those cells


@inlined
def unless_negligible(value: float) -> float:
    """The value, or 0 if it is below NEGLIGIBLE."""
    return value if value > NEGLIGIBLE else 0.0


@kernel
def rescale(series: Array) -> float:
    """Divide by the largest term, and return its ln."""
    top = largest(series)
    if top != 1:
        for i in range(len(series)):
            series[i] = series[i] / top
    for i in range(len(series)):
        series[i] = unless_negligible(series[i])
    return math.log(top) if top != 1 else 0.0


@kernel
def recurrence_is_safe(box: Box, series: Array, exponent: float) -> bool:
    """Whether `power_by_recurrence` would neither cancel nor overflow."""
    counts = 0
    for size in box.shape:
        counts += size - 1
    return exponent >= counts and series[0] == 1 and exponent * math.log1p(total_of(series[1:])) < 300


@kernel
def power_by_recurrence(box: Box, series: Array, exponent: float, out: Array) -> None:
    """Convolve a series g, whose first term is 1, with itself `exponent` times, in one pass.

    This is J. C. P. Miller's recurrence for the power h of a series. With |n| the total count,

        |n| h(n) = sum over j > 0 of ((exponent + 1) |j| - |n|) g(j) h(n - j).
    """
    rows, stride, weighted = box.shape[0], len(series) // box.shape[0], box.weighted
    weighted[0], cells = 0.0, 1
    for axis in range(len(box.shape) - 1, -1, -1):
        for i in range(cells * (box.shape[axis] - 1)):
            weighted[cells + i] = weighted[i] + 1
        cells *= box.shape[axis]
    for i in range(len(series)):
        out[i], weighted[i] = 0.0, weighted[i] * series[i]
    for cell in range(stride):
        m, minor_counts = cells_below(box, cell)
        size = rows * m
        plain, counted, backwards = box.forwards[:size], box.counted[:size], box.backwards[:size]
        _gather_backwards(out, stride, box.offsets[:m], plain, backwards)
        _gather(series, stride, box.offsets[:m], plain)
        _gather(weighted, stride, box.offsets[:m], counted)
        for row in range(rows):
            n, known = row + minor_counts, backwards[(rows - 1 - row) * m :]
            term = (exponent + 1) / n * dot(known, counted) - dot(known, plain) if n else 1.0
            out[row * stride + cell] = known[0] = term


@kernel
def power_by_squaring(box: Box, series: Array, exponent: float, out: Array) -> float:
    """Convolve a series with itself a whole number of times. Returns ln of the scale of `out`."""
    for i in range(len(series)):
        out[i] = series[i]
    ln_scale = 0.0
    bit = 1.0
    while 2 * bit <= exponent:
        bit *= 2
    exponent -= bit
    while bit > 1:
        bit /= 2
        ln_scale = 2 * ln_scale + convolve(box, out, out)
        if exponent >= bit:
            exponent -= bit
            ln_scale += convolve(box, out, series)
    return ln_scale


@kernel
def convolve(box: Box, a: Array, b: Array) -> float:
    """Replace a with its rescaled convolution with b, and return ln of the scale.

    For each cell of the minor axes, the terms that feed it are gathered so that every sum along the first
    axis is one contiguous scalar product. Working from the far corner leaves the inputs intact.
    """
    rows, stride, square = box.shape[0], len(a) // box.shape[0], a is b
    a_low, a_high = _occupied_rows(a, stride)
    b_low, b_high = _occupied_rows(b, stride)
    for cell in range(stride - 1, -1, -1):
        m, _ = cells_below(box, cell)
        forwards, backwards = box.forwards[: rows * m], box.backwards[: rows * m]
        _gather_backwards(b, stride, box.offsets[:m], forwards, backwards)
        if not square:
            _gather(a, stride, box.offsets[:m], forwards)
        for row in range(rows):
            start, end = max(a_low, row - b_high) * m, (min(a_high, row - b_low) + 1) * m
            left, right, n = forwards[start:], backwards[(rows - 1 - row) * m + start :], max(end - start, 0)
            if square:  # the sum is symmetric about its middle
                total = 2 * dot(left[: n // 2], right) + (left[n // 2] ** 2 if n % 2 else 0.0)
            else:
                total = dot(left[:n], right)
            a[row * stride + cell] = total
    return rescale(a)


@kernel
def convolve_axis(box: Box, series: Array, axis: int, factor: Array) -> None:
    """Convolve a series, in place, with a distribution of the counts in one bin."""
    stride = 1
    for later in range(axis + 1, len(box.shape)):
        stride *= box.shape[later]
    length = stride * box.shape[axis]
    for i in range(len(series)):
        box.forwards[i], series[i] = series[i], 0.0
    for n in range(box.shape[axis]):
        term = factor[n]
        if term > NEGLIGIBLE:
            for block in range(0, len(series), length):
                source, target = box.forwards[block:], series[block + n * stride : block + length]
                for i in range(len(target)):
                    target[i] += term * source[i]


@kernel
def _gather_backwards(series: Array, stride: int, offsets: Array, forwards: Array, backwards: Array) -> None:
    """As `_gather`, with a reversed copy."""
    _gather(series, stride, offsets, forwards)
    for i in range(len(forwards)):
        backwards[i] = forwards[np.uint64(len(forwards) - 1 - i)]


@kernel
def _gather(series: Array, stride: int, offsets: Array, out: Array) -> None:
    """Copy the cells at these offsets from every row."""
    m = np.uint64(len(offsets))
    for j in range(len(offsets)):
        source, target = offsets[j], np.uint64(j)
        while target < np.uint64(len(out)):
            out[target] = series[source]
            source, target = source + np.uint64(stride), target + m


@kernel
def _occupied_rows(series: Array, stride: int) -> tuple[int, int]:
    """The first and last counts on the first axis that have any term."""
    low, high = 0, len(series) - 1
    while low < high and series[low] == 0:
        low += 1
    while high > low and series[high] == 0:
        high -= 1
    return low // stride, high // stride


@kernel
def cells_below(box: Box, cell: int) -> tuple[int, int]:
    """List in order the cells of the minor axes that exceed this one on no axis.

    Returns their number, and this cell's total count.
    """
    box.offsets[0] = 0
    m, stride, counts = 1, 1, 0
    for axis in range(len(box.shape) - 1, 0, -1):
        cell, count = divmod(cell, box.shape[axis])
        for n in range(1, count + 1):
            for j in range(m):
                box.offsets[np.uint64(n * m + j)] = box.offsets[j] + np.uint64(n * stride)
        m, stride, counts = m * (count + 1), stride * box.shape[axis], counts + count
    return m, counts
