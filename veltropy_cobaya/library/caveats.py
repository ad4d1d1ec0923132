"""Why there is no limit, or why one cannot be trusted. Each caveat follows the words "At 10 GeV, "."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..errors import log
from ..experiments.experiment import Experiment
from ..experiments.resolution import FAR_BELOW
from ..physics.shielding import DEPTH, optical_depth
from ..pipeline.validity import Gauge
from ..statistics.limits import STRONGEST
from .misses import mass_range

if TYPE_CHECKING:
    from .relax import Relax
    from .treatments import Treatment

_MOST = 0.5  # of an experiment's signal
_MATTERS = 0.1  # of the signal in all experiments
_ALL_RECOILS = 1e5  # keV


def caveats(treatment: "Treatment", method: str, limit: float) -> list[str]:
    if math.isinf(limit):
        return [f"there is no limit: {_why_none(treatment, method)}"]
    return list(_doubts(treatment._relax, limit)) if limit else []


def warn_of_caveats(found: Mapping[float, Sequence[str]], beta: float) -> None:
    """Say each once, with the masses in GeV at which it holds."""
    for caveat in dict.fromkeys(caveat for own in found.values() for caveat in own):
        masses = mass_range([mass for mass, own in found.items() if caveat in own])
        log.warning("At %s%s, %s", masses, f" and beta = {beta:g}" * math.isfinite(beta), caveat)


def impossible_data(treatment: "Treatment") -> str | None:
    """Why the likelihood is zero at every sigma, if it is."""
    if treatment._scan.peak[1] > -math.inf:
        return None
    relax = treatment._relax
    bins = [(e, k) for e in relax._pipeline.experiments for k in range(len(e.bins))]
    is_reached = np.vstack(relax._default_counts({}).surveyed).max(axis=0) > 0
    names = [
        f"{e.layout.bin_name(k)} of {e.name}"
        for (e, k), x in zip(bins, is_reached)
        if e.bins[k].observed and not x
    ]
    return (
        f"no {relax._mix.name} can give the data. Neither signal nor background can explain "
        f"{names[0] if names else 'the events in bins without background'}. Give it a background."
    )


def _why_none(treatment: "Treatment", method: str) -> str:
    mix, strongest = treatment._relax._mix, treatment._reach[1]
    if method != "poisson" and (cause := impossible_data(treatment)):
        return cause
    if not strongest:
        return "the halo gives no signal, since none of its particles can cause a recoil that is counted."
    if strongest < STRONGEST:
        return f"the signal is still too faint at {mix.name} = {mix.strongest:.2g}, where the search ends."
    hiders = ["a halo that is too slow to be seen"] * (not treatment._relax._is_default)
    hiders += ["a slower Maxwellian"] * (treatment is not treatment._relax)
    hiders += ["a nuisance"] * bool(treatment._relax._nuisances.free)
    fault = "for a flat prior" if method == "bayesian" else "to reach the threshold"
    return (
        f"the likelihood levels off, or falls too slowly {fault}, since "
        f"{' or '.join(hiders) or 'the background'} can hide any signal."
    )


def _doubts(relax: "Relax", limit: float) -> Iterator[str]:
    pipeline, values = relax._pipeline, relax._pipeline.defaults | relax._values(limit)
    if optical_depth(pipeline.interaction, values) > 1:
        yield (
            f"the limit is so high that {DEPTH:,.0f} m of rock would shield the detector. Shielding is not "
            "modelled, so claim no exclusion there, unless the detector stood much nearer the surface."
        )
    for experiment in pipeline.experiments:
        if not (split := _split_below_threshold(experiment)):
            continue
        gauge = Gauge(split, pipeline.halo, pipeline.isotropic, pipeline.interaction)
        below, rest, _ = gauge(values, pipeline.interaction.amplitudes(values))
        if below > _MOST * (below + rest) and below + rest > _MATTERS * relax._signal(limit):
            yield (
                f"the limit rests on recoils more than {FAR_BELOW:g} resolutions below the threshold of "
                f"{experiment.name}, which only the tail of the Gaussian lifts above it. Do not trust it: "
                "end the efficiency at the lowest energy at which the detector is calibrated."
            )


@lru_cache(maxsize=16)
def _split_below_threshold(experiment: Experiment) -> Experiment | None:
    """The experiment with a valid range that starts far below its threshold, if it has a resolution."""
    lowest = experiment.layout.far_below_threshold()
    return replace(experiment, valid_kev=(lowest, _ALL_RECOILS)) if lowest else None
