"""The events function as an object."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array
from ..errors import InputError, log
from ..inference.signal_model import SignalModel, joint_model
from ..pipeline import events_function
from .wrapper import Wrapper, shaped_like, unwrap

_SLOWEST = 0.01  # km/s: if all speeds are below this, they were probably meant as fractions of c


class EventsAtVelocity(Wrapper[SignalModel]):
    """The signal events, summed over all bins, if every particle had one velocity.

    Args:
        mass: the dark matter mass in GeV.
        experiment: a catalogue name, a file's path or a mapping; or a list of those.
        params: any of the likelihood's parameters but m_chi, beta, v0 and v_esc. Unless a cross section or a
            coupling is among them, sigma_si is 1e-46 cm^2. Couplings bring in the effective theory, and may
            be isoscalar or isovector, as c1_s or c1_v. A nuisance that is given is fixed, not profiled.
    """

    def __init__(self, mass: float, experiment: Any = "xenon1t_2018", **params: float) -> None:
        experiments = experiment if isinstance(experiment, (list, tuple)) else [experiment]
        self._inner = SignalModel(mass, experiments, params)

    @property
    def mass(self) -> float:
        """The dark matter mass in GeV."""
        return self._inner.mass

    @property
    def coupling(self) -> str:
        """What likelihoods and limits are in terms of. They scale the other strengths along with it.

        It is the first of sigma_si, sigma_sd_p, sigma_sd_n and sigma_e that is not zero, or the first
        coupling given.
        """
        return self._inner.couplings.name

    @property
    def sigma(self) -> float:
        """The size of `coupling` as it was given: in cm^2 for a cross section."""
        return self._inner.couplings.size

    def __repr__(self) -> str:
        params = "".join(f", {name}={value!r}" for name, value in self._inner.params.items())
        return f"EventsAtVelocity({self.mass:g}, {[e.name for e in self._inner.experiments]}{params})"

    def __call__(self, v: ArrayLike, cos_theta: ArrayLike | None = None) -> Any:
        """The signal events w, in the shape of `v`.

        Args:
            v: galactic speeds in km/s.
            cos_theta: their direction. At 1 a particle meets the detector head-on, at the lab speed
                v + v_lab. Without it, w is averaged over directions.
        """
        if cos_theta is None:
            return self._at(checked_speeds(v), averaged=True)
        v, cosine, v_lab = checked_speeds(v), np.asarray(cos_theta, float), self._inner.values["v_lab"]
        if not np.all(np.abs(cosine) <= 1):
            raise InputError("cos_theta must lie between -1 and 1.")
        return self._at(np.sqrt((v - v_lab) ** 2 + 2 * v * v_lab * (1 + cosine)), averaged=False)

    def lab(self, u: ArrayLike) -> Any:
        """The signal events w, in the shape of `u`.

        Args:
            u: lab-frame speeds in km/s.
        """
        return self._at(checked_speeds(u), averaged=False)

    def plot(self, ax: Any = None, v_max: float = 800.0, **style: Any) -> Any:
        """Draw w, averaged over directions, against galactic speed, and return the axes.

        Args:
            ax: matplotlib's axes, or None for pyplot's current ones.
            v_max: the fastest speed drawn, in km/s.
            style: whatever `ax.plot` takes.
        """
        from matplotlib import pyplot

        ax, v = ax or pyplot.gca(), np.linspace(0, v_max, 400)
        ax.plot(v, self(v), **{"label": f"{self.mass:g} GeV", **style})
        ax.set(xlabel="Galactic speed $v$ [km/s]", ylabel="Signal events $w(v)$", xlim=(0, v_max))
        ax.legend(frameon=False)
        return ax

    def _at(self, speeds: Array, averaged: bool) -> Any:
        model = self._inner
        w = events_function(model.experiments, model.interaction, model.values, speeds.ravel(), averaged)
        return shaped_like(speeds, w.sum(axis=0))


Events = EventsAtVelocity | Sequence[EventsAtVelocity]


def model_of(w: Events) -> SignalModel:
    """The model of an events function, or the joint one of several."""
    if isinstance(w, EventsAtVelocity):
        return unwrap(w)
    if not isinstance(w, Sequence) or not w or not all(isinstance(each, EventsAtVelocity) for each in w):
        raise InputError(f"w is {w!r}. Give an EventsAtVelocity, or a list of them.")
    return joint_model([unwrap(each) for each in w])


def checked_speeds(values: ArrayLike) -> Any:
    speeds = np.asarray(values, float)
    if not np.all(np.isfinite(speeds) & (speeds >= 0)):
        raise InputError("Speeds must be finite and not negative, in km/s.")
    warn_of_units_of_c(speeds)
    return speeds


def warn_of_units_of_c(speeds: Array) -> None:
    if 0 < speeds.max(initial=0) < _SLOWEST:
        log.warning(
            "Speeds are in km/s, but these look like fractions of c. If so, multiply them by 299792.458."
        )
