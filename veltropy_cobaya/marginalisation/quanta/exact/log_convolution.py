"""The last resort, for observed counts that no tilt makes probable.

They can lie in a deep valley between "no quantum is seen" and "one floods the detector". The convolutions
are then done in logarithms, which cannot underflow but cost an exponential for every term.
"""

import numpy as np

from ....aliases import Array
from ....numerics.compiled import kernel
from ....numerics.elementary import ln_factorial, log, log_sum_exp, total_of
from .series import Box, cells_below
from .single_quantum import Quanta


@kernel
def log_convolution(quanta: Quanta, box: Box, g: Array, total: Array) -> float:
    """ln of the leading bins' backgrounds * g^beta at the observed counts. `g` and `total` are workspace."""
    terms = quanta.terms
    for cell in range(len(g)):
        for i in range(len(terms)):
            terms[i] = quanta.ln_weights[i] - total_of(quanta.w[:, i]) / quanta.beta
        rest, total[cell] = cell, 0.0
        for k in range(len(box.shape) - 1, -1, -1):
            rest, n = divmod(rest, box.shape[k])
            total[cell] += quanta.ln_backgrounds[k, n]
            if n:
                for i in range(len(terms)):
                    terms[i] += n * log(quanta.w[k, i] / quanta.beta) - ln_factorial(n)
        g[cell] = log_sum_exp(terms)
    exponent = quanta.beta
    while exponent > 0:
        if exponent % 2:
            _convolve(box, total, g)
        exponent = np.floor(exponent / 2)
        if exponent > 0:
            _convolve(box, g, g)
    return total[len(total) - 1]


@kernel
def _convolve(box: Box, a: Array, b: Array) -> None:
    """Replace a with its convolution with b, both as logarithms."""
    stride = len(a) // box.shape[0]
    for cell in range(len(a) - 1, -1, -1):
        rows, (m, _) = cell // stride + 1, cells_below(box, cell % stride)
        terms = box.forwards[: rows * m]
        for j in range(m):
            for row in range(rows):
                source = row * stride + np.int64(box.offsets[j])
                terms[j * rows + row] = a[source] + b[cell - source]
        a[cell] = log_sum_exp(terms)
