"""The command `veltropy`, and Cobaya's own commands on our classes."""

import shlex
import subprocess
import sys

import numpy as np
import pytest
from helpers import NAME, ROOT

from veltropy_cobaya import MB, EventsAtVelocity, Relax
from veltropy_cobaya.cli import main


@pytest.fixture
def veltropy(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            code = main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return call


def test_experiments(veltropy):
    code, out, _ = veltropy("experiments")
    assert code == 0 and out.count("(arXiv:") >= 6 and "stand-in, not data" in out


def test_limit_table_csv_and_plot(veltropy, tmp_path):
    code, out, err = veltropy(
        "limit --beta inf 1 --anisotropic --mass 6 60 --points 5 --csv a.csv --plot a.png"
    )
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert (code, err) == (0, "") and "no limit" in out and (tmp_path / "a.png").exists()
    assert table["sigma_si_beta_1"][0] == np.inf
    assert table["sigma_si_beta_1"][-1] / 5.17e-47 == pytest.approx(1, abs=0.01)


def test_limit_passes_every_option_on(veltropy):
    veltropy(
        "limit xenon1t_2018 pico60_2019 --beta 4 --mass 20 20 --method bayesian --level 0.95 "
        "--csv a.csv --v0 220 "
        "--v-esc 544 --v-lab 232 --rho0 0.4 --dm-fraction 0.5 "
        "--interaction si=1e-5 sd_p sd_n=0.25 --fn-fp -0.7 "
        "--sd-sign -1 --m-mediator 0.1 --delta -5"
    )
    w = EventsAtVelocity(
        20, ["xenon1t_2018", "pico60_2019"], v_lab=232, rho0=0.4, dm_fraction=0.5, sigma_si=1e-45,
        sigma_sd_p=1e-40, sigma_sd_n=2.5e-41, fn_fp=-0.7, sd_sign=-1, m_mediator=0.1, delta=-5,
    )  # fmt: skip
    expected = Relax(4, w, MB(220, 544)).bayesian_limit(0.95)
    assert np.loadtxt("a.csv", delimiter=",", skiprows=1)[1] / expected == pytest.approx(1, abs=1e-4)


def test_an_empty_search_is_warned_of_once(veltropy):
    assert veltropy("limit lz_2024 --points 3 --beta 1 2")[2].count("too strong") == 1
    assert veltropy("limit lz_2024 --points 3 --method bayesian")[2] == ""
    assert veltropy("map lz_2024 --points 3 --sigma 1e-49 1e-45")[2].count("too strong") == 1


@pytest.mark.parametrize("line", ["map --beta 1 5 9 --points 6 -o a.png", "limit --mass 0.1 1 -o a.png"])
def test_pictures(veltropy, tmp_path, line):
    assert veltropy(line)[0] == 0 and (tmp_path / "a.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("limit xenon", "xenon1t_2018"),
        ("limit --beta 0.5", "beta"),
        ("limit --beta x", "--beta"),
        ("limit --mass 100 10", "--mass"),
        ("limit --v0 -1", "v0"),
        ("limit --interaction sd", "--interaction"),
        ("limit --halo shm++ --beta 2", "isotropic"),
        ("limit --csv absent/a.csv", "absent"),
        ("limit --plot a.doc", "a.doc"),
        ("map --mass 0.1 1 --points 3", "--sigma"),
        ("triangle chains/none", "chains/none"),
    ],
)
def test_an_error_is_one_line(veltropy, line, named):
    code, out, err = veltropy(line)
    assert code != 0 and out == "" and err.count("\n") == 1 and named in err


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["doc", NAME], ["experiments", "isotropic", "v_esc"]),
        (["doc", "veltropy_cobaya.Dynesty"], ["nlive"]),
        (
            ["bib", str(ROOT / "yaml/higgs_portal.yaml")],
            ["1809.02323", r"\cite{lz_2022}", "2301.10731", "1306.4710"],
        ),
    ],
)
def test_cobayas_commands(command, expected):
    out = subprocess.check_output([sys.executable, "-m", "cobaya", *command], text=True)
    assert all(word in out for word in expected)
