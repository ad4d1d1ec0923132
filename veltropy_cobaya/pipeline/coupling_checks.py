"""Objections at set-up to what would give a wrong signal without a word."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache

import numpy as np

from ..errors import InputError, log
from ..experiments.experiment import Experiment
from ..physics.interactions import Interaction
from ..physics.nuclei import Isotope
from ..physics.processes import support, tabulated_energies
from ..physics.targets import isotopes

_NEGLIGIBLE = 0.01  # a little C-13 or O-17 is nothing beside a main isotope whose response is known
_HIGHEST_THRESHOLD = 0.7  # keV: more needs a momentum of 1 MeV, where atoms' tables end, at 210 km/s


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

    `fixed` holds the values of any parameters that do not vary, and NaN for a `delta` that does.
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
    nuclear, electronic = ([e for e in experiments if e.is_electronic == side] for side in (False, True))
    for experiment in nuclear:
        _check_threshold(experiment, sorted(interaction.long_range.intersection(active)))
    for experiment in electronic:
        _check_electronic(experiment, active, (fixed or {}).get("delta", 0.0))
    seen = [_check_nuclei(experiment, interaction, active) for experiment in nuclear]
    blind = list(filter(None, (_why_blind(experiment, active) for experiment in electronic)))
    if active and not any(seen) and len(blind) == len(electronic):
        raise InputError(" ".join(blind) or _why_no_recoils(nuclear, interaction, active))
    for cause in blind:
        log.warning("%s", cause)


def _why_no_recoils(experiments: Sequence[Experiment], interaction: Interaction, named: Sequence[str]) -> str:
    names = ", ".join(e.name for e in experiments)
    if list(named) == ["sigma_e"]:
        return (
            f"{names}: sigma_e gives no nuclear recoil, so the signal is always zero. Take an experiment "
            "with energy_scale: electronic, such as damic_m_2025."
        )
    return (
        f"{names}: no nucleus has spin, so the spin-dependent signal is always zero. Add an experiment with "
        f"F, Na, Ge, I or Xe, or give {interaction.strengths[0]}."
    )


def _check_electronic(experiment: Experiment, named: Sequence[str], delta: float) -> None:
    lacking = [name for name in named if not tabulated_energies(isotopes(experiment.target), name)]
    if lacking or delta:
        what = ", ".join(lacking) or "a delta other than 0"
        raise InputError(
            f"{experiment.name}: we have no electronic signal for {what}, only for elastic scattering by "
            "sigma_e, and by sigma_si through the Migdal effect. Leave this experiment out, or give those "
            "alone."
        )


def _why_blind(experiment: Experiment, named: Sequence[str]) -> str | None:
    """Why an electronic experiment sees none of these strengths. It warns of tables that end too soon."""
    (low, high), unseen = experiment.counted_kev, []
    for name in named:
        start, end = tabulated_energies(isotopes(experiment.target), name) or (0.0, 0.0)
        tables = f"the signal of {name} in {experiment.target} is tabulated from {start:.3g} to {end:.3g} keV"
        if high <= start or end <= low:
            unseen.append(tables)
        elif name == "sigma_e" and low > _HIGHEST_THRESHOLD:
            log.warning(
                "%s counts from %.3g keV, where the signal of sigma_e is too low: the atoms' tables end at a "
                "momentum transfer of 1 MeV, which deposits under 3 keV, and are not relativistic.",
                *(experiment.name, low),
            )
        elif end < high:
            log.warning("%s counts up to %.3g keV, but %s, so it is too low.", experiment.name, high, tables)
    if not named or len(unseen) < len(named):
        return None
    other = (
        "" if "sigma_e" in named else " For scattering on electrons give sigma_e, or --interaction electron."
    )
    return (
        f"{experiment.name} has no signal: it counts deposits of {low:.3g} to {high:.3g} keV, and "
        f"{' and '.join(unseen)}.{other or ' Check its energies, or leave it out.'}"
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
