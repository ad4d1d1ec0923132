"""What users meet of electronic signals: files, refusals, the commands, and the dark photon."""

import math
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import yaml
from cobaya import run
from cobaya.log import LoggedError
from cobaya.theory import Theory
from helpers import ROOT, model
from test_electronic import CURVE, search

from veltropy_cobaya import MB, EventsAtVelocity, InputError, Poisson, load_chain
from veltropy_cobaya.cli import main
from veltropy_cobaya.experiments.loading import load_experiments
from veltropy_cobaya.experiments.writing import describe

HEAD = {key: value for key, value in search().items() if key != "bins"}
DAMIC = {"experiments": ["damic_m_2025"]}
ELECTRONS = {"m_chi": 0.01, "sigma_si": None, "sigma_e": 1e-38}
PHOTON = {"m_chi": 0.5, "m_mediator": 0.02, "epsilon": 1e-7, "alpha_d": 0.1, "sigma_si": None}


@pytest.fixture
def veltropy(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


@pytest.mark.parametrize(
    ("header", "factor", "options"),
    [
        ("E [keVee],efficiency", 1, {}),
        ("Energy (eVee),efficiency", 1000, {}),
        ("energy_eVee,efficiency", 1000, {}),
        (r"$E$ [eV$_{ee}$],efficiency", 1000, {}),
        ("Deposited energy [eV],efficiency", 1000, {}),
        ("Electronic recoil energy [keV],efficiency", 1, {}),
        ("# energies in eVee\nE,efficiency", 1000, {}),
        ("E_eVer,efficiency", 1000, {}),
        ("Energy deposited in electrons [keV],efficiency", 1, {}),
        ("energy_electrons,efficiency", 1, {}),
        ("# energy in eVe.e., however it was ever measured\nE,efficiency", 1000, {}),
        ("E,efficiency", 1000, {"energy_unit": "eVee"}),
        ("E [keVnr],efficiency", 1, {"energy_unit": "keVee"}),
    ],
)
def test_files_in_electron_equivalent_units(header, factor, options, tmp_path):
    (tmp_path / "e.csv").write_text(header + "\n" + "\n".join(f"{factor * x:g},{y}" for x, y in CURVE))
    (read,) = load_experiments([search(efficiency={"file": str(tmp_path / "e.csv"), **options})])
    np.testing.assert_allclose(read.bins[0].efficiency["Xe"], CURVE)


def test_every_table_of_a_list_of_events_may_be_in_evee(tmp_path):
    files = {
        "events": "E [eVee]\n150\n420\n",
        "resolution": "E [eVee],sigma [eVee]\n0,10\n2000,40\n",
        "background_density": "E [eVee],events per eVee\n0,0.002\n2000,0.002\n",
    }
    inline = {
        "events": [0.15, 0.42],
        "resolution": [[0, 0.01], [2, 0.04]],
        "background_density": [[0, 2], [2, 2]],
    }
    for key, text in files.items():
        (tmp_path / f"{key}.csv").write_text(text)
    limits = []
    for given in ({key: str(tmp_path / f"{key}.csv") for key in files}, inline):
        described = HEAD | {"unbinned": given | {"efficiency": CURVE, "window": [0.1, 1.2]}}
        limits.append(Poisson(EventsAtVelocity(0.3, described, sigma_e=1e-38)).two_sided_limit())
    assert limits[0] == pytest.approx(limits[1], rel=1e-6) and limits[0] < 1e-30


@pytest.mark.parametrize(
    ("scale", "unit", "message"),
    [("electronic", "keVnr", "energy_scale is electronic"), ("nuclear", "keVee", "energy_scale: electronic")],
)
def test_a_file_on_the_other_scale_is_refused(scale, unit, message, tmp_path):
    (tmp_path / "e.csv").write_text(f"E [{unit}],efficiency\n1,0.5\n2,0.6\n")
    with pytest.raises(InputError, match=message):
        load_experiments([search(efficiency=str(tmp_path / "e.csv")) | {"energy_scale": scale}])


@pytest.mark.parametrize(
    ("described", "params", "message"),
    [
        (search("CaWO4"), {}, "only for pure Xe, Ar, Si, Ge"),
        (search("SiO2"), {}, "only for pure"),
        (search() | {"energy_scale": "ER"}, {}, "energy_scale is 'ER'"),
        (search(), {"sigma_sd_n": 1e-30}, "no electronic signal for sigma_sd_n"),
        (search(), {"millicharge": 1e-9}, "no electronic signal for millicharge"),
        (search(), {"sigma_e": 1e-38, "delta": 0.1}, "no electronic signal for a delta"),
        (search(), {"sigma_e": 1e-38, "c1_p": 1e-3}, "two descriptions"),
        (search(), {"sigma_si": 1e-38, "m_mediator": 0}, "for sigma_e alone"),
        (search(), {"sigma_si": 1e-38, "sigma_e": 1e-38, "m_mediator": 0}, "for sigma_e alone"),
        (search("Ge"), {"sigma_e": 1e-38}, "tabulated from .* to 0.05 keV"),
        ("damic_m_2025", {}, "give sigma_e"),
        ("lz_2022", {"sigma_e": 1e-38}, "no nuclear recoil"),
    ],
)
def test_what_has_no_signal_is_refused_with_the_reason(described, params, message):
    with pytest.raises(InputError, match=message):
        EventsAtVelocity(1, described, **params)


@pytest.mark.parametrize(
    ("options", "params", "message"),
    [
        (DAMIC, {"sigma_e": None}, "No cross section is given"),
        (DAMIC, {"delta": {"prior": {"min": 0, "max": 1}}}, "a delta other than 0"),
        (DAMIC, {"sigma_sd_p": 1e-30}, "no electronic signal for sigma_sd_p"),
        (DAMIC, {"m_mediator": 0, "sigma_si": {"prior": {"min": 0, "max": 1}}}, "for sigma_e alone"),
        (
            DAMIC | {"effective_theory": True},
            {"sigma_e": None, "c1_p": 1e-3},
            "no electronic signal for c1_p",
        ),
        ({}, {"sigma_si": 1e-46}, "sigma_e"),
    ],
)
def test_a_run_is_refused_at_set_up(options, params, message):
    with pytest.raises(LoggedError, match=message):
        model(options, ELECTRONS | params)


def test_a_table_that_ends_too_soon_gets_a_warning(caplog):
    EventsAtVelocity(1, search("Si", [[0.01, 1], [0.2, 1]]), sigma_e=1e-38)
    assert "counts up to 0.2 keV" in caplog.text and "too low" in caplog.text


@pytest.mark.parametrize(
    "label", ["Number of electrons", "n_electrons", "e-h pairs", "Electron-hole pairs", "Ne"]
)
def test_an_efficiency_over_a_count_of_electrons_is_refused(label, tmp_path):
    (tmp_path / "e.csv").write_text(f"{label},Efficiency\n1,0.1\n2,0.3\n3,0.4\n5,0.5\n8,0.5\n")
    with pytest.raises(InputError, match="energy"):
        load_experiments([search(efficiency=str(tmp_path / "e.csv"))])


@pytest.mark.parametrize(
    ("mass", "described", "params", "message"),
    [
        (2.5, "xenon1t_s2only_2019", {"sigma_si": 1e-40}, None),
        (4, "xenon1t_s2only_2019", {"sigma_si": 1e-40}, "nucleus's own recoil"),
        (4, "xenon1t_s2only_2019", {"sigma_e": 1e-40}, None),
        (4, "damic_m_2025", {"sigma_si": 1e-40, "sigma_e": 1e-40}, None),
        (1, search(efficiency=[[1, 0.8], [9, 0.8]]), {"sigma_e": 1e-40}, "momentum transfer of 1 MeV"),
        (0.1, "damic_m_2025", {"sigma_e": 1e-40, "v_lab": 1500}, "only up to 1500"),
    ],
)
def test_a_warning_comes_where_the_rates_do_not_hold(mass, described, params, message, caplog):
    caplog.set_level("WARNING", "veltropy")
    model({"experiments": [described]}, {"m_chi": mass, "sigma_si": None} | params).loglike([])
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert [message in each for each in warnings] == ([True] if message else [])


def test_a_limit_takes_light_masses_and_names_its_mediator(veltropy, tmp_path):
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(search()))
    _, out, _ = veltropy("limit own.yaml --interaction electron --m-mediator 0 --points 2")
    assert "ultralight mediator" in out and [line.split()[0] for line in out.splitlines()[-2:]] == [
        "0.001",
        "2",
    ]


