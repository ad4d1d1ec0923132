"""The manual's examples run."""

import re
from pathlib import Path

import pytest
from cobaya.model import get_model
from cobaya.yaml import yaml_load
from helpers import ROOT, likelihood


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("page", ["method.md", "halos.md", "limits.md"])
def test_python_examples(page, capsys):
    (code,) = blocks(page, "python")
    exec(code, {})
    printed = capsys.readouterr().out
    assert printed and "nan" not in printed and "inf" not in printed


def test_the_users_own_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my_model.py").write_text(blocks("models.md", "python")[0])
    model = get_model(yaml_load(blocks("models.md", "yaml")[1]))
    loglike, _ = model.loglike({"mass": 30, "coupling": 0.01, "beta": 3, "v0": 235, "v_esc": 550})
    assert loglike == pytest.approx(likelihood()(sigma_si=1e-38 / 9e6, dm_fraction=0.75)[0])
