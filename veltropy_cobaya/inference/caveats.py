"""Why there is no limit, or why one cannot be trusted. Each caveat follows the words "At 10 GeV, "."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import log
from ..experiments.experiment import Experiment
from ..experiments.resolution import FAR_BELOW
from ..physics.processes import DEPTH, optical_depth
from ..pipeline.validity import ALL_RECOILS, RangeSignals
from .profile_likelihood import ProfileLikelihood
from .reach import electronic_entries, entries_that_see
from .scan import STRONGEST, delta_chi2
from .shape_likelihood import ShapeLikelihood
from .signal_likelihood import SignalLikelihood

_MOST = 0.5  # of an experiment's signal: with more from far below the threshold, a limit rests on that
_MATTERS = 0.1  # of the signal in all experiments: one that has less does not set the limit


class Doubts(NamedTuple):
    """What there is to say of one limit."""

    mass: float  # GeV
    beta: float
    caveats: list[str]
    error: float  # the largest in ln L, among its points that missed the tolerance
    tolerance: float


def doubts_of(likelihood: SignalLikelihood, method: str, level: float, limit: float) -> Doubts:
    profile, error = likelihood.profile, likelihood.worst_error(method, level)
    found, tolerance = caveats(likelihood, method, level, limit), profile.pipeline.marginalisation.tolerance
    return Doubts(profile.model.mass, profile.beta, found, error, tolerance)


def warn_of_limits(doubts: Sequence[Doubts]) -> None:
    """Of those at one or more masses, and at one beta."""
    warn_of_caveats({each.mass: each.caveats for each in doubts}, doubts[0].beta)
    warn_of_misses("the limit", {each.mass: each.error for each in doubts}, doubts[0].tolerance)


def caveats(likelihood: SignalLikelihood, method: str, level: float, limit: float) -> list[str]:
    if math.isinf(limit):
        return [f"there is no limit: {_why_none(likelihood, method)}"]
    if not limit:
        return []
    profile = likelihood.profile
    return [
        *_doubts(profile, limit),
        *_on_masses(profile, limit),
        *_on_empty_bins(profile, limit, method, level),
    ]


def warn_of_caveats(found: Mapping[float, Sequence[str]], beta: float) -> None:
    """Say each once, with the masses in GeV at which it holds."""
    for caveat in dict.fromkeys(caveat for own in found.values() for caveat in own):
        masses = mass_range([mass for mass, own in found.items() if caveat in own])
        log.warning("At %s%s, %s", masses, f" and beta = {beta:g}" if beta < math.inf else "", caveat)


def impossible_data(likelihood: SignalLikelihood) -> str | None:
    """Why the likelihood is zero at every sigma, if it is."""
    if likelihood.best_fit[1] > -math.inf:
        return None
    profile = likelihood.profile
    bins = [(e, k) for e in profile.pipeline.experiments for k in range(len(e.bins))]
    is_reached = np.vstack(profile.default_counts.surveyed).max(axis=0) > 0
    names = [
        f"{e.layout.bin_name(k)} of {e.name}"
        for (e, k), x in zip(bins, is_reached)
        if e.bins[k].observed and not (x or e.bins[k].unknown_background)
    ]
    return (
        f"no {profile.model.couplings.name} can give the data. Neither signal nor background can explain "
        f"{names[0] if names else 'the events in bins without background'}. Give it a background."
    )


def _why_none(likelihood: SignalLikelihood, method: str) -> str:
    profile, strongest = likelihood.profile, likelihood.scale.most_events
    couplings = profile.model.couplings
    if method != "poisson" and (cause := impossible_data(likelihood)):
        return cause
    if not strongest:
        cause = "the halo gives no signal, since none of its particles can cause a recoil that is counted."
        if others := entries_that_see(profile.pipeline, profile.values(couplings.size)):
            return f"{cause} These entries would see one: {', '.join(others)}."
        if any(experiment.is_electronic for experiment in profile.pipeline.experiments):
            return f"{cause} Nor would any entry that is meant for this mass see one."
        return (
            f"{cause} Nor would any entry for nuclear recoils see one. Lighter particles are sought in "
            f"electrons, by {' and '.join(electronic_entries())}."
        )
    if strongest < STRONGEST:
        end = f"{couplings.name} = {couplings.strongest:.2g}"
        return f"the signal is still too faint at {end}, where the search ends."
    candidates = {
        "a halo that is too slow to be seen": profile.beta < math.inf,
        "a slower Maxwellian": isinstance(likelihood, ShapeLikelihood),
        "a nuisance": profile.nuisances.free,
    }
    hiders = [name for name, applies in candidates.items() if applies]
    fault = "for a flat prior" if method == "bayesian" else "to reach the threshold"
    return (
        f"the likelihood levels off, or falls too slowly {fault}, since "
        f"{' or '.join(hiders) or 'the background'} can hide any signal."
    )


def _doubts(profile: ProfileLikelihood, limit: float) -> Iterator[str]:
    pipeline, values = profile.pipeline, profile.pipeline.defaults | profile.values(limit)
    if optical_depth(pipeline.interaction, values) > 1:
        yield (
            f"the limit is so high that {DEPTH:,.0f} m of rock would shield the detector. Shielding is not "
            "modelled, so claim no exclusion there, unless the detector stood much nearer the surface."
        )
    for experiment in pipeline.experiments:
        split = _split_below_threshold(experiment)
        if not split:
            continue
        signals = RangeSignals(split, pipeline.halo, pipeline.isotropic, pipeline.interaction)
        below, rest, _ = signals(values, pipeline.interaction.amplitudes(values))
        total = (limit / profile.scale.one_event) ** profile.scale.power
        if below > _MOST * (below + rest) and below + rest > _MATTERS * total:
            yield (
                f"the limit rests on recoils more than {FAR_BELOW:g} resolutions below the threshold of "
                f"{experiment.name}, which only the tail of the Gaussian lifts above it. Do not trust it: "
                "end the efficiency at the lowest energy at which the detector is calibrated."
            )


def _on_masses(profile: ProfileLikelihood, limit: float) -> Iterator[str]:
    if all(experiment.is_meant_for(profile.model.mass) for experiment in profile.pipeline.experiments):
        return
    signals = profile.mean_signals(limit)
    total = sum(own.sum() for own in signals)
    for experiment, own in zip(profile.pipeline.experiments, signals):
        if not experiment.is_meant_for(profile.model.mass) and own.sum() > _MATTERS * total:
            low, high = experiment.masses_gev or (0, 0)
            yield (
                f"the result rests on {experiment.name}, which is meant for masses of {low:g} to {high:g} "
                "GeV. Trust neither a limit nor an excess there."
            )


def _on_empty_bins(profile: ProfileLikelihood, limit: float, method: str, level: float) -> Iterator[str]:
    """Among bins of unknown background, the empty ones alone can set a limit, as in an empty search."""
    if method not in ("chi-squared", "two-sided") or not profile.pipeline.bins["unknown_background"].any():
        return
    reached, due = delta_chi2(method, level) / 2, -math.log(1 - level)
    for experiment, own in zip(profile.pipeline.experiments, profile.mean_signals(limit)):
        events = own[experiment.layout.is_unknown & (experiment.layout.counts == 0)].sum()
        if _MOST * reached < events < due:
            yield (
                f"the limit rests on an empty bin of {experiment.name}, and then the {method} rule is too "
                f"strong ({reached:.2g} events where {due:.2g} are due). Use the Bayesian limit there."
            )


@lru_cache(maxsize=16)
def _split_below_threshold(experiment: Experiment) -> Experiment | None:
    """The experiment with a valid range that starts far below its threshold, if it has a resolution."""
    lowest = experiment.layout.far_below_threshold()
    return replace(experiment, valid_kev=(lowest, ALL_RECOILS)) if lowest else None


def warn_of_misses(result: str, errors: Mapping[float, float], tolerance: float) -> None:
    """Say so once, if any mass in GeV has an error."""
    if masses := [mass for mass, error in errors.items() if error]:
        log.warning(
            "At %s, %s rests on points that missed the tolerance of %g: ln L is uncertain by up to %.2g. "
            "Raise max_draws, or accept that with a larger tolerance.",
            mass_range(masses), result, tolerance, max(errors.values()),
        )  # fmt: skip


def mass_range(masses: Sequence[float]) -> str:
    if len(masses) <= 2:  # two may well be the ends of a range that is otherwise sound
        return " and ".join(f"{mass:.3g}" for mass in masses) + " GeV"
    return f"{len(masses)} masses from {min(masses):.3g} to {max(masses):.3g} GeV"
