"""The Higgs portal's formulas, against values worked out by hand."""

import pytest
from cobaya.model import get_model
from helpers import likelihood, model

from veltropy_cobaya import InvisibleHiggs

THEORY = {"veltropy_cobaya.HiggsPortal": None}


def derived(m_chi, lambda_hs):
    params = {"m_chi": m_chi, "lambda_hs": lambda_hs, "f_N": 0.3}
    info = {"theory": THEORY, "likelihood": {"veltropy_cobaya.InvisibleHiggs": None}, "params": params}
    return get_model(info).loglikes([], as_dict=True)[1]


def test_cross_section():
    # mu = 0.92955 GeV, so 9e-4 * 0.86406 * 0.88035 / (12.566 * 2.4484e8 * 1e4) = 2.2251e-17 GeV^-2.
    assert derived(100, 0.1)["sigma_si"] / (2.2251e-17 * 3.8938e-28) == pytest.approx(1, abs=2e-4)


def test_invisible_width():
    # 1e-4 * 60624 / (100.53 * 125.09) * sqrt(1 - 0.63908) = 0.28962 MeV.
    assert derived(50, 0.01)["br_invisible"] == pytest.approx(0.28962 / 4.38962, rel=1e-4)
    assert derived(63, 1)["br_invisible"] == 0


def test_the_gaussian_gives_back_both_limits():
    observed, expected = InvisibleHiggs(), InvisibleHiggs({"observed": 0.077})
    assert -2 * observed.logp(br_invisible=0.107) == pytest.approx(3.8415, abs=1e-3)
    assert -2 * expected.logp(br_invisible=0.077) == pytest.approx(3.8415, abs=1e-3)
    assert expected.logp(br_invisible=0) == 0


def test_the_cross_section_reaches_direct_detection():
    built = model(params={"sigma_si": None, "m_chi": 100, "lambda_hs": 0.01, "f_N": 0.3}, theory=THEORY)
    assert built.loglike([])[0] == likelihood()(m_chi=100, sigma_si=derived(100, 0.01)["sigma_si"])[0]
