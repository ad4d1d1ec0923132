"""What a model predicts in an experiment, and mock data from it."""

import os
import secrets
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, is_number
from ..experiments.forecasts import mock, renamed_copy
from ..experiments.parsing import MAX_NAME
from ..experiments.writing import describe, write
from ..inference.mock_data import binned_signal
from ..inputs.halo_option import is_named
from ..inputs.text import flag, shown, words
from ..parameters import HUGE
from .distributions import halo_of
from .events_at_velocity import EventsAtVelocity
from .wrapper import unwrap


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
        path: a file to write it to.
        overwrite: whether that file may exist already.
    """
    if not isinstance(w, EventsAtVelocity) or len(unwrap(w).experiments) != 1:
        raise InputError(
            f"w is {shown(w)}. Give an EventsAtVelocity of one experiment: each has its own mock."
        )
    model, sigma = unwrap(w), w.sigma if sigma is None else sigma
    if not is_number(sigma, 0, HUGE):
        raise InputError(f"sigma is {shown(sigma)}. Give a size of {w.coupling}, from 0 up.")
    (experiment,), seed = model.experiments, _seed(seed, flag(asimov, "asimov"))
    name = words(f"{experiment.name}_mock" if name is None else name, "name", MAX_NAME)
    halo = halo_of(velocity_dist)
    binned, signal = binned_signal(model, halo, sigma, for_events=seed is not None)
    counts = "Asimov counts" if seed is None else f"Poisson counts (seed {seed})"
    about = (
        f"Mock data, not real: {counts} for {experiment.name}, with {signal.sum():.6g} signal events expected"
    )
    if sigma:
        shape = {name: value for name, value in halo.shape.items() if name not in halo.ignored}
        values = model.given | model.couplings.at(sigma) | shape
        about += " at " + ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
        about += f"; halo: {halo.option.lower() if is_named(halo.option) else 'a table or function'}"
    made = renamed_copy(mock(experiment, binned, signal, model.values, seed), name)
    description = describe(replace(made, description=about + "."))
    if path is not None:
        write(description, Path(path).expanduser(), flag(overwrite, "overwrite"))
    return description


def _seed(seed: Any, asimov: bool) -> int | None:
    if seed is None:
        return None if asimov else secrets.randbelow(10**9)
    if asimov:
        raise InputError("Asimov counts are not random, and take no seed. Leave it out.")
    if not is_number(seed, 0, whole=True):
        raise InputError(f"seed is {shown(seed)}. Give a whole number, from 0 up.")
    return int(seed)
