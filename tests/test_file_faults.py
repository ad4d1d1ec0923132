"""Files that were once misread without a word, and others of their kinds."""

import shutil

import numpy as np
import pytest
from helpers import ROOT, experiment, shared
from test_efficiency_files import CLEAN, read, rows  # noqa: F401

from veltropy_cobaya import InputError
from veltropy_cobaya.cli import main
from veltropy_cobaya.experiments.account import account
from veltropy_cobaya.experiments.loading import load_experiments
from veltropy_cobaya.inputs.documents import read_yaml
from veltropy_cobaya.inputs.halo_option import describe_halo, load_halo
from veltropy_cobaya.inputs.tables import read_tables

# ruff: noqa: F811

FAULTS = ROOT / "tests/faults/files"
RISING = [[1, 0], [5, 0.3], [10, 0.8], [40, 0.8]]
HISTOGRAM = [[2, 0.1], [6, 0.1], [6, 0.5], [10, 0.5], [10, 0.8], [40, 0.8]]
SPEEDS = "0 0\n100 3\n250 8\n400 2\n544 0\n"


def load(name):
    return load_experiments([FAULTS / f"{name}.yaml"])[0]


def same_halo(a, b):
    return all(np.array_equal(x, y) for x, y in zip(load_halo(a), load_halo(b)))


@pytest.fixture
def halo(tmp_path):
    def write(content, name="halo.txt", **options):
        (tmp_path / name).write_text(content)
        return {"file": str(tmp_path / name), **options}

    return write


@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("eff_title", RISING),
        ("eff_title_percent", RISING),
        ("row_index", RISING),
        ("hepdata_wrapped", RISING),
        ("bin_edges", HISTOGRAM),
    ],
)
def test_curves_that_are_read(name, curve):
    assert load(name).bins[0].efficiency["Xe"].tolist() == curve


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no_energy_column", "cannot be the energy"),
        ("kevee_comment", "line 1.*electron-equivalent"),
        ("log_comment", "line 1.*logarithm"),
        ("first_row_empty", "line 2.*empty cell"),
        ("long_digits", "line 3"),
        ("nested_alias_column", "line 5.*aliases.*limit"),
        ("nested_alias_message", "line 6.*aliases.*limit"),
    ],
)
def test_files_that_are_refused_briefly(name, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(name)
    assert len(str(refusal.value)) < 500


def test_merge_keys_targets_and_names():
    assert [(b.observed, b.background) for b in load("merge_key").bins] == [(2, 1.6), (1, 1.6)]
    assert [load(f"target_{name}").target for name in ("NaI_Tl", "HPGe", "Ge73")] == ["NaI", "Ge", "Ge[73]"]
    with pytest.raises(InputError, match="both have the parameter n_signal_Run_"):
        load_experiments([load("name_alpha"), load("name_beta")])


@pytest.mark.parametrize("name", ["halo_title.txt", "halo_title_normalised.txt"])
def test_halos_with_titles(name, halo):
    assert same_halo(FAULTS / name, halo((FAULTS / name).read_text().split("\n", 1)[1]))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("halo_v_lab.csv", "frame: lab"),
        ("halo_v_over_v0.txt", "no unit that we know"),
        ("halo_vmin_blank.txt", "mean inverse speed"),
    ],
)
def test_halos_that_are_refused(name, message):
    with pytest.raises(InputError, match="line 1.*" + message):
        load_halo(FAULTS / name)


TITLES = [
    *("LZ 2022", "2022", "2022 data", "XENON1T,2018", "Run 3 2022", "90% CL", "50 GeV", "Table 1"),
    *("XENONnT (SR0) efficiency", "LZ [1], efficiency", "Efficiency curve", "Efficiency (90% CL)"),
    *("Efficiency vs energy", "Efficiency, energy in keV", "LZ, energy", "Best fit, 95 percent"),
    *(
        "Sub-GeV dark matter",
        "GeV-scale efficiency",
        "Threshold of 30 eV, m = 5 GeV",
        "Low energy, high gain",
    ),
    *("Digitised from a log-log plot", "log-spaced grid", "Cut in log10(S2)", "Catalog entry, analog"),
    *(
        "Maxwellian, speed",
        "f(v), v in km/s",
        "SHM, v0 = 220 km/s",
        "f = v^2 exp(-(v/v0)^2)",
        "Halo velocity",
    ),
    *(
        "v_min = 0, v_max = 544",
        "Gran Sasso lab, 2020",
        "rho = 0.3 GeV/cm3",
        "Speed distribution",
        "Beta test",
        "Probability density",
        "S2 only",
        "Time averaged",
        "Efficiency (fraction)",
        "Low energy, sub-percent background",
        "Efficiency vs energy [keV]",
    ),
]