def test_no_work_is_cited_twice():
    keys = re.findall(
        r"@\w+\{(.*),", "".join(path.read_text() for path in ROOT.glob("veltropy_cobaya/plugins/*.bibtex"))
    )
    assert len(keys) == len(set(keys)) > 30


def test_a_nuclear_run_leaves_the_name_sigma_e_to_others():
    theirs = {"theirs": lambda sigma_e: -sigma_e}
    both, ours = model({}, {"sigma_e": 7.0}, likelihood=theirs), model()
    assert both.loglike([], return_derived=False) == ours.loglike([], return_derived=False) - 7


def test_a_nuclear_run_reads_no_table_and_compiles_none_of_this(tmp_path):
    script = """
import numpy
numpy.load = None
from veltropy_cobaya import EventsAtVelocity, Poisson
from veltropy_cobaya.physics.processes.electronic import interpolation, speed_grid
Poisson(EventsAtVelocity(50)).two_sided_limit(), Poisson(EventsAtVelocity(0.01)).two_sided_limit()
assert not speed_grid.least_speed.signatures and not interpolation._locate.signatures
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode == 0


def test_a_theory_may_give_sigma_e_alone():
    class Mine(Theory):
        params = {"g": 1e-19, "sigma_e": {"derived": True}}  # noqa: RUF012

        def calculate(self, state, want_derived=True, **params):
            state["derived"] = {"sigma_e": params["g"] ** 2}

    computed = model(DAMIC, ELECTRONS | {"sigma_e": None}, theory={"mine": Mine})
    assert computed.loglike([])[0] == pytest.approx(model(DAMIC, ELECTRONS).loglike([])[0])


def test_a_forecast_and_a_written_copy_keep_the_scale():
    forecast = {"from": "damic_m_2025", "exposure_kg_days": 12.57}
    written = describe(load_experiments([forecast])[0])
    signals = [
        model({"experiments": [each]}, ELECTRONS).loglike([])[1][0]
        for each in (forecast, written, "damic_m_2025")
    ]
    assert signals == pytest.approx(np.array([10, 10, 1]) * signals[2], rel=1e-4)


def test_the_commands_find_a_mock_signal_again(veltropy):
    options = "--interaction electron --m-mediator 0"
    assert (
        veltropy(f"mock damic_m_2025 --exposure-kg-days 300 --mass 0.02 --sigma 1e-37 {options} -o m.yaml")[0]
        == 0
    )
    code, out, _ = veltropy(f"limit m.yaml --mass 0.02 --beta inf 10 --level 0.999 {options} -o limit.png")
    intervals = [line.split()[-2:] for line in out.splitlines() if line.startswith("#      0.02")]
    assert code == 0 and "limits on sigma_e" in out and len(intervals) == 2
    (low, high), (relaxed_low, relaxed_high) = np.array(intervals, float)
    assert 0 < relaxed_low < low < 1e-37 < high < relaxed_high and high < 1.5 * low
    for command in ("map m.yaml --points 3", "spectrum m.yaml cresst3_2019 --mass 0.02 --fit"):
        assert veltropy(f"{command} {options} -o figure.png")[0] == 0


def test_a_limit_that_the_rock_would_shield_says_so(caplog):
    Poisson(EventsAtVelocity(0.01, "damic_m_2025", sigma_e=1e-38)).two_sided_limit()
    assert "shield" not in caplog.text
    Poisson(EventsAtVelocity(8e-4, "damic_m_2025", sigma_e=1e-38, v_lab=250.6)).two_sided_limit()
    assert "rock would shield" in caplog.text


def test_the_dark_photon_reaches_the_likelihood_without_being_asked_for():
    options = {"experiments": ["xenon1t_s2only_2019", "cresst3_2019"]}
    photon = model(options, PHOTON, theory={"veltropy_cobaya.DarkPhoton": None})
    loglike, derived = photon.loglike([])
    derived = dict(zip(photon.parameterization.derived_params(), derived))
    # 16 pi alpha alpha_d epsilon^2 / m_mediator^4 is 8.93e-37 cm^2 / GeV^2
    assert derived["sigma_si"] / 8.927e-37 == pytest.approx(0.32618**2, rel=1e-3)
    assert derived["sigma_e"] / 8.927e-37 == pytest.approx(0.51048e-3**2, rel=1e-3)
    given = {"m_chi": 0.5, "m_mediator": 0.02, "fn_fp": 0} | {
        name: derived[name] for name in ("sigma_e", "sigma_si")
    }
    assert loglike == model(options, given).loglike([])[0] and derived["n_signal_cresst3_2019"] > 1


def test_an_ultralight_dark_photon_is_a_millicharge():
    """Its charge is epsilon (alpha_d / alpha)^(1/2), and the effective theory has its own code for that."""
    params = PHOTON | {"m_chi": 10, "m_mediator": 1e-9, "epsilon": 1e-11}
    photon = model({}, params, theory={"veltropy_cobaya.DarkPhoton": None})
    derived = dict(zip(photon.parameterization.derived_params(), photon.loglike([])[1]))
    charged = MB() * EventsAtVelocity(10, millicharge=1e-11 * math.sqrt(0.1 * 137.036))
    assert derived["n_signal_xenon1t_2018"] == pytest.approx(charged, rel=0.02)
    assert derived["sigma_e"] / 3.8938e-28 == pytest.approx(
        16 * math.pi * 1e-23 * 137.036**3 / 0.511e-3**2, rel=1e-3
    )


def test_a_massless_dark_photon_is_refused_with_the_mend():
    with pytest.raises(LoggedError, match="1e-9 GeV"):
        model(DAMIC, PHOTON | {"m_mediator": 0}, theory={"veltropy_cobaya.DarkPhoton": None}).loglike([])


def test_the_example_runs_to_its_plots(veltropy):
    info = yaml.safe_load((ROOT / "yaml/dark_photon.yaml").read_text())
    info["sampler"]["mcmc"] |= {"seed": 1, "max_samples": 6000}
    run(info)
    chain = load_chain("chains/dark_photon")
    # DAMIC-M excludes about 1e-38 cm^2 near 20 MeV, and the chain fills what lies below.
    assert 0.7e-38 < chain["sigma_e"][np.abs(np.log10(chain["m_chi"] / 0.02)) < 0.2].max() < 1e-37
    for command in ("triangle", "halo --points 50", "spectrum --chain"):
        name, _, more = command.partition(" ")
        assert veltropy(f"{name} {more} chains/dark_photon -o figure.png")[0] == 0
