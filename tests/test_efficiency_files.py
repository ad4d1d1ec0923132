"""Efficiency files as people save them: the right curve, or a clear refusal."""

import numpy as np
import pytest
from helpers import shared

from veltropy_cobaya import InputError
from veltropy_cobaya.inputs.efficiency import read_efficiency

CLEAN = [[1.5, 0], [4, 0.25], [10, 0.75], [40, 0.5]]
HEPDATA_YAML = """\
independent_variables:
- header: {name: E, units: KEV}
  values: [{value: 1.5}, {low: 3, high: 5}, {value: 1e1}, {value: 40}, {value: 50}]
dependent_variables:
- header: {name: Efficiency, units: '%'}
  values: [{value: 0}, {value: 25, errors: [{symerror: 1}]}, {value: 75}, {value: 50}, {value: '-'}]
"""


def rows(pattern, energy=1, scale=1, end="\n"):
    return "".join(pattern.format(f"{e * energy:g}", f"{f * scale:g}") + end for e, f in CLEAN)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "curve.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_efficiency({"file": "curve.csv", **options}, tmp_path, "efficiency")

    return read


SAME = {
    "spaces": rows("  {}   {} "),
    "tabs": rows("{}\t{}"),
    "tabs and spaces": rows("{} \t\t{}"),
    "commas": rows("{}, {},"),
    "quotes": rows('"{}","{}"'),
    "semicolons": rows("{};{}"),
    "decimal commas": rows("{}; {}").replace(".", ","),
    "decimal commas and spaces": rows("{} {}").replace(".", ","),
    "quoted decimal commas": rows('"{}","{}"').replace(".", ","),
    "CRLF": rows("{} {}", end="\r\n").strip(),
    "CR": rows("{} {}", end="\r"),
    "empty rows": rows("{},{}", end="\n,\n\n"),
    "comments": "# a\n% b\n" + rows("{} {} # c\n// d"),
    "titles": "XENON1T 2018\n90% CL, 1 MeV neutrons\n\nenergy efficiency\n" + rows("{} {}") + "The end\n",
    "eV": "Recoil energy (eV),Efficiency\n" + rows("{},{}", energy=1000),
    "eV in a comment": "# energy in eV\n" + rows("{} {}", energy=1000),
    "eV in a name": "E_eV eff_percent\n" + rows("{} {}", 1000, 100),
    "MeV and per cent": "# Recoil energy [MeV] NR efficiency [%]\n" + rows("{} {}", 1e-3, 100),
    "per cent in a comment": "# efficiency in %\n" + rows("{} {}", scale=100),
    "MeV in capitals": "E [MEV],eff\n" + rows("{},{}", 1e-3),
    "no unit in brackets": "Energy (NR),eff\n" + rows("{},{}"),
    "per cent signs": rows("{},{}%", scale=100),
    "row of units": "Energy;Efficiency\neV;%\n" + rows("{};{}", 1000, 100),
    "columns swapped": "efficiency,energy\n" + rows("{1},{0}"),
    "errors": "energy,efficiency,error\n" + rows("{},{},0.01"),
    "reversed": "".join(reversed(rows("{} {}").splitlines(True))),
    "unsorted and repeated": "10 .75\n1.5 0\n40 .5\n4 .25\n10 .75\n",
    "Fortran": rows("{}D+00 {}E0"),
    "HEPData CSV": "#: name: 1 MeV\n#: RE,X\nE [KEV],E [KEV] LOW,E [KEV] HIGH,Eff,stat +,stat -\n"
    + rows("{},0,1,{},.1,-.1"),
    "HEPData YAML": HEPDATA_YAML,
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_a_clean_file(read, name):
    np.testing.assert_allclose(read(SAME[name]), CLEAN)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850"]
)
def test_encodings(read, encoding):
    text = "Énergie [eV];Efficacité [%]\r\n" + rows("{};{}", 1000, 100, "\r\n")
    np.testing.assert_allclose(read(text.encode(encoding)), CLEAN)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (2, 3, 1, 0)])
@pytest.mark.parametrize(
    "step", [[[1, 0.1], [5, 0.2], [5, 0.8], [9, 0.9]], [[1, 0.9], [5, 0.8], [5, 0.2], [9, 0.1]]]
)
def test_a_step_keeps_its_direction(read, step, order):
    assert read("".join("{} {}\n".format(*step[i]) for i in order)).tolist() == step


