"""Compare the sampled ln L's error estimate with its true error, on hard cases.

The truth is a sum over every halo for two quanta, and an estimate from many more draws for the rest.
"""

import itertools

import numpy as np
from scipy import special

from veltropy_cobaya.experiments.loading import load_experiments
from veltropy_cobaya.inputs.halo_option import load_halo
from veltropy_cobaya.marginalisation.options import Marginalisation
from veltropy_cobaya.pipeline import Pipeline

SEARCHES = (["lz_2024_binned"], ["xenonnt_light_2026"], ["lz_2024_binned", "xenonnt_2025_binned"])
CASES = 48  # in each row


def every_pair(ln_weights, w, bins):
    q, terms = bins["observed"], []
    for first, ln_weight in enumerate(ln_weights):
        mean = bins["background"] + (w[:, first] + w.T) / 2
        terms.append(ln_weight + ln_weights + (special.xlogy(q, mean) - mean).sum(1))
    return special.logsumexp(terms) - special.gammaln(q + 1).sum()


def compare(pipeline, beta, with_signal, rng):
    """The true and the estimated error, for 30 to 1,000 signal events at 6 to 15 GeV."""
    values = {"m_chi": rng.uniform(6, 15), "sigma_si": 1e-45, "beta": beta}
    values["sigma_si"] *= 10 ** rng.uniform(1.5, 3) / pipeline.total_signal(values)
    if with_signal:
        background = pipeline.bins["background"][np.argsort(pipeline.order)]
        pipeline = pipeline.with_counts(rng.poisson(background + pipeline.bin_signals(values)).astype(float))
    _, *arrays = pipeline.nodes(values)
    loglike, error = Marginalisation("sampled").choose(arrays[-1])(*arrays, beta)
    if beta == 2:
        return loglike - every_pair(*arrays), error
    patient = Marginalisation("sampled", tolerance=max(error / 6, 1e-5), max_draws=2**17)
    return loglike - patient.choose(arrays[-1])(*arrays, beta)[0], error


def main():
    rng = np.random.default_rng(1)
    pipelines = [Pipeline(load_experiments(names), load_halo("maxwellian"), False) for names in SEARCHES]
    print("| data | `beta` | met the tolerance | within 1, 2, 3 errors | largest true error | its estimate |")
    for with_signal, betas in itertools.product((False, True), ((2,), (3, 4, 6, 10, 30), (200,))):
        found = [compare(pipelines[n % 3], int(rng.choice(betas)), with_signal, rng) for n in range(CASES)]
        true, estimated = np.abs(found).T
        within = ", ".join(f"{np.mean(true <= n * estimated + 1e-5):.0%}" for n in (1, 2, 3))
        print(
            f"| {'mock signal' if with_signal else 'real'} | {', '.join(map(str, betas))} "
            f"| {np.mean(estimated <= Marginalisation.tolerance):.0%} | {within} "
            f"| {true.max():.4f} | {estimated[true.argmax()]:.4f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
