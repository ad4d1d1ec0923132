"""Distributions of counts in several bins, cut at the observed counts, and their convolutions.

A series is a flat array in C order over the box 0 <= n_k < shape[k]. All its terms are positive, so
nothing cancels.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import Array, inlined, kernel
from ..elementary import dot, largest

NEGLIGIBLE = 1e-150  # of the largest term; products of what is kept are then never subnormal, and slow


class Box(NamedTuple):
    """The shape of a series, and room to convolve in: arrays as long as a series."""

    shape: Array
    offsets: Array
    left: Array
    right: Array


@kernel
def rescale(series: Array) -> float:
    """Divide by the largest term, and return its ln."""
    top = largest(series)
    if top != 1:
        for i in range(len(series)):
            series[i] = series[i] / top
    for i in range(len(series)):
        series[i] = series[i] if series[i] > NEGLIGIBLE else 0.0
    return math.log(top) if top != 1 else 0.0


@kernel
def power(box: Box, series: Array, exponent: float, out: Array) -> float:
    """Convolve a series with itself a whole number of times, by squaring. Returns ln of the scale of `out`."""
    for i in range(len(series)):
        out[i] = series[i]
    ln_scale = 0.0
    bit = 1.0
    while 2 * bit <= exponent:
        bit *= 2
    exponent -= bit
    while bit > 1:
        bit /= 2
        ln_scale = 2 * ln_scale + convolve(box, out, out, True)
        if exponent >= bit:
            exponent -= bit
            ln_scale += convolve(box, out, series, False)
    return ln_scale


@kernel
def convolve(box: Box, a: Array, b: Array, square: bool) -> float:
    """Replace a with its rescaled convolution with b, and return ln of the scale. `square` says that b is a.

    For each cell of the minor axes, the terms that feed it are gathered so that every sum along the first
    axis is one contiguous scalar product. Working from the far corner leaves the inputs intact.
    """
    rows = box.shape[0]
    stride = len(a) // rows
    a_low, a_high = _occupied_rows(a, stride)
    b_low, b_high = _occupied_rows(b, stride)
    for cell in range(stride - 1, -1, -1):
        m = _cells_below(box, cell)
        size = rows * m
        _gather(a if square else b, stride, box.offsets[:m], box.left[:size])
        forwards, backwards = box.left[:size], box.right[:size]
        for i in range(size):
            backwards[i] = forwards[np.uint64(size - 1 - i)]
        if not square:
            _gather(a, stride, box.offsets[:m], forwards)
        for row in range(rows):
            start, end = max(a_low, row - b_high) * m, (min(a_high, row - b_low) + 1) * m
            left, right = box.left[start:], box.right[size - (row + 1) * m + start :]
            n = max(end - start, 0)
            if square:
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
        box.left[i], series[i] = series[i], 0.0
    for n in range(box.shape[axis]):
        term = factor[n]
        if term > NEGLIGIBLE:
            for block in range(0, len(series), length):
                source, target = box.left[block:], series[block + n * stride : block + length]
                for i in range(len(target)):
                    target[i] += term * source[i]


@inlined
def _gather(series: Array, stride: int, offsets: Array, out: Array) -> None:
    """Copy the cells at these offsets from every row."""
    m = np.uint64(len(offsets))
    for j in range(m):
        source, target = offsets[j], j
        while target < np.uint64(len(out)):
            out[target] = series[source]
            source, target = source + np.uint64(stride), target + m


@kernel
def _occupied_rows(series: Array, stride: int) -> tuple[int, int]:
    low, high = 0, len(series) - 1
    while low < high and series[low] == 0:
        low += 1
    while high > low and series[high] == 0:
        high -= 1
    return low // stride, high // stride


@kernel
def _cells_below(box: Box, cell: int) -> int:
    """List in order the cells of the minor axes that exceed this one on no axis; return their number."""
    box.offsets[0] = 0
    m = stride = 1
    for axis in range(len(box.shape) - 1, 0, -1):
        count, cell = np.int64(np.uint32(cell) % np.uint32(box.shape[axis])), np.int64(np.uint32(cell) // np.uint32(box.shape[axis]))
        for j in range(m * count):
            box.offsets[m + j] = box.offsets[j] + np.uint64(stride)
        m *= count + 1
        stride *= box.shape[axis]
    return m