def test_slight_negatives_are_clipped_with_one_warning(read, caplog):
    assert read("-0.1 0\n2 -0.001\n5 0.5\n9 -0.002\n").tolist() == [[0, 0], [2, 0], [5, 0.5], [9, 0]]
    assert len(caplog.records) == 1 and "curve.csv" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 0\n2 45\n3 90\n", "line 3.*per cent"),
        ("E,NR,ER\n1,0,0\n2,0.5,0.6\n", r"line 1.*several columns.*2 \(NR\), 3 \(ER\).*column:"),
        ("1 0 0\n2 0.5 0.6\n", "line 1.*several columns"),
        ("1 0\n2 O.5\n3 1\n", "line 2.*not a number"),
        ("1,x\n2,0.5\n3,1\n", "line 1.*not a number"),
        ("E,eff\n#DIV/0!,0\n2,0.5\n3,1\n", "line 2.*not a number"),
        ("E,eff\nabout 1,0\n2,0.5\n3,1\n", "line 2.*not a number"),
        ("about 1 0\n2 0.5\n3 1\n", "line 1.*not a row"),
        ("1 0\n2 0.5\n3 nan\n", "line 3.*not a number"),
        ("1 0\n2 0.5\n3\n", "line 3.*not a number"),
        ("1 0\n2 0.5 7\n3 1\n", "line 2.*not a row"),
        ("1 0\n2 0.5\nfluorine\n1 0\n2 1\n", "line 3.*one table"),
        ("".join(f"{e} {f}\n" for f in (0.2, 0.8) for e in np.arange(9) + f), "line 10.*second"),
        ("1 0\n2 -0.4\n3 1\n", "line 2.*too negative"),
        ("500\t0.1\n1,000\t0.5\n", "line 2.*thousands"),
        ("E [keVee],eff\n1,0\n2,1\n", "line 1.*electron-equivalent"),
        ("S1 [phd],eff\n1,0\n2,1\n", "line 1.*unit"),
        ("S1 (phd),eff\n1,0\n2,1\n", "line 1.*unit"),
        ("E [meV],eff\n1,0\n2,1\n", "line 1.*unit"),
        ("# energy in meV\n1 0\n2 1\n", "line 1.*unit"),
        ("E [MeV] x 10^3,eff\n1,0\n2,1\n", "line 1.*unit"),
        ("log10(E/keV),eff\n1,0\n2,1\n", "line 1.*unit"),
        ("# converted from eV\n1 0\n2 1\n", "line 1.*energy_unit"),
        ("1 0.5\n", "fewer than two"),
        ("", "no rows"),
        (b"PK\x03\x04 a spreadsheet", "not a text file"),
        (b"1 0\n" * 1_300_000, "limit of 5 MB"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_refusals_name_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(InputError, match="curve.csv.*" + message):
        read(content)


def test_options_settle_what_a_file_leaves_open(read):
    content = "E,ER,NR\n" + rows("{},7,{}", 1000, 100)
    for column in ("NR", 3):
        np.testing.assert_allclose(
            read(content, column=column, energy_unit="eV", efficiency_unit="percent"), CLEAN
        )


def test_a_later_table_of_a_hepdata_export_can_be_named(read):
    content = "#: a\nE [keV],ER\n1,0.5\n2,0.5\n\n#: b\nE [keV],NR\n" + rows("{},{}")
    np.testing.assert_allclose(read(content, column="NR"), CLEAN)
    with pytest.raises(InputError, match="several columns"):
        read(content)


def test_published_files(tmp_path):
    paths = sorted(shared("efficiencies").iterdir())
    assert len(paths) == 6
    for path in paths:
        raw, ours = np.loadtxt(path).clip(0), read_efficiency(str(path), tmp_path, "efficiency")
        raw, energy = raw[np.argsort(raw[:, 0], kind="stable")], np.linspace(0.01, 100, 7919)
        np.testing.assert_allclose(
            np.interp(energy, *ours.T, 0, 0), np.interp(energy, *raw.T, 0, 0), atol=1e-12
        )
