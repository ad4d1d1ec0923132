"""The command `veltropy`, and Cobaya's own commands on our classes."""

import shlex
import subprocess
import sys

import numpy as np
import pytest
import yaml
from helpers import NAME, ROOT, experiment
from matplotlib.figure import Figure

from veltropy_cobaya import MB, EventsAtVelocity, Poisson, Relax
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
    assert code == 0 and "no limit" in out and (tmp_path / "a.png").exists()
    assert (
        err.count("warning") == 1 and "At 6 GeV and beta = 1, there is no limit: the likelihood levels" in err
    )
    assert table["sigma_si_beta_1"][0] == np.inf
    assert table["sigma_si_beta_1"][-1] / 5.17e-47 == pytest.approx(1, abs=0.01)


def test_a_map_with_no_limit_to_centre_on_says_why(veltropy):
    code, out, err = veltropy("map --mass 0.1 1 --points 3")
    lightest, heavier, mend = err.splitlines()
    assert code != 0 and out == "" and "--sigma" in mend
    assert "gives no signal" in lightest and "sought in electrons" in lightest and "cresst3_2019" in heavier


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
    assert "warning" not in veltropy("limit lz_2024 --points 3 --method bayesian")[2]
    assert veltropy("map lz_2024 --points 3 --sigma 1e-49 1e-45")[2].count("too strong") == 1


@pytest.fixture
def figures(monkeypatch):
    """Those that a command saves."""
    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *args, **more: (saved.append(f), save(f, *args, dpi=30)))
    return saved


def write(search):
    with open("search.yaml", "w") as file:
        yaml.safe_dump(search, file)


def legend(figure):
    return " | ".join(text.get_text() for text in figure.axes[0].get_legend().get_texts())


def test_a_run_says_what_it_uses(veltropy):
    _, _, err = veltropy("limit lz_2022 --mass 50 50 --halo shm++ --interaction sd_n sd_p=0.5 --delta 5")
    assert all(
        words in err.lower() for words in ("lz_2022", "shm++", "sigma_sd_n = 2 sigma_sd_p", "delta = 5")
    )


@pytest.mark.parametrize(
    ("option", "warning"),
    [
        ("--halo-prior dirichlet", "a finite --beta"),
        ("--seed 3", "--expected"),
        ("--power 0.5", "power-constrained"),
        ("--v0 0.0008", "km/s"),
        ("--beta 3 --marginalisation sampled --tolerance 1e-8 --max-draws 256", "At 10 and 20 GeV"),
    ],
)
def test_doubtful_options_are_warned_of_once(veltropy, option, warning):
    code, _, err = veltropy(f"limit xenon1t_2018 pico60_2019 --mass 10 20 --points 2 {option}")
    assert code == 0 and sum(warning in line and "warning" in line for line in err.splitlines()) == 1


def test_expected_limits(veltropy, figures):
    veltropy(
        "limit lz_2022 --method power-constrained --expected --mocks 300 --seed 4 --power 0.5 --beta inf 3 "
        "--mass 20 200 --points 2 --csv a.csv --plot a.png"
    )
    table, relax = (
        np.genfromtxt("a.csv", delimiter=",", names=True),
        Relax(3, EventsAtVelocity(20, "lz_2022")),
    )
    expected = [
        relax.power_constrained_limit(power=0.5, mocks=300, seed=4),
        *relax.expected_limits(mocks=300, seed=4),
    ]
    assert np.array(table[0].tolist()[7:]) / expected == pytest.approx(1, abs=1e-5)
    assert table.dtype.names[10] == "sigma_si_beta_3_expected_median" and "median" in legend(figures[0])


def test_a_limit_on_a_mix_in_lzs_units(veltropy, figures):
    _, out, _ = veltropy(
        "limit --interaction c4_n c4_p=-0.5 --j-chi 1 --units lz --mass 50 50 --csv a.csv -o a.png"
    )
    limit = Poisson(EventsAtVelocity(50, c4_n=1, c4_p=-0.5, j_chi=1)).chi_squared_limit()
    assert np.genfromtxt("a.csv", delimiter=",", names=True)["c4_n_lz_beta_inf"] == pytest.approx(
        (limit * 246.2**2) ** 2, rel=1e-4
    )
    assert "(c4_n m_v^2)^2" in out and figures[0].axes[0].get_ylabel() == r"$(c_{4}^n\,m_v^2)^2$"
    assert "magnetic_dipole in GeV^-1" in veltropy("limit --interaction magnetic_dipole --mass 50 50")[1]


