"""What a run uses, in a few lines."""

from collections.abc import Sequence
from typing import Any

from ..inputs.halo_option import describe_halo
from .experiment import KG_DAYS_PER_TONNE_YEAR, Experiment
from .layouts import Unbinned

_FILES_SHOWN = 8  # of one experiment; `veltropy experiments` shows them all


def account(experiments: Sequence[Experiment], halo: Any, interaction: str) -> list[str]:
    """The experiments, halo and interaction, then how each of the user's files was read, then any notes.

    `halo` is the option as the user gave it, and `interaction` is in words.
    """
    used = " + ".join(f"{e.name} ({summary(e)})" for e in experiments)
    halo_name, halo_files = describe_halo(halo)
    lines = [f"Using {used}; halo: {halo_name}; interaction: {interaction}."]
    for e in experiments:
        lines += [f"Read {reading}." for reading in e.readings[:_FILES_SHOWN]]
        more = len(e.readings) - _FILES_SHOWN
        if more > 0:
            lines.append(f"Read {more} more tables for {e.name}: veltropy experiments lists them.")
    lines += [f"Read {reading}." for reading in halo_files]
    return lines + [
        f"Note: {e.superseded_by} is a better recast of the data of {e.name}."
        for e in experiments
        if e.superseded_by
    ]


def summary(experiment: Experiment) -> str:
    """The target, exposure and counts."""
    bins, kg_days = experiment.bins, experiment.exposure_kg_days
    tonne_years = kg_days / KG_DAYS_PER_TONNE_YEAR
    known, unknown = sum(b.background for b in bins), sum(b.unknown_background for b in bins)
    expected = [f"{known:.6g} expected"] if known or not unknown else []
    expected += [f"an unknown background in {_some(unknown, 'bin')}"] if unknown else []
    counts = f"{sum(b.observed for b in bins):.6g} observed over {' and '.join(expected)}"
    parts = [
        experiment.target + (", electronic energy" if experiment.is_electronic else ""),
        f"{tonne_years:.4g} tonne-years" if tonne_years >= 0.1 else f"{kg_days:.6g} kg days",
        "unbinned" if isinstance(experiment.layout, Unbinned) else _some(len(bins), "bin"),
        "effective counts" if experiment.effective_counts else counts,
    ]
    return ", ".join(parts + ([_some(len(experiment.nuisances), "nuisance")] if experiment.nuisances else []))


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("s" if count != 1 else "")
