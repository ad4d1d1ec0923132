"""Objections at set-up to what would give a wrong signal without a word."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache

import numpy as np

from ..errors import InputError, log
from ..experiments.experiment import Experiment
from ..physics.interactions import Interaction
from ..physics.nuclei import Isotope
from ..physics.processes import support
from ..physics.targets import isotopes

_NEGLIGIBLE = 0.01  # a little C-13 or O-17 is nothing beside a main isotope whose response is known


def check_isotropic(isotropic: object) -> bool:
    if not isinstance(isotropic, (bool, np.bool_)):
        raise InputError(f"isotropic is {isotropic!r}. Give true or false.")
    return bool(isotropic)


def check_couplings(
    experiments: Sequence[Experiment],
    interaction: Interaction,
    named: Collection[str],
    fixed: Mapping[str, float] | None = None,
) -> None:
    """Object if these experiments would get the signal of the strengths named wrong.

    `fixed` holds the values of any parameters that do not vary.
    """
    settings = tuple(
        (name, value)
        for name, value in (fixed or {}).items()
        if name in interaction.parameters and name not in interaction.strengths
    )
    active = [name for name in named if any(_amplitudes(interaction, name, settings))]
    if idle := ", ".join(name for name in named if name not in active):
        cause = f"{idle} can give no signal with {', '.join(f'{n} = {v:g}' for n, v in settings)}"
        if not active:
            raise InputError(f"{cause}. Change one or the other.")
        log.warning("%s.", cause)
    for experiment in experiments:
        _check_threshold(experiment, sorted(interaction.long_range.intersection(active)))
    seen = [_check_nuclei(experiment, interaction, active) for experiment in experiments]
    if active and not any(seen):
        raise InputError(
            f"{', '.join(e.name for e in experiments)}: no nucleus has spin, so the spin-dependent signal is "
            f"always zero. Add an experiment with F, Na, Ge, I or Xe, or give {interaction.strengths[0]}."
        )


def _check_threshold(experiment: Experiment, long_range: Sequence[str]) -> None:
    curves = (rows for variant in experiment.responses for response in variant for rows in response.values())
    if long_range and any(0 in support(rows)[:1, 0] for rows in curves):
        raise InputError(
            f"{experiment.name}: the efficiency reaches zero energy, where a long-range coupling "
            f"({', '.join(long_range)}) has no finite rate. Give it a threshold: let it be zero up to some "
            "positive energy."
        )


def _check_nuclei(experiment: Experiment, interaction: Interaction, named: Sequence[str]) -> bool:
    """Object where nuclear data are missing, and return whether the experiment sees any signal."""
    nuclei, sees = isotopes(experiment.target), False
    missing: dict[str, list[str]] = {}
    for name in named:
        scattering = [isotope for isotope in nuclei if _scatters(interaction, name, isotope)]
        covered = sum(i.mass_fraction for i in scattering if not interaction.lacks(i, name))
        sees |= bool(scattering)
        for isotope in nuclei:
            if interaction.lacks(isotope, name) and isotope.mass_fraction > _NEGLIGIBLE * covered:
                missing.setdefault(name, []).append(isotope.name)
    if missing:
        lacking = ", ".join(dict.fromkeys(isotope for names in missing.values() for isotope in names))
        cause = f"{experiment.name}: there is no {interaction.data} for {lacking}"
        if not sees:
            raise InputError(f"{cause}, so its signal would wrongly be zero. Leave this experiment out.")
        log.warning("%s, so its signal is too low for %s.", cause, ", ".join(missing))
    return sees


def _amplitudes(
    interaction: Interaction, name: str, settings: tuple[tuple[str, float], ...]
) -> Sequence[float]:
    """Those of one strength alone."""
    defaults = {name: parameter.default for name, parameter in interaction.parameters.items()}
    return interaction.amplitudes({**defaults, **dict(settings), "m_chi": 100.0, name: 1.0})


@cache
def _scatters(interaction: Interaction, name: str, isotope: Isotope) -> bool:
    amplitudes = _amplitudes(interaction, name, ())
    return any(amplitudes[first] and amplitudes[second] for first, second in _pairs(interaction, isotope))


@cache
def _pairs(interaction: Interaction, isotope: Isotope) -> list[tuple[int, int]]:
    return [(term.first, term.second) for term in interaction.terms(isotope, np.array([0.05]))]
