"""An experiment with another exposure, or with other counts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..aliases import Array
from ..counting.data_sets import draw_counts
from ..errors import InputError, log
from ..inputs.documents import MAX_BINS
from .blocks import MAX_COUNT
from .experiment import Experiment
from .layouts import Counted, Layout, Unbinned
from .parsing import nuisance_parameter


def with_exposure(experiment: Experiment, kg_days: float, name: str) -> Experiment:
    """A forecast: the backgrounds grow with the exposure, and the counts are set to them."""
    warn_if_effective(experiment)
    binned, factor = experiment.binned, kg_days / experiment.exposure_kg_days
    forecast = replace(
        renamed_copy(with_scaled_background(binned, factor), name),
        exposure_kg_days=kg_days,
        description=f"A forecast, not data: {experiment.name} at {factor:.4g} times its exposure.",
        may_share_events=(experiment.name, *experiment.contains),  # the new exposure may include the old
    )
    return with_counts(forecast, _possible(forecast.at({})[0]))


def with_scaled_background(experiment: Experiment, factor: float | Array) -> Experiment:
    """A binned experiment with each bin's background, and its error, times a factor."""

    def scaled(layout: Layout) -> Layout:
        return _counted(layout).with_scaled_background(factor)

    variations = tuple(v._replace(layout=scaled(v.layout)) for v in experiment.variations)
    return replace(experiment, layout=scaled(experiment.layout), variations=variations)


def with_fitted_background(experiment: Experiment, background: Array) -> Experiment:
    """The experiment with each `background_error` centred on its fit without signal, at this background.

    For a gamma prior of mean b and shape k, the posterior mean after n events is b (k + n) / (k + b).
    """
    errors = experiment.layout.errors
    if not errors.any():
        return experiment
    shape = np.divide(background, errors, out=np.full(len(errors), 1e10), where=errors > 0) ** 2
    factor = (shape + experiment.layout.counts) / np.maximum(shape + background, 1e-300)
    return with_scaled_background(experiment, factor)


def with_counts(experiment: Experiment, observed: Array) -> Experiment:
    layout = replace(_counted(experiment.layout), observed=np.asarray(observed, float))
    return replace(experiment, layout=layout)


def mock(
    experiment: Experiment,
    binned: Experiment,
    signal: Array,
    nuisances: Mapping[str, float],
    seed: int | None,
) -> Experiment:
    """The experiment with Poisson counts, or without a seed with their means.

    `binned` is the experiment in bins, `signal` that of each bin, and `nuisances` holds their true values.
    """
    check_known_background(experiment, "A mock data set")
    warn_if_effective(experiment)
    background, errors = binned.at(nuisances)[0], binned.layout.errors
    means = _possible(background + signal)
    if seed is None:
        return with_counts(binned, means)
    rng = np.random.default_rng(seed)
    counts = draw_counts(background, errors, signal, rng)
    if not isinstance(experiment.layout, Unbinned):
        return with_counts(binned, counts)
    if counts.sum() > MAX_BINS:
        log.warning(
            f"{counts.sum():,} mock events are more than the {MAX_BINS:,} that a list can hold, so they are "
            "given as a spectrum."
        )
        return with_counts(binned, counts)
    edges = np.asarray(binned.edges)
    events = np.sort(rng.uniform(edges[:-1].repeat(counts), edges[1:].repeat(counts)))
    variations = (v._replace(layout=replace(v.layout, **{"events": events})) for v in experiment.variations)
    return replace(experiment, layout=replace(experiment.layout, events=events), variations=tuple(variations))


def renamed_copy(experiment: Experiment, name: str) -> Experiment:
    """The same detector under another name, with no claim to the real events."""
    return replace(
        experiment,
        name=name,
        nuisances=tuple(n._replace(parameter=nuisance_parameter(name, n.name)) for n in experiment.nuisances),
        contains=(),
        may_share_events=(),
        superseded_by="",
    )


def check_known_background(experiment: Experiment, purpose: str) -> None:
    """Refuse what has to predict an experiment's counts, if nothing says what its background is."""
    if experiment.layout.is_unknown.any():
        raise InputError(
            f"{purpose} needs the counts that the background would give, and {experiment.name} has an "
            "unknown background. Leave that out, or describe the experiment with a background model."
        )


def warn_if_effective(experiment: Experiment) -> None:
    if experiment.effective_counts:
        log.warning(
            "The counts and backgrounds of %s are fitted to its likelihood, and not real ones. Mock data, "
            "forecasts and expected limits made from them misjudge its sensitivity.",
            experiment.name,
        )


def _possible(means: Array) -> Array:
    if not means.max() < MAX_COUNT / 2:
        raise InputError(
            f"A bin expects {means.max():.3g} events. Check the exposure and the model's strength."
        )
    return means


def _counted(layout: Layout) -> Counted:
    assert isinstance(layout, Counted), "an unbinned search must be put into bins first"
    return layout
