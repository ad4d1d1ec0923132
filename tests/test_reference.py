"""Values from an independent brute-force calculation, through Cobaya."""

import csv

import pytest
from helpers import ROOT, close_to, model, reference_cases

from veltropy_cobaya import EventsAtVelocity, Relax

FILES = ["xenon1t.jsonl", "joint.jsonl", "custom.jsonl", "interactions.jsonl"]
CASES = [pytest.param(case, id=f"{f}:{n}") for f in FILES for n, case in enumerate(reference_cases(f), 1)]
LIMITS = list(csv.DictReader((ROOT / "tests/reference/limits.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", CASES)
def test_likelihood_and_signal(case):
    options = {key: case[key] for key in ("experiments", "isotropic")}
    loglike, signals = model(options, {"sigma_si": None} | case["params"]).loglike([])
    assert loglike == close_to(case["loglike"])
    assert sum(signals) == pytest.approx(case["signal"], rel=1e-3)


@pytest.mark.parametrize("row", LIMITS, ids=lambda row: ",".join(row.values()))
def test_limit(row):
    relax = Relax(
        float(row["beta"]), EventsAtVelocity(float(row["m_chi"])), isotropic=row["isotropic"] == "true"
    )
    assert relax.chi_squared_limit() / float(row["sigma_si"]) == pytest.approx(1, abs=0.01)
