"""How often a 90% limit covers the true signal, by the number of bins of unknown background.

    python docs/scripts/unknown_coverage.py

The detector is like CRESST-III's: CaWO4, with geometric bins from 30.1 eV to 16 keV. It prints the table of
docs/experiments.md.
"""

import logging

import numpy as np

from veltropy_cobaya import MB, EventsAtVelocity, Poisson
from veltropy_cobaya.counting.bins import make_bins
from veltropy_cobaya.counting.data_sets import ln_counts
from veltropy_cobaya.inference.scan import delta_chi2

BINS, MASSES, EVENTS = (1, 2, 3, 5, 10, 20), (0.35, 1, 5, 38), np.geomspace(1, 300, 20)
THRESHOLDS = np.array([delta_chi2(method, 0.9) for method in ("chi-squared", "two-sided")])


def coverage(signal, background, mocks=10_000):
    """For both thresholds, the share of mocks whose limit lies above the signal[bin] that made them.

    ln L is greatest without signal and never rises, so those are the mocks in which it has not yet fallen.
    """
    observed = np.random.default_rng(0).poisson(signal + background, (mocks, len(signal))).astype(float)
    bins, zeros = make_bins(np.zeros(len(signal)), is_unknown=True), np.zeros_like(observed)
    without, with_signal = (ln_counts(bins, observed, zeros, zeros + s) for s in (0.0, signal))
    return np.mean(2 * (without - with_signal)[:, None] < THRESHOLDS, axis=0)


def shares(mass, edges):
    """Of the signal, in each bin."""
    spectrum = {"efficiency": [[0.005, 0.3], [16.1, 0.3]], "resolution": 0.0046, "edges": edges}
    spectrum |= {"observed": [0] * (len(edges) - 1), "unknown_background": True}
    search = {"name": "like_cresst", "target": "CaWO4", "exposure_kg_days": 5.594, "spectrum": spectrum}
    signals = MB().bin_signals(EventsAtVelocity(mass, search))
    return signals / signals.sum()


def main():
    logging.disable(logging.WARNING)  # of too many bins
    print("| bins | no background: chi-squared, two-sided | a background like the signal |")
    for size in BINS:
        signals = [n * shares(mass, np.geomspace(0.0301, 16, size + 1)) for mass in MASSES for n in EVENTS]
        least = (np.min([coverage(s, ratio * s) for s in signals], axis=0) for ratio in (0, 1))
        print(f"| {size} |", *(f"{a:.2f} | {b:.2f} |" for a, b in least))
    counts, found = np.array([434, 7, 0]), []
    for mass in np.geomspace(0.3, 100, 40):
        w = EventsAtVelocity(mass, "cresst3_2019")
        limits = Poisson(w).chi_squared_limit(), Poisson(w).two_sided_limit()
        signals = np.outer(limits, MB().bin_signals(w)) / w.sigma
        found.append([coverage(s, np.maximum(counts - s, 0))[rule] for rule, s in enumerate(signals)])
    print("cresst3_2019, with a signal at its limit and background up to its counts:", np.min(found, axis=0))


if __name__ == "__main__":
    main()
