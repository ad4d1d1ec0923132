"""Which of the catalogue's searches can see a model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from ..experiments.experiment import Experiment
from ..experiments.loading import CATALOGUE, from_catalogue
from ..pipeline.pipeline import Pipeline
from ..pipeline.validity import ALL_RECOILS, RangeSignals


def entries_that_see(pipeline: Pipeline, values: Mapping[str, float]) -> list[str]:
    """Those with a signal in their valid range, for this pipeline's halo, interaction and energy scales."""
    values = {**pipeline.defaults, **values}
    amplitudes = pipeline.interaction.amplitudes(values)
    scales = {experiment.energy_scale for experiment in pipeline.experiments}
    searches = [e for e in _searches() if e.energy_scale in scales and e.is_meant_for(values["m_chi"])]
    signals = (RangeSignals(e, pipeline.halo, pipeline.isotropic, pipeline.interaction) for e in searches)
    return [each.experiment.name for each in signals if each(values, amplitudes)[1] > 0]


def electronic_entries() -> list[str]:
    return [e.name for e in _searches() if e.is_electronic]


@cache
def _searches() -> list[Experiment]:
    """Each with a valid range. Projections and entries that have a better recast are left out."""
    entries = (from_catalogue(name) for name in CATALOGUE if not name.endswith("_projection"))
    return [replace(e, valid_kev=e.valid_kev or (0.0, ALL_RECOILS)) for e in entries if not e.superseded_by]
