"""Warnings that a model's signal lies outside the range in which it holds, or is absurdly large."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from ..aliases import Array
from ..counting.bins import BIN
from ..errors import log
from ..experiments.experiment import Experiment
from ..experiments.responses import between, total
from ..parameters import COMMON
from ..physics.constants import KEV, C
from ..physics.halos import Halo
from ..physics.interactions import Interaction
from ..physics.processes import Process, choose_process, tabulated_energies
from ..physics.targets import isotopes
from .nodes import Quadrature

ALL_RECOILS = 1e5  # keV
_MUCH = 0.5  # of the signal
_HIGHEST = 3000.0  # keV; no halo particle gives more
_ABSURD = 1e20  # events; a cross section in pb, zb or GeV^-2 that is read as cm^2 gives far more
_MASSLESS = 1e-9  # GeV; all lighter mediators act alike
_FASTEST = 1500.0  # km/s: the crystals' screening has a pole beyond
_QUENCHING, _FAST = 0.2, 780.0  # the share of a slow recoil's energy that ionises; a fast particle, in km/s
_EVERY = 1000  # points, after which even a familiar kind of model is looked at again


class RangeSignals:
    """An experiment's signal below, within and above its valid range. It serves one pipeline."""

    def __init__(self, experiment: Experiment, halo: Halo, isotropic: bool, interaction: Interaction) -> None:
        self.experiment, self._halo = experiment, halo
        self._isotropic, self._interaction = isotropic, interaction

    def __call__(self, values: Mapping[str, float], amplitudes: Sequence[float]) -> Array:
        self._quadrature([math.inf if name == "beta" else values[name] for name in COMMON], amplitudes, False)
        return self._quadrature.signal

    @cached_property
    def _quadrature(self) -> Quadrature:
        parts, process = np.arange(3), _split_process(self.experiment, self._interaction)
        common = [self._interaction.parameters.get(name, parameter) for name, parameter in COMMON.items()]
        return Quadrature(process, self._halo, self._isotropic, common, np.zeros(3, BIN), parts, parts)


class SignalCheck:
    """Looks at each new kind of model, and warns once for each experiment."""

    def __init__(self) -> None:
        self._warned: set[str] = set()
        self._kinds: set[tuple[object, ...]] = set()
        self._points = 0
        self._doubts_unit = False

    def check_unit(self, signal: float, most: float = _ABSURD) -> None:
        """Warn once, if the least signal that was asked for is more events than this."""
        if signal > most and not self._doubts_unit:
            self._doubts_unit = True
            log.warning(
                "The model gives %.1g signal events or more, which is absurdly large. Check its units: "
                "a cross section is in cm^2 (1 pb = 1e-36 cm^2, 1 GeV^-2 = 3.9e-28 cm^2), and a coupling "
                "such as c1_p in GeV^-2.",
                signal,
                extra={"once": "unit"},
            )

    def check_ionisation(
        self, experiments: Sequence[Experiment], values: Mapping[str, float], fastest: float
    ) -> None:
        """Warn where these electronic experiments' rates do not hold. `fastest` is a lab speed in km/s."""
        if fastest > _FASTEST:
            self._warn_once(
                "speed",
                f"The halo reaches {fastest:.0f} km/s, but electronic rates hold only up to {_FASTEST:.0f}.",
            )
        if not values.get("sigma_si"):
            return
        for experiment in experiments:
            heaviest = _heaviest_for_migdal(experiment)
            if values["m_chi"] > heaviest:
                self._warn_once(
                    f"recoil in {experiment.name}",
                    f"Above {heaviest:.2g} GeV, the nucleus's own recoil deposits more than the threshold of "
                    f"{experiment.name}. The Migdal signal leaves that out, so do not trust it there.",
                )

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            log.warning("%s This is said once.", message, extra={"once": topic})

    def look(
        self, ranges: Sequence[RangeSignals], values: Mapping[str, float], amplitudes: Sequence[float]
    ) -> None:
        self._points += 1
        m_chi, delta, m_mediator = (
            values["m_chi"],
            values["delta"],
            min(values["m_mediator"], 1.0) + _MASSLESS,
        )
        kind = (4 * math.log(m_chi) // 1, delta // 20, math.log(m_mediator) // 1, *map(bool, amplitudes))
        if kind in self._kinds and self._points % _EVERY:
            return
        self._kinds.add(kind)
        for signals in ranges:
            if f"range of {signals.experiment.name}" not in self._warned:
                self._judge(signals.experiment, m_chi, *signals(values, amplitudes))

    def _judge(self, experiment: Experiment, m_chi: float, below: float, within: float, above: float) -> None:
        if below + above <= _MUCH * (below + within + above):
            return
        where, effect = (
            ("above", "Its signal is then too low")
            if above > below
            else ("below", "Its result is then rough")
        )
        kind, (low, high) = (
            "deposits" if experiment.is_electronic else "recoils",
            experiment.valid_kev or (0, 0),
        )
        self._warn_once(
            f"range of {experiment.name}",
            f"{experiment.name} holds for {kind} of {low:g} to {high:g} keV, but at m_chi = {m_chi:.3g} GeV "
            f"{(below + above) / (below + within + above):.0%} of this model's signal falls outside that "
            f"range, {where} it. {effect}.",
        )


@lru_cache(maxsize=32)
def _heaviest_for_migdal(experiment: Experiment) -> float:
    """The mass in GeV at which the largest recoil, 2 mu^2 v^2 / m_A, deposits the threshold energy."""
    nuclei, (low, high) = isotopes(experiment.target), experiment.counted_kev
    start, _ = tabulated_energies(nuclei, "sigma_si") or (0.0, 0.0)
    m_nucleus = nuclei[0].mass
    mu = math.sqrt(max(low, start) * KEV / _QUENCHING * m_nucleus / 2) * C / _FAST
    return mu * m_nucleus / (m_nucleus - mu) if start < high and mu < m_nucleus else math.inf


@lru_cache(maxsize=32)
def _split_process(experiment: Experiment, interaction: Interaction) -> Process:
    """Three bins: all that is detected below the valid range, and within it; and all above it, at the best
    efficiency."""
    assert experiment.valid_kev
    (low, high), nuclei = experiment.valid_kev, isotopes(experiment.target)

    def summed(element: str, start: float, end: float) -> Array:
        return total([between(each[element], start, end) for each in experiment.nominal_responses])

    below = {element: summed(element, 0.0, low) for element in {isotope.element for isotope in nuclei}}
    within = {element: summed(element, low, high) for element in below}
    best = {element: rows[:, 1].max() for element, rows in within.items()}
    above = {element: np.array([[high, top], [high + _HIGHEST, top]]) for element, top in best.items()}
    return choose_process([experiment.detector._replace(responses=[[below, within, above]])], interaction)
