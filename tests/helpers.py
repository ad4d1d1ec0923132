"""Ways to call the product as a user does."""

import json
import math
import re
from pathlib import Path

import pytest
from cobaya.model import get_model

from veltropy_cobaya import DirectDetection

ROOT = Path(__file__).parents[1]
NAME = "veltropy_cobaya.DirectDetection"
CENTRAL = {"m_chi": 30.0, "sigma_si": 1e-46, "beta": 3.0, "v0": 235.0, "v_esc": 550.0}
CURVE = [[3, 0.2], [10, 0.8], [80, 0.8]]


def model(options=None, params=None, **blocks):
    """A Cobaya model at the central point. A parameter given as None is left out."""
    params = {name: value for name, value in (CENTRAL | (params or {})).items() if value is not None}
    likelihood = {NAME: options or {}} | blocks.pop("likelihood", {})
    return get_model({"likelihood": likelihood, "params": params, **blocks})


def likelihood(**options):
    """A function from parameters to ln L and the total signal. It ignores none, unlike a model's."""
    component = DirectDetection(options)

    def evaluate(**params):
        derived = {}
        given = {name: value for name, value in (CENTRAL | params).items() if value is not None}
        return component.logp(derived, **given), sum(derived.values())

    return evaluate


def experiment(observed=2, background=1.0, target="Xe", name="test", efficiency=CURVE, **more):
    bins = [{"observed": observed, "background": background, "efficiency": efficiency, **more}]
    return {"name": name, "target": target, "exposure_kg_days": 5e4, "bins": bins}


def close_to(loglike):
    """The accuracy promised for ln L."""
    return pytest.approx(loglike, abs=0.002, rel=2e-4 if loglike > -100 else 0.01)


def reference_cases(name):
    cases = [json.loads(line) for line in (ROOT / "tests/reference" / name).read_text().splitlines()]
    for case in cases:
        case["params"]["beta"] = case["params"]["beta"] or math.inf
    return cases


def shared(name):
    """One of other people's files, which are not distributed with the project."""
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"{name} is absent")
    return path


def blocks(page, language):
    """The code in a page of the manual, or in `page#heading` alone."""
    path, _, heading = page.partition("#")
    text = (ROOT / path).read_text(encoding="utf-8")
    if heading:
        level, text = re.search(rf"(?s)\n(##+) {re.escape(heading)}\n(.*)", text).groups()
        text = re.split(rf"\n#{{2,{len(level)}}} ", text)[0]
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)
