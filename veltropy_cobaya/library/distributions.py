"""Default velocity distributions as objects."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from ..aliases import Array
from ..errors import InputError
from ..inference.default_halo import DefaultHalo
from ..parameters import COMMON
from .events_at_velocity import Events, model_of, warn_of_units_of_c
from .wrapper import Wrapper, shaped_like, unwrap


class VelocityDistribution(Wrapper[DefaultHalo]):
    """A default halo. Multiplied with an events function, it gives the expected signal.

    Args:
        halo: whatever the likelihood's option `halo` takes; or a function f(v), f(v, cos_theta) or
            f(v, cos_theta, phi) of the galactic velocity, with its factor v^2, in any normalisation.
        v0: the modal speed in km/s, for a halo that has one.
        v_esc: the escape speed in km/s, likewise.
    """

    def __init__(self, halo: Any, v0: float | None = None, v_esc: float | None = None) -> None:
        given = {name: value for name, value in (("v0", v0), ("v_esc", v_esc)) if value is not None}
        self._inner = DefaultHalo(halo, given)

    def __mul__(self, w: Events) -> float:
        """The expected signal events of an events function, or of a list of them."""
        model = model_of(w)
        return self._inner.pipeline(model).total_signal(self._inner.values(model))

    __rmul__ = __mul__

    def bin_signals(self, w: Events) -> Array:
        """The expected signal events in each bin, experiment after experiment, all in the user's order.

        Args:
            w: an events function, or a list of them.
        """
        return self._inner.bin_signals(model_of(w))

    def recoil_spectrum(self, w: Events, energies: ArrayLike) -> Any:
        """dR/dE in events/(kg day keV), before any efficiency.

        Args:
            w: an events function, whose experiments have one target.
            energies: true recoil energies in keV; for an electronic experiment, deposited ones.
        """
        model, energies = model_of(w), np.asarray(energies, float)
        targets = dict.fromkeys(
            f"{e.target} (electronic)" if e.is_electronic else e.target for e in model.experiments
        )
        if len(targets) > 1:
            raise InputError(
                f"A spectrum is that of one target, and w has {' and '.join(targets)}. Give one."
            )
        if not np.all(np.isfinite(energies) & (energies >= 0)):
            raise InputError("Recoil energies must be finite and not negative, in keV.")
        return shaped_like(energies, self._inner.recoil_spectrum(model, energies.ravel()))


def halo_of(velocity_dist: Any) -> DefaultHalo:
    """The halo of a distribution, or of what `VelocityDistribution` takes; the Maxwellian of None."""
    if isinstance(velocity_dist, VelocityDistribution):
        return unwrap(velocity_dist)
    return DefaultHalo("maxwellian" if velocity_dist is None else velocity_dist, {})


class MB(VelocityDistribution):
    """The Maxwellian, v^2 exp(-v^2 / v0^2) up to the escape speed.

    Args:
        v0: the modal speed in km/s.
        v_esc: the escape speed in km/s.
    """

    def __init__(self, v0: float = COMMON["v0"].default, v_esc: float = COMMON["v_esc"].default) -> None:
        super().__init__("maxwellian", v0, v_esc)

    def __call__(self, v: ArrayLike) -> Any:
        """The normalised density of galactic speed, in s/km.

        Args:
            v: galactic speeds in km/s.
        """
        v, v0, v_esc = np.asarray(v, float), self._inner.shape["v0"], self._inner.shape["v_esc"]
        warn_of_units_of_c(v)
        norm = math.sqrt(math.pi) / 4 * v0**3 * gammainc(1.5, (v_esc / v0) ** 2)
        return ((v >= 0) & (v < v_esc)) * v**2 * np.exp(-((v / v0) ** 2)) / norm