@pytest.mark.parametrize("title", TITLES)
def test_a_title_changes_nothing(title, read, halo):
    for mark in ("# ", ""):
        for delimiter in " ,":
            for curve in (CLEAN, RISING):
                body = "".join(f"{e}{delimiter}{f}\n" for e, f in curve)
                assert read(f"{mark}{title}\n{body}").tolist() == curve
            titled = halo(f"{mark}{title}\n" + SPEEDS.replace(" ", delimiter))
            assert same_halo(titled, halo(SPEEDS, "plain.txt"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("Energies are keV_ee", "electron-equivalent"),
        (r"$\mathrm{keV}_{ee}$", "electron-equivalent"),
        ("in electron equivalent units", "electron-equivalent"),
        ("electronic recoil energy", "electron-equivalent"),
        ("x = log10 of the energy", "logarithm"),
        ("ln(E)", "logarithm"),
        ("logE", "logarithm"),
        ("the logarithm of the efficiency", "logarithm"),
        ("energies in MeV", "names a unit"),
    ],
)
def test_a_contradiction_stops_an_efficiency_wherever_it_stands(read, words, message):
    for above in (
        f"# {words}\n#\n# more\nE [keV],eff\n",
        f"E [keV],eff\n# {words}\n",
        f"{words}\n\nE [keV],eff\n",
    ):
        with pytest.raises(InputError, match=message):
            read(above + rows("{},{}"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in the Earth's rest frame", "frame: lab"),
        ("frame: lab", "frame: lab"),
        ("speeds seen from the Earth", "frame: lab"),
        ("boosted by 232 km/s", "frame: lab"),
        ("v_{earth} f", "frame: lab"),
        (r"\eta(v_\mathrm{min})", "mean inverse speed"),
        ("cumulative", "integral"),
        ("speeds in units of v0", "no unit"),
        ("log10 f", "logarithm"),
    ],
)
def test_a_contradiction_stops_a_halo_wherever_it_stands(halo, words, message):
    for above in (f"# {words}\n#\n# more\n# v f\n", f"# v f\n# {words}\n", f"{words}\n"):
        with pytest.raises(InputError, match=message):
            load_halo(halo(above + SPEEDS))


