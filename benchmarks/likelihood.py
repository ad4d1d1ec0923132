"""The time of model.logposterior, over its time with an empty likelihood of the same parameters.

Every parameter changes at every point, drawn from the prior. Run it on a quiet machine:

    python benchmarks/likelihood.py [WORD ...]     # only the cases whose names hold one of the words
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from cobaya.likelihood import Likelihood
from cobaya.model import get_model

FIVE = ["xenon1t_2018", "pandax4t_2021", "lz_2022", "pico60_2019", "darkside50_2018"]
SPECTRA = Path(__file__).parents[1] / "tests/reference/experiments"
REAL = [
    *(str(SPECTRA / f"{name}.yaml") for name in ("xenon1t_bins", "lz_cells", "xenonnt_cells")),
    "pico60_2019",
]


# These have uniform priors, since scipy's log-uniform density would cost both models 100 us, and flatter us.
LOG_UNIFORM = {"m_chi": (8, 1000), "sigma_si": (1e-48, 1e-44), "beta": (1, 100)}


class Empty(Likelihood):
    def get_allow_agnostic(self) -> bool:
        return True

    def logp(self, **params: float) -> float:
        return 0.0


def log_uniform(name: str, low: float, high: float) -> dict:
    """A parameter that is sampled in its log10, as the examples do it."""
    return {
        f"log10_{name}": {"prior": {"min": low, "max": high}, "drop": True},
        name: {"value": f"lambda log10_{name}: 10**log10_{name}", "derived": False},
    }


def counting(*counts: int, **more: float) -> list[dict]:
    """A xenon detector whose adjoining bins saw just their background."""
    bins = [
        {
            "observed": n,
            "background": n,
            "efficiency": [[3 + 8 * k, 0], [6 + 8 * k, 0.8], [11 + 8 * k, 0.8]],
            **more,
        }
        for k, n in enumerate(counts)
    ]
    return [{"name": "counting", "target": "Xe", "exposure_kg_days": 1e5, "bins": bins}]


def spectrum(bins: int) -> list[dict]:
    """A xenon detector with 500 events of background in this many bins of measured energy."""
    observed = np.bincount(np.random.default_rng(0).integers(bins, size=500), minlength=bins)
    described = {
        "efficiency": [[1, 0], [4, 0.6], [60, 0.9]],
        "resolution": [[2, 0.6], [30, 2.2]],
        "edges": np.linspace(3, 50, bins + 1).tolist(),
        "observed": observed.tolist(),
        "background": [500 / bins] * bins,
    }
    return [{"name": "spectrum", "target": "Xe", "exposure_kg_days": 1e5, "spectrum": described}]


def cases(table: Path) -> dict[str, tuple[dict, dict]]:
    """Each case's options and parameters."""
    common = log_uniform("m_chi", 0.7, 4) | log_uniform("beta", 0, 2)
    shape = {
        "v0": {"prior": {"dist": "norm", "loc": 235, "scale": 20}},
        "v_esc": {"prior": {"dist": "norm", "loc": 550, "scale": 35}},
    }
    si = log_uniform("sigma_si", -49, -42)
    main = common | shape | si
    spin = common | shape | log_uniform("sigma_sd_p", -43, -37) | log_uniform("sigma_sd_n", -44, -37)
    # log10 of each coefficient's range, which alone gives XENON1T roughly one event at 100 GeV
    sizes = zip((1, *range(3, 16)), (-9, -6, -6, -5, -4, -3, -6, -5, -5, -8, -7, -4, -2, -5))
    operators = {
        f"c{i}_{n}": {"prior": {"min": -(10**size), "max": 10**size}} for i, size in sizes for n in "pn"
    }
    # Most of these points have a signal in DAMIC-M, which excludes 1e-39 cm^2 at 10 MeV.
    electron = common | log_uniform("m_chi", -3, 0) | shape | log_uniform("sigma_e", -41, -35)
    damic, charge = {"experiments": ["damic_m_2025"]}, {"experiments": ["xenon1t_s2only_2019"]}
    dirichlet = {"halo_prior": "dirichlet"}
    return {
        "XENON1T": ({}, main),
        "XENON1T, spin-dependent": ({}, spin),
        "XENON1T, m_mediator sampled": ({}, main | log_uniform("m_mediator", -3, 0)),
        "XENON1T, delta sampled": ({}, main | {"delta": {"prior": {"min": -100, "max": 200}}}),
        "XENON1T, SHM++": ({"halo": "shm++"}, main),
        "XENON1T, 100-row halo table": ({"halo": str(table)}, common | si),
        "XENON1T, 28 coefficients": ({"effective_theory": True}, common | shape | operators),
        "XENON1T, Dirichlet": (dirichlet, main),
        "187 bins": ({"experiments": REAL}, main),
        "187 bins, beta = inf": ({"experiments": REAL}, _fix_beta(main, np.inf)),
        "187 bins, Dirichlet": (dirichlet | {"experiments": REAL}, main),
        **{
            f"a spectrum of {n:,} bins": ({"experiments": spectrum(n)}, main) for n in (10, 100, 1000, 10_000)
        },
        "five experiments": ({"experiments": FIVE}, main),
        "five experiments, spin-dependent": ({"experiments": FIVE}, spin),
        "DAMIC-M": (damic, electron),
        "DAMIC-M, m_mediator sampled": (damic, electron | log_uniform("m_mediator", -7, -3)),
        "S2-only, electrons and Migdal": (
            charge,
            electron | log_uniform("m_chi", -1.3, 0.3) | log_uniform("sigma_si", -42, -36),
        ),
        "one bin of 100": ({"experiments": counting(100)}, main),
        "one bin of 1,000": ({"experiments": counting(1000)}, main),
        "one bin of 10,000": ({"experiments": counting(10_000)}, main),
        "five and a bin of 44": ({"experiments": FIVE + counting(44)}, main),
        "five and a bin of 44, sampled": (
            {"experiments": FIVE + counting(44), "marginalisation": "sampled"},
            main,
        ),
    }


