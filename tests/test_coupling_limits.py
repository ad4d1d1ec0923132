"""Limits on the couplings of the effective theory."""

import math
import runpy

import numpy as np
import pytest
from helpers import ROOT, experiment, shared

from veltropy_cobaya import MB, EventsAtVelocity, InputError, Poisson, Relax, lz_units
from veltropy_cobaya.inputs.halo_option import load_halo
from veltropy_cobaya.library.wrapper import unwrap
from veltropy_cobaya.physics.interactions import EFFECTIVE
from veltropy_cobaya.pipeline import Pipeline


@pytest.mark.parametrize("limit", ["chi_squared_limit", "bayesian_limit", "poisson_limit", "expected_limits"])
def test_a_limit_on_c1_is_that_on_the_cross_section_of_hydrogen(limit):
    search, reduced_mass = experiment(target="H", efficiency=[[0.01, 1], [5, 1]]), 0.938272 * 20 / 20.938272
    c1, sigma = (
        getattr(Relax(3, EventsAtVelocity(20, search, **strength)), limit)()
        for strength in ({"c1_p": 1e-8}, {"sigma_si": 1e-40, "fn_fp": 0})
    )
    assert c1**2 * reduced_mass**2 / math.pi * 3.893794e-28 / sigma == pytest.approx(1, abs=0.01)


def test_a_mix_keeps_its_ratios():
    w = EventsAtVelocity(30, c4_n=-2e-3, c6_n=1e-1, anapole=1e-4)
    assert (w.coupling, w.sigma) == ("c4_n", 2e-3)
    pipeline = Pipeline(unwrap(w).experiments, load_halo("maxwellian"), True, interaction=EFFECTIVE)
    expected = pipeline.loglike({"m_chi": 30, "beta": 3, "c4_n": -1e-5, "c6_n": 5e-4, "anapole": 5e-7})
    assert Relax(3, w).loglike([1e-5, -1e-5]) == pytest.approx(expected)


def test_isoscalar_and_isovector_coefficients():
    for short, long in (
        ({"c11_s": 1e-6}, {"c11_p": 1e-6, "c11_n": 1e-6}),
        ({"c11_v": 1e-6}, {"c11_p": 1e-6, "c11_n": -1e-6}),
        ({"c4_s": 3e-4, "c4_v": 1e-4}, {"c4_p": 4e-4, "c4_n": 2e-4}),
    ):
        assert MB() * EventsAtVelocity(50, **short) == pytest.approx(MB() * EventsAtVelocity(50, **long))


def test_a_limit_does_not_depend_on_the_reference():
    weak, strong = (Poisson(EventsAtVelocity(50, millicharge=e)).chi_squared_limit() for e in (1e-14, -1.0))
    assert weak / strong == pytest.approx(1, abs=1e-5)
    assert lz_units([1 / 246.2**2, -2 / 246.2**2]) == pytest.approx([1, 4])


@pytest.mark.parametrize(
    ("params", "named"),
    [
        ({"c1_p": 1e-8, "sigma_si": 1e-46}, "interference"),
        ({"c1_p": 1e-8, "fn_fp": 0.5}, "fn_fp has no effect"),
        ({"j_chi": 1}, "j_chi has no effect"),
        ({"c1_s": 1.0, "c1_p": -1.0, "c1_n": -1.0}, "zero"),
        ({"C4_n": 1.0}, "c4_n"),
        ({"effective_theory": True}, "c1_p"),
    ],
)
def test_bad_mixes_are_refused(params, named):
    with pytest.raises(InputError, match=named):
        EventsAtVelocity(50, **params)


def test_deap_3600s_curves_all_give_the_count_of_its_first():
    ratios = runpy.run_path(str(ROOT / "docs/scripts/deap3600.py"))["ratios"](
        shared("releases/deap3600"), 100.0
    )
    assert len(ratios) == 12
    for name, ratio in ratios.items():
        assert np.round(ratio, 1) == 0.9 if name.startswith("c3") else 0.955 <= ratio <= 1.045, name
