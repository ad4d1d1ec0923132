"""What a model predicts in an experiment's bins."""

import math
from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..counting.data_sets import posterior_background
from ..errors import InputError
from ..experiments.experiment import Experiment
from ..marginalisation.options import Marginalisation
from ..numerics.grids import subdivided
from .caveats import impossible_data
from .default_halo import DefaultHalo
from .profile_likelihood import ProfileLikelihood
from .signal_likelihood import SignalLikelihood
from .signal_model import SignalModel

_BIN_SHARE = 0.005  # the most of the signal, or of the background, in a bin in which mock events are drawn


class Prediction(NamedTuple):
    signal: Array  # in each bin of `experiment.binned`
    background: Array  # likewise, at the nuisances that the model fixes
    energies: Array  # true keV
    rates: Array  # dR/dE in events/(kg day keV)

    def with_fitted_background(self, experiment: Experiment) -> "Prediction":
        """With each background that has an error at its mean given the count, and not at its prior's."""
        layout = experiment.binned.layout
        return self._replace(
            background=posterior_background(layout.counts, self.background, layout.errors, self.signal)
        )


def prediction(model: SignalModel, halo: DefaultHalo, experiment: Experiment, sigma: float) -> Prediction:
    """The model at this sigma in one experiment, with its spectrum until that or the response ends."""
    factor = (sigma / model.couplings.size) ** model.interaction.power
    model = model.in_experiment(experiment.binned)
    top = 1.2 * max(
        rows[-1, 0] for response in experiment.binned.nominal_responses for rows in response.values()
    )
    coarse = np.geomspace(1e-4 * top, top, 200)
    recoiling = coarse[halo.recoil_spectrum(model, coarse) != 0]
    energies = np.linspace(0, min(top, 1.1 * recoiling[-1]) if len(recoiling) else top, 501)[1:]
    signal, rates = factor * halo.bin_signals(model), factor * halo.recoil_spectrum(model, energies)
    return Prediction(signal, experiment.binned.at(model.values)[0], energies, rates)


def best_fit(model: SignalModel, halo: DefaultHalo) -> tuple[SignalModel, float, float]:
    """Under the default halo: the model with its nuisances fitted, the best sigma, and its significance."""
    profile = ProfileLikelihood(model, halo, math.inf, None, Marginalisation())
    likelihood = SignalLikelihood(profile)
    if cause := impossible_data(likelihood):
        raise InputError(f"At {model.mass:g} GeV, {cause}")
    sigma = likelihood.best_fit[0]
    fitted = {name: float(x) for name, x in profile.best_values(sigma).items() if name in model.nuisances}
    return (
        SignalModel(model.mass, model.experiments, model.params | fitted),
        sigma,
        likelihood.scan.significance(),
    )


def binned_signal(
    model: SignalModel, halo: DefaultHalo, sigma: float, for_events: bool
) -> tuple[Experiment, Array]:
    """The model's one experiment in bins, and the signal in each at this sigma.

    Mock events are spread evenly in each bin, so `for_events` the bins are split until each holds little.
    """
    (experiment,) = model.experiments
    binned, factor = experiment.binned, (sigma / model.couplings.size) ** model.interaction.power
    while True:
        signal = (
            factor * halo.bin_signals(model.in_experiment(binned)) if sigma else np.zeros(len(binned.bins))
        )
        if binned is experiment or not for_events:
            return binned, signal
        edges = _split(binned, signal, binned.at(model.values)[0])
        if len(edges) == len(signal) + 1:
            return binned, signal
        binned = experiment.in_bins(edges)


def _split(binned: Experiment, signal: Array, background: Array) -> Array:
    """The edges, with each bin cut up that holds more than its share of the signal or of the background."""
    shares = np.maximum(*(events / max(events.sum(), 1e-300) for events in (signal, background)))
    pieces = np.where(shares > _BIN_SHARE, np.ceil(2 * shares / _BIN_SHARE), 1).astype(int)
    return subdivided(np.asarray(binned.edges), pieces)
