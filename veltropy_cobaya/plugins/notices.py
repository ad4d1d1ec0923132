"""What a run is told of its points, without being stopped."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import log
from ..marginalisation.tolerance_log import ToleranceLog
from ..parameters import checked
from ..pipeline import Pipeline

_SPEEDS = {"v0", "v_esc", "v_lab"}
_REPORT_EVERY = 2000  # sampled points; by then the best is no longer that of the first few
_DOUBTED_POINTS = 300  # with a signal; a wide prior gives a modest one sooner
_EXCESS = 1e6  # a signal this many times all the events observed is not what a fit is meant to try


class Notices:
    """Needs to see each point that is sampled, has zero likelihood, or is above `best`; and all while it
    `doubts_unit`."""

    def __init__(self, pipeline: Pipeline, name_in_run: Callable[[str], str]) -> None:
        self.best = -math.inf
        self.doubts_unit = True  # until a point has a signal that the data might hold
        self._least_signal, self._doubted = math.inf, 0
        self._most_signal = _EXCESS * (1 + pipeline.bins["observed"].sum())
        self.told: set[str] = set()  # the parameters that need no more warnings
        self.at_first_point: Callable[[], None] | None = None
        self._harmless: set[str] = set()
        self._pipeline, self._name_in_run = pipeline, name_in_run
        self._tolerance_log, self._until_report = ToleranceLog(pipeline.marginalisation), float(_REPORT_EVERY)

    def expect(self, prior: Any, ours: Mapping[str, str]) -> None:
        """Note the priors that leave their range only in a far tail, as the default on v0 does.

        Every long chain proposes such points, and loses nothing by them.
        """
        for name, pdf in zip(prior.params, prior.pdf):
            if name in ours:
                parameter = self._pipeline.parameters[ours[name]]
                with np.errstate(over="ignore"):
                    if pdf.cdf(parameter.lowest) + pdf.sf(parameter.highest) < 1e-6:
                        self._harmless.add(ours[name])

    def see(self, values: Mapping[str, float], loglike: float) -> None:
        if check := self.at_first_point:
            self.at_first_point = None
            check()
        self.check_speeds(values)
        if loglike == -math.inf:
            return self._explain_zero(values)
        if self.doubts_unit:
            self._check_unit()
        if loglike > self.best:
            self.best = loglike
        self._tolerance_log.record(loglike, self._pipeline.error)
        self._until_report -= 1
        if not self._until_report:  # a run may never be closed, so the first report does not wait for that
            self._until_report = math.inf if self.report() else _REPORT_EVERY

    def report(self) -> bool:
        """Warn if points that matter have missed the tolerance so far."""
        if message := self._tolerance_log.message():
            log.warning("%s", message)
        return bool(message)

    def close(self) -> None:
        self._judge_unit()
        self.report()

    def check_speeds(self, values: Mapping[str, float]) -> None:
        """Have `checked` warn of those that may be in units of c, once."""
        slow = {name: values[name] for name in _SPEEDS - self.told if 0 < values.get(name, 0) < 1}
        self.told.update(checked(slow))

    def _check_unit(self) -> None:
        signal = float(self._pipeline.signal.sum())
        if not signal:
            return
        self._least_signal, self._doubted = min(self._least_signal, signal), self._doubted + 1
        self._pipeline.signal_check.check_unit(self._least_signal)
        if self._least_signal < self._most_signal or self._doubted == _DOUBTED_POINTS:
            self._judge_unit()

    def _judge_unit(self) -> None:
        if self.doubts_unit and self._doubted:
            self._pipeline.signal_check.check_unit(self._least_signal, self._most_signal)
        self.doubts_unit = False

    def _explain_zero(self, values: Mapping[str, float]) -> None:
        for name in set(self._pipeline.out_of_range(values)) - self.told:
            self.told.add(name)
            found = f"{self._name_in_run(name)} = {values[name]:.6g} is outside its range"
            if name in self._harmless:
                log.info("%s, far in the tail of its prior. Such points have zero likelihood.", found)
            else:
                log.warning(
                    "%s: it should be %s. Such points have zero likelihood, which cuts the posterior. "
                    "This is said once.",
                    *(found, self._pipeline.parameters[name].meaning),
                )