def test_a_forecast_scales_the_exposure_and_the_background(veltropy):
    write(experiment(9, 2.0))
    veltropy("limit search.yaml --exposure-kg-days 5e5 --mass 50 50 --csv a.csv")
    expected = Poisson(EventsAtVelocity(50, experiment(20, 20.0))).chi_squared_limit() / 10
    assert np.loadtxt("a.csv", delimiter=",", skiprows=1)[1] / expected == pytest.approx(1, abs=1e-4)


def test_a_closed_contour_is_a_region_in_two_parameters(veltropy, figures):
    bins = [
        {"observed": 22, "background": 0.5, "efficiency": [[3, 0], [6, 0.5], [18, 0.5]]},
        {"observed": 6, "background": 0.5, "efficiency": [[18, 0.5], [60, 0.5]]},
    ]
    write(search := experiment() | {"exposure_kg_days": 4e6, "bins": bins})
    _, out, _ = veltropy(
        "map search.yaml --beta inf --mass 20 400 --points 40 --sigma 2e-47 3e-46 -o a.png --csv a.csv"
    )
    ax = figures[0].axes[0]
    masses = ax.collections[1].get_paths()[0].vertices[:, 0]
    assert (masses.min(), masses.max()) == pytest.approx((27, 224), rel=0.04)
    assert "90% region" in legend(figures[0]) and "4.61" in out
    # Two parameters can fit both counts exactly.
    (mass,), (sigma,) = next(line for line in ax.lines if line.get_label() == "best fit").get_data()
    assert MB().bin_signals(EventsAtVelocity(mass, search, sigma_si=sigma)) == pytest.approx(
        [21.5, 5.5], rel=0.01
    )
    mass, sigma, chi_squared = np.loadtxt("a.csv", delimiter=",", skiprows=1)[1234]
    means = 0.5 + MB().bin_signals(EventsAtVelocity(mass, search, sigma_si=sigma))
    assert chi_squared == pytest.approx(
        2 * np.sum(means - [22, 6] - [22, 6] * np.log(means / [22, 6])), abs=1e-3
    )


@pytest.mark.parametrize(
    ("observed", "said", "drawn"),
    [(1, "no signal", "90% limit"), (3, "equally good", "90% limit"), (5, "equally good", "90% region")],
)
def test_an_open_contour_keeps_the_papers_rule(veltropy, figures, observed, said, drawn):
    write(experiment(observed, 2.0))
    assert said in veltropy("map search.yaml --beta inf --points 4 -o a.png")[1] and drawn in legend(
        figures[0]
    )


def test_a_region_too_small_for_the_grid_is_warned_of(veltropy, figures):
    write(experiment(10_000, 1.0))
    assert "too few points" in veltropy("map search.yaml --beta inf --points 4 -o a.png")[2]
    assert "warning" not in veltropy("map search.yaml --beta inf --mass 45 50 --points 5 -o a.png")[2]


@pytest.mark.parametrize("command", ["limit", "map"])
def test_names_are_drawn_as_text(veltropy, command):
    write(experiment(name=r"$\textsc{Xenon}n$T"))
    assert veltropy(f"{command} search.yaml --points 2 -o a.png")[0] == 0


def test_a_count_too_large_for_the_classical_limit_is_refused(veltropy):
    write(experiment(10**9, 1e9, background_error=1e7))
    code, _, err = veltropy("limit search.yaml --method poisson")
    assert code == 1 and err.count("\n") == 1 and "1,000,000,000" in err


@pytest.mark.parametrize(
    "line",
    ["map --beta 1 5 9 --points 6", "limit --mass 0.1 1", "limit --mass 1 1", "limit --mass 1 1 --expected"],
)
def test_pictures(veltropy, tmp_path, line):
    assert veltropy(f"{line} -o a.png")[0] == 0 and (tmp_path / "a.png").stat().st_size > 10_000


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
        ("map --sigma 1e-46 1e-46", "--sigma"),
        ("limit --interaction c1_s si", "interference"),
        ("limit --interaction C1_p", "mean 'c1_p'"),
        ("limit --interaction sd_p=-1", "positive"),
        ("limit --interaction anapole --units lz", "--units"),
        ("limit --j-chi 1", "j_chi"),
        ("limit --halo-prior flat", "halo_prior"),
        ("limit --beta 2 --tolerance -1", "tolerance"),
        ("limit --expected --mocks 2", "mocks"),
        ("limit xenon1t_2018 lz_2022 --exposure-kg-days 5", "one experiment"),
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
            ["1809.02323", r"lz_2024_binned \cite{lz_2024,diamx,nest}", "2301.10731", "1306.4710"],
        ),
    ],
)
def test_cobayas_commands(command, expected):
    out = subprocess.check_output([sys.executable, "-m", "cobaya", *command], text=True)
    assert all(word in out for word in expected)