def harder_cases() -> dict[str, tuple[dict, dict]]:
    """Ranges that keep to where there is a signal, with every parameter sampled directly."""
    ranges = LOG_UNIFORM | {"v0": (200, 270), "v_esc": (480, 620)}
    params = {name: {"prior": {"min": low, "max": high}} for name, (low, high) in ranges.items()}
    return {
        "harder: XENON1T": ({}, params),
        "harder: 187 bins": ({"experiments": REAL}, params),
        "harder: 187 bins, Dirichlet": ({"experiments": REAL, "halo_prior": "dirichlet"}, params),
        "harder: five experiments": ({"experiments": FIVE}, params),
    }


def _fix_beta(params: dict, beta: float) -> dict:
    return {name: info for name, info in params.items() if name != "log10_beta"} | {"beta": beta}


def measure(options: dict, params: dict, seconds: float = 2.0) -> tuple[float, float]:
    """Mean seconds per point, ours and the empty likelihood's. They alternate, to feel the same noise."""
    ours = get_model({"likelihood": {"veltropy_cobaya.DirectDetection": options}, "params": params})
    empty = get_model({"likelihood": {"empty": Empty}, "params": params})
    points = ours.prior.sample(40_000, random_state=np.random.default_rng(1)).reshape(-1, 50, ours.prior.d())
    for i, name in enumerate(ours.prior.params):
        if name in LOG_UNIFORM:
            low, high = LOG_UNIFORM[name]
            points[..., i] = low * (high / low) ** ((points[..., i] - low) / (high - low))
    ours.logposterior(points[-1, -1])
    start = time.perf_counter()
    for point in points[-6:].reshape(-1, ours.prior.d()):  # tables of random numbers grow at first
        if time.perf_counter() < start + seconds:
            ours.logposterior(point)
    totals, done = np.zeros(2), 0
    for batch in points:
        for i, model in enumerate((ours, empty)):
            start = time.perf_counter()
            for point in batch:
                model.logposterior(point)
            totals[i] += time.perf_counter() - start
        done += len(batch)
        if totals[0] > seconds:
            break
    return totals[0] / done, totals[1] / done


def main() -> None:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        table, v = Path(folder) / "halo.txt", np.linspace(0, 550, 100)
        np.savetxt(table, np.column_stack([v, v**2 * np.exp(-((v / 235) ** 2))]))
        print(f"{'':34}{'isotropic':>28}{'anisotropic':>28}")
        for name, (options, params) in (cases(table) | harder_cases()).items():
            if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
                continue
            cells = []
            for isotropic in (True, False):
                if isotropic and options.get("halo") == "shm++":
                    cells.append("-")
                    continue
                ours, empty = measure(options | {"isotropic": isotropic}, params)
                cells.append(f"{ours / empty:.2f} ({ours * 1e6:.0f} / {empty * 1e6:.0f} us)")
            print(f"{name:34}{cells[0]:>28}{cells[1]:>28}", flush=True)


if __name__ == "__main__":
    main()
