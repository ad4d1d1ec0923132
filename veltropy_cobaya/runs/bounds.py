"""The bounds of a chain's columns, where the run's own record leaves them out."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from getdist import cobaya_interface

from ..aliases import Array
from ..parameters import HUGE, Parameter

Range = tuple[float, float, bool]  # lowest, highest, and whether it is periodic


def ranges(
    columns: Mapping[str, Array], params: Mapping[str, Any], ours: Mapping[str, Parameter]
) -> dict[str, Range]:
    """The narrowest of what the run states, what is physical, and what the priors leave a derived value."""
    found = {name: stated(params.get(name) or {}) for name in columns}
    sampled = [name for name in columns if "prior" in (params.get(name) or {})]
    for name, column in columns.items():
        bounds = [found[name][:2]]
        if name in ours:
            bounds.append((ours[name].lowest, ours[name].highest))
        if name.startswith("n_signal_"):
            bounds.append((0.0, math.inf))
        if name not in sampled:
            for other in sampled:
                if image := _image(columns[other], column, found[other][:2]):
                    bounds.append((min(*image, column.min()), max(*image, column.max())))
        low, high = max(b[0] for b in bounds), min(b[1] for b in bounds)
        found[name] = (-math.inf if low <= -HUGE else low, math.inf if high >= HUGE else high, found[name][2])
    return found


def log_uniform(columns: Mapping[str, Array], params: Mapping[str, Any]) -> set[str]:
    """The columns with a log-uniform prior: their own, or by being an exponential or a power of another."""
    priors = {name: params[name]["prior"] for name in columns if "prior" in (params.get(name) or {})}
    found, flat = set(), []
    for name, prior in priors.items():
        dist = prior.get("dist", "uniform") if isinstance(prior, Mapping) else "uniform"
        if dist in ("loguniform", "reciprocal") and not prior.get("loc") and columns[name].min() > 0:
            found.add(name)
            flat.append(np.log(columns[name]))
        elif dist == "uniform":
            flat.append(columns[name])
    for name in columns.keys() - priors.keys():
        if any(_line(x, columns[name], np.log) and not _line(x, columns[name], np.positive) for x in flat):
            found.add(name)
    return found


def stated(info: Mapping[str, Any]) -> Range:
    """The range of a parameter's prior, or the one given for a derived parameter."""
    prior = info.get("prior")
    if isinstance(prior, Mapping) and not {"min", "max"} & prior.keys():
        info = {**info, "prior": {"loc": 0, **prior}}  # GetDist fails on a prior with neither
    low, high, periodic = cobaya_interface.get_range(info)
    return -math.inf if low is None else float(low), math.inf if high is None else float(high), periodic


def _image(x: Array, y: Array, ends: tuple[float, float]) -> tuple[float, ...]:
    """The values of y at the ends of x, if y is a linear or exponential function of x, or a power of it."""
    with np.errstate(all="ignore"):
        for of_x, of_y, back in (
            (np.positive, np.positive, np.positive),
            (np.positive, np.log, np.exp),
            (np.log, np.log, np.exp),
        ):
            line = _line(of_x(x), y, of_y)
            if line and not np.isnan(of_x(ends)).any():
                return tuple(back(line[0] + line[1] * of_x(ends)).tolist())
    return ()


def _line(x: Array, y: Array, function: np.ufunc) -> tuple[float, float] | None:
    """The intercept and slope of a function of y against x, if it is a straight line.

    The rows tell, so that the run's formulas need not be evaluated.
    """
    step = len(x) // 200 + 1
    x, y = x[::step], y[::step]
    if len(np.unique(x)) < 4:
        return None
    with np.errstate(all="ignore"):
        z = function(y)
        slope = np.mean((x - x.mean()) * (z - z.mean())) / x.var()
        return (z.mean() - slope * x.mean(), slope) if np.ptp(z - slope * x) < 1e-5 * np.ptp(z) else None