def numbered(pattern, start=0):
    return "".join(pattern.format(*row, n=n) + "\n" for n, row in enumerate(CLEAN, start))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (",E_recoil,eff\n" + numbered("{n},{},{}"), {}),
        ("index energy efficiency\n" + numbered("{n} {} {}", 1), {}),
        ('"E" "eff"\n' + numbered('"{n}" {} {}', 1), {}),
        (numbered("{n} {} {}"), {"energy_column": 2}),
        (numbered("{n} {} {}"), {"energy_column": 2, "column": 3}),
        ("i,a,b\n" + numbered("{n},{},{}"), {"energy_column": "a", "column": "b"}),
        (rows("{} 0.9 {}"), {"column": 3}),
        ("E [keVee],E [keVnr],eff\n" + numbered("0.{n},{},{}"), {"energy_column": "E [keVnr]"}),
        ("# converted from keVee\n" + rows("{} {}"), {"energy_unit": "keVnr"}),
        ("E1,eff1,E2,eff2\n" + numbered("1{n},0.9,{},{}") + "20,0.9\n", {"column": "eff2"}),
        ("E1,eff1,E2,eff2\n" + numbered("{},{},1{n},0.9") + ",,20,0.9\n", {"column": "eff1"}),
        ("ER,,NR,\nX,Y,X,Y\n" + numbered("1{n},0.9,{},{}"), {"column": 4}),
        ("# column 1: efficiency [%]\n# column 2: energy [eV]\n" + rows("{1} {0}", 1000, 100), {}),
        ("# Efficiency [%]\n" + rows("{} {}", scale=100), {}),
        ("NR,energy\n" + rows("{1},{0}"), {}),
        ("4\n" + rows("{} {}"), {}),
    ],
)
def test_columns_that_are_certain_or_named(read, content, options):
    np.testing.assert_allclose(read(content, **options), CLEAN)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (numbered("{n} {} {}"), {"column": 3}, "surely the energy.*energy_column"),
        (numbered("1{n} 0.9 {} {}"), {"column": 4}, "surely the energy"),
        ("E [keVee],E [keVnr],eff\n" + numbered("0.{n},{},{}"), {}, "surely the energy"),
        ("E1,eff1,E2,eff2\n" + numbered("1{n},0.9,{},{}"), {}, "several columns"),
        (",eff\n" + numbered("{n},{1}"), {}, "cannot be the energy"),
        ("mass [GeV],limit\n" + rows("{},{}"), {}, "cannot be the energy"),
        ("eff_total,eff_bin\n0.1,0.1\n0.5,0.2\n", {}, "cannot be the energy"),
        ("0 0\n0.4 0.1\n0.8 0.3\n0.8 0.5\n", {}, "cannot be the energy"),
        ("E_low,E_high,eff\n2,7,0.1\n6,10,0.5\n", {}, "line 2.*overlaps"),
        ("E eff err\n1 0.1 0.01\n2 0.01\n3 0.3 0.01\n", {}, "line 3.*not a row"),
        ("LZ,energy\n0.1,0.2\n0.3,0.9\n", {}, "could be a title.*energy_column"),
        ("1\n" + rows("{} {}"), {}, "line 1"),
        ("E,eff [10^-3]\n" + rows("{},{}"), {}, "scaled"),
        ("# efficiency in per cent, divided by 100\n" + rows("{} {}"), {}, "efficiency_unit"),
        (rows("{} {}"), {"column": ["x"]}, "Give a label or a number"),
        ("1 0\n2 " + "1" * 100_000, {}, "line 2.*limit of 100,000"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_columns_that_are_not(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    "header", ["", "Emin Emax eff\n", "# lo [keV], hi [keV], acceptance\n", "E_start E_end NR\n"]
)
def test_bin_edges_make_a_histogram(read, header):
    assert read(header + "2 6 0.1\n6 10 0.5\n10 40 0.8\n").tolist() == HISTOGRAM


def test_a_gap_between_bins_is_empty(read, halo):
    curve = [[2, 0.1], [6, 0.1], [6, 0], [10, 0], [10, 0.8], [40, 0.8]]
    assert read("low,high,eff\n10,40,0.8\n2,6,0.1\n").tolist() == curve
    assert read("2,6,0.1\n10,40,0.8\n", energy_column=[1, 2]).tolist() == curve
    steps = halo("0 1\n200 1\n200 3\n500 3\n", "steps.txt")
    assert same_halo(halo("v_min,v_max,f\n0,200,1\n200,500,3\n"), steps)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 100_000, "limit of 20 levels"),
        ("a: &a [*a]", "no finished anchor"),
        ("a: " + "x" * 100_001, "limit of 100,000 characters"),
        ("bins:\n" + "- {}\n" * 30_000, "line 20002.*limit of 20,000"),
        ("a: 1\n---\nb: 2\n", "second document"),
        ("? [a]\n: 1\n", "where a key should"),
        ("<<: 3\n", "alias of a mapping"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_the_limits_of_yaml(tmp_path, text, message):
    (path := tmp_path / "big.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_yaml(path)


def test_the_account_names_each_files_columns_units_and_range(tmp_path, halo):
    (path := tmp_path / "a.csv").write_text("ER,E [eV],NR [%]\n" + rows("7,{},{}", 1000, 100))
    experiments = load_experiments([experiment(efficiency={"file": path, "column": "NR"})])
    used, curve, speeds = account(
        experiments, halo("v [m/s],f\n0,0\n2e5,1\n5e5,0\n", frame="lab"), "sigma_si"
    )
    assert "test (Xe, " in used and "in the lab frame" in used and used.endswith("sigma_si.")
    assert (
        "energy in eV from column 2 (E [eV]), efficiency in per cent from column 3 (NR [%]); 1.5 to 40 keV"
        in curve
    )
    assert "speed in m/s from column 1 (v [m/s]), density from column 2 (f); 0 to 500 km/s" in speeds


def test_what_was_read_is_printed_and_drawn(tmp_path, capsys):
    for entry, printed in [
        (shutil.copy(FAULTS / "name_math.yaml", tmp_path), r"$\textsc{Xenon}n$T"),
        (FAULTS / "row_index.yaml", "column 2 (E_recoil)"),
        (FAULTS / "bin_edges.csv", "2 to 40 keV"),
    ]:
        picture = tmp_path / "read.svg"
        assert main(["experiments", str(entry), "--plot", str(picture)]) == 0
        assert printed in " ".join(capsys.readouterr().out.split()) and "<svg" in picture.read_text()
        picture.unlink()


def test_other_peoples_files():
    assert "column 2 (f(v) [s/km])" in describe_halo(shared("halos/tng50_halo372755_galactic.txt"))[1][0]
    with pytest.raises(InputError, match="mean inverse speed"):
        load_halo({"file": shared("halos/shmpp_gvmin_earth.txt"), "frame": "lab"})
    for name in ("data1.yaml", "table_1.csv"):
        assert read_tables(shared(f"hepdata_format/{name}"))[0].values[0, :2].tolist() == [7000, 25.4]
    assert len(read_tables(shared("hepdata_format/table_9_unpacked_comma.csv"))) > 1
