"""What a model predicts in an experiment, and mock data from it."""

import math
import os
import secrets
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Array
from ..errors import InputError
from ..experiments.experiment import Experiment
from ..experiments.forecasts import imagined, mock
from ..experiments.parsing import MAX_NAME
from ..experiments.writing import describe, write
from ..inputs.halo import NAMED_HALOS
from ..inputs.text import flag, shown, words
from .distributions import MB, VelocityDistribution
from .events import EventsAtVelocity

_BIN_SHARE = 0.005  # the most of the signal, or of the background, in a bin in which mock events are drawn


class Prediction(NamedTuple):
    signal: Array  # in each bin of `experiment.binned`
    energies: Array  # true keV
    rates: Array  # dR/dE in events/(kg day keV)


def prediction(w: EventsAtVelocity, halo: VelocityDistribution, experiment: Experiment) -> Prediction:
    """The model of `w` in one experiment, with its spectrum until that or the experiment's response ends."""
    w = _in(w, experiment.binned)
    top = 1.2 * max(rows[-1, 0] for response in w._experiments[0].responses[0] for rows in response.values())
    coarse = np.geomspace(1e-4 * top, top, 200)
    if len(recoiling := np.flatnonzero(halo.recoil_spectrum(w, coarse))):
        top = min(top, 1.1 * coarse[recoiling[-1]])
    energies = np.linspace(0, top, 501)[1:]
    return Prediction(halo.bin_signals(w), energies, halo.recoil_spectrum(w, energies))


def mock_experiment(
    w: EventsAtVelocity,
    velocity_dist: Any = None,
    *,
    sigma: float | None = None,
    asimov: bool = False,
    seed: int | None = None,
    name: str | None = None,
    path: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """The experiment of `w` with mock counts, as a mapping that serves wherever an experiment does.

    Args:
        w: the model, in one experiment. Nuisances have the values that it fixes, and otherwise their means.
        velocity_dist: the true halo; `MB()` unless another is given.
        sigma: the size of `w.coupling`, if not `w.sigma`. At 0 there is background alone.
        asimov: give each bin its mean count, in place of a Poisson draw.
        seed: of that draw. Without one a new one is taken, and the description records it.
        name: the experiment's own with `_mock`, unless another is given.
        path: a file to write it to, which must be new unless `overwrite`.
    """
    if not isinstance(w, EventsAtVelocity) or len(w._experiments) != 1:
        raise InputError(
            f"w is {shown(w)}. Give an EventsAtVelocity of one experiment: each has its own mock."
        )
    sigma = w.sigma if sigma is None else sigma
    if isinstance(sigma, bool) or not isinstance(sigma, Real) or not 0 <= float(sigma) < math.inf:
        raise InputError(f"sigma is {shown(sigma)}. Give a size of {w.coupling}, from 0 up.")
    (experiment,), seed = w._experiments, _seed(seed, flag(asimov, "asimov"))
    name = words(f"{experiment.name}_mock" if name is None else name, "name", MAX_NAME)
    halo = velocity_dist
    if not isinstance(halo, VelocityDistribution):
        halo = MB() if halo is None else VelocityDistribution(halo)

    def signal_in(binned: Experiment) -> Array:
        if not sigma:
            return np.zeros(len(binned.bins))
        return halo.bin_signals(_in(w, binned)) * (sigma / w.sigma) ** w._mix.interaction.power

    binned, signal = experiment.binned, signal_in(experiment.binned)
    if binned is not experiment and seed is not None:
        # Events are spread evenly in each bin, which is true to their density once every bin holds little.
        while len(edges := _split(binned, signal, binned.at(w._values)[0])) > len(signal) + 1:
            signal = signal_in(binned := experiment.in_bins(edges))
    counts = "Asimov counts" if seed is None else f"Poisson counts (seed {seed})"
    about = (
        f"Mock data, not real: {counts} for {experiment.name}, with {signal.sum():.6g} signal events expected"
        + f" at {_point(w, halo, sigma)}" * bool(sigma)
    )
    made = imagined(mock(experiment, binned, signal, w._values, seed), name)
    description = describe(replace(made, description=about + "."))
    if path is not None:
        write(description, Path(path).expanduser(), flag(overwrite, "overwrite"))
    return description


def _in(w: EventsAtVelocity, experiment: Experiment) -> EventsAtVelocity:
    """The same model in another experiment."""
    return w if w._experiments == (experiment,) else EventsAtVelocity(w.mass, experiment, **w._params)


def _split(binned: Experiment, signal: Array, background: Array) -> Array:
    """The edges, with each bin cut up that holds more than its share of the signal or of the background."""
    shares = np.maximum(*(events / max(events.sum(), 1e-300) for events in (signal, background)))
    pieces = np.where(shares > _BIN_SHARE, np.ceil(2 * shares / _BIN_SHARE), 1).astype(int)
    places = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(places[-1] + 1), places, np.asarray(binned.edges))


def _seed(seed: Any, asimov: bool) -> int | None:
    if seed is None:
        return None if asimov else secrets.randbelow(10**9)
    if asimov:
        raise InputError("Asimov counts are not random, and take no seed. Leave it out.")
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed is {shown(seed)}. Give a whole number, from 0 up.")
    return int(seed)


def _point(w: EventsAtVelocity, halo: VelocityDistribution, sigma: float) -> str:
    shape = {name: value for name, value in halo._shape.items() if name not in halo._ignored}
    values = w._given | w._mix.at(sigma) | shape
    point = ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
    names = (name for name, kind in NAMED_HALOS.items() if kind == getattr(halo._halo, "kind", None))
    return f"{point}; halo: {next(names, 'a table or function')}"
