"""Lists and matrices follow the rules of curves: for units, per cent, decimal commas and stray rows."""

from pathlib import Path

import numpy as np
import pytest

from veltropy_cobaya import InputError
from veltropy_cobaya.experiments.blocks import BlockReader

EVENTS = [3.25, 9.5, 21.4]
RISING = [[1, 0.1], [2, 0.4], [4, 0.7]]
ROWS = "1,0.1\n2,0.4\n4,0.7\n"


@pytest.fixture
def read(tmp_path):
    def read(key, text, file="table.csv", **options):
        Path(tmp_path, file).write_text(text, encoding="utf-8")
        found = getattr(BlockReader(["Ge"], tmp_path), key)({"file": file, **options}, key)
        return next(iter(found.values())) if isinstance(found, dict) else found

    return read


@pytest.mark.parametrize(
    ("key", "text", "options", "right"),
    [
        ("background", "bin;background\n1;1,5\n2;0,8\n", {}, [1.5, 0.8]),
        ("background", '"1,5"\n"0,8"\n', {}, [1.5, 0.8]),
        ("background", "observed,background\n1,5\n0,8\n", {}, [5, 8]),
        ("background", "observed, background\n1,5\n0,8\n", {}, [5, 8]),
        ("background", "# observed background\n1,5\n0,8\n", {}, [5, 8]),
        ("background", "1,5\n0,8\n", {"column": 2}, [5, 8]),
        ("background", "1,5\n", {}, [1, 5]),
        ("observed", "1,5\n0,8\n", {"column": 1}, [1, 0]),
        ("observed", "bin, counts\n1,5\n2,8\n", {"column": "counts"}, [5, 8]),
        ("background", "observed,background [events/bin]\n1,5.5\n0,8\n", {}, [5.5, 8]),
        ("background", "observed,background (events / 2 keV)\n1,5.5\n0,8\n", {}, [5.5, 8]),
        ("background", "observed,background (neutrons)\n1,5.5\n0,8\n", {}, [5.5, 8]),
        ("background", "# doi: 10.17182/hepdata.1.v2/t4\n5.5\n8\n", {}, [5.5, 8]),
        ("events", "3.2 (near threshold)\n4.5\n", {}, [3.2, 4.5]),
        ("events", "3.2 keV (day 12)\n4.5\n", {}, [3.2, 4.5]),
        ("events", "Run 3.1\n3.2\n4.5\ndoi 10.1103/abc\n", {}, [3.2, 4.5]),
        ("events", "SuperCDMS 1402.7137\n3.2\n4.5\n", {}, [3.2, 4.5]),
        ("events", "1.5 tonne-years\n3.2\n4.5\n", {}, [3.2, 4.5]),
        ("events", "3, 5, 12\n", {}, [3, 5, 12]),
        ("efficiency", "6 0.55 added\n5 0.5\n10 0.6\n", {}, [[5, 0.5], [6, 0.55], [10, 0.6]]),
        ("response", "# columns: log10(E/keV) = 0, 1\n0 0.5\n0 0.2\n", {}, [[0, 0.5], [0, 0.2]]),
        ("response", "# unit: %\n0 0.5\n0 0.2\n", {}, [[0, 0.005], [0, 0.002]]),
        ("background", "# 100 kg days, at 90% CL\n5.5\n8\n", {}, [5.5, 8]),
        ("background", "# error in per cent\nbackground,error\n5.5,3\n8,3\n", {}, [5.5, 8]),
        ("observed", "# the model is in events/keV\nobserved,fit\n1,5.5\n0,8\n", {}, [1, 0]),
        ("events", "energy [keV]\n3.25 (tagged)\n9.5\n21.4 keV\n", {}, EVENTS),
        ("events", "energy [eV],\n3250,eV\n9500,eV\n21400,eV\n", {}, EVENTS),
        ("events", "LZ 2022\nTable 1\n3.25\n9.5\n21.4\nTotal: 3\n", {}, EVENTS),
        ("events", "3 events\n3.25\n9.5\n21.4\nSource: arXiv:2207.03764\n", {}, EVENTS),
        ("events", "Threshold 1.5 keV\n3.25\n9.5\n21.4\n", {}, EVENTS),
        ("events", "Candidates (SR1)\n3.25,tagged\n9.5,\n21.4,\n", {}, EVENTS),
        ("events", "S2 [pe]\n3.25\n9.5\n21.4\n", {"energy_unit": "keV"}, EVENTS),
        ("response", "# response in per cent\n0 0.5\n0 0.2\n", {}, [[0, 0.005], [0, 0.002]]),
        ("response", "0,0\n0.5%,20%\n", {}, [[0, 0], [0.005, 0.2]]),
        ("response", "0 50\n0 20\n", {"efficiency_unit": "percent"}, [[0, 0.5], [0, 0.2]]),
        ("response", "# 90% CL, 3 x 10^4 kg days\n0 0.5\n0 0.2\n", {}, [[0, 0.5], [0, 0.2]]),
        ("efficiency", "E,eff,exposure\n1,0.1,12.5\n2,0.4,\n4,0.7,\n", {"column": "eff"}, RISING),
        ("efficiency", "E,eff,exposure\n1,0.1,12.5\n2,0.4\n4,0.7\n", {"column": "eff"}, RISING),
        ("efficiency", "1 0.1 (threshold)\n2 0.4\n4 0.7\n", {}, RISING),
        ("efficiency", "E [keV],Efficiency [NR]\n" + ROWS, {}, RISING),
        ("efficiency", "E [keV],Efficiency [after all cuts]\n" + ROWS, {}, RISING),
        ("efficiency", "E [keV],Efficiency (50 GeV/c^2)\n" + ROWS, {}, RISING),
        ("efficiency", "E [keV],Efficiency [0-1]\n" + ROWS, {}, RISING),
        ("efficiency", "E [keV],Efficiency [a.u.]\n" + ROWS, {"efficiency_unit": "fraction"}, RISING),
        ("efficiency", ROWS, {"file": "sub-GeV_50GeV_30eV_ev.csv"}, RISING),
        ("efficiency", "E [keV],eff\n" + ROWS, {"file": "from_eV.csv"}, RISING),
        ("background_density", "E [keV],dN/dE [1/keV]\n" + ROWS, {}, RISING),
        ("background_density", "Bins are 1 keV wide\n1 9\n2 4\n3 1\n", {}, [[1, 9], [2, 4], [3, 1]]),
    ],
)
def test_these_are_read(read, key, text, options, right):
    np.testing.assert_allclose(read(key, text, **options), right)


@pytest.mark.parametrize(
    ("key", "text", "options", "message"),
    [
        ("background", "expected background\n1,5\n0,8\n", {}, "line 2: '1,5' could have a decimal comma"),
        ("background", "Background events\n1,5\n0,8\n", {}, "decimal comma"),
        ("background", "background, events\n1,5\n0,8\n", {}, "decimal comma"),
        ("background", "2\n1,5\n0,8\n", {"column": 1}, "line 2: '1,5' could have a decimal comma"),
        ("background", "1,5e-2\n2,8e-2\n", {}, "decimal comma"),
        ("events", "measured energy\n3,25\n9,5\n", {}, "decimal comma"),
        ("events", "Energie, keV\n3,25\n9,5\n", {}, "decimal comma"),
        ("background", "background;\n1,5;\n0,8;\n", {}, "decimal comma"),
        ("events", "12 near wall\n4.5\n7.1\n", {}, "could be an event"),
        ("events", "event 1: 3.2\n4.5\n", {}, "could be an event"),
        ("events", "E=12\n4.5\n", {}, "could be an event"),
        ("events", "4.5\n7.1\ncandidate 12\n", {}, "could be an event"),
        ("events", "4.5\n7.1\nlate event at 12.3\n", {}, "could be an event"),
        ("events", "3.2\n4.5\n7.1\n3 events in total\n", {}, "could be an event"),
        ("events", "energy (keV, NR)\n3,5\n4,25\n", {}, "decimal comma"),
        ("events", "Xenon, energy\n3,5\n4,25\n", {}, "decimal comma"),
        ("events", "1,5, 2,5, 3,5\n", {}, "decimal comma"),
        ("events", "# energy in PE\n3.5\n4\n", {}, "no unit"),
        ("events", "# S1 in photoelectrons\n3.5\n4\n", {}, "no energy"),
        ("events", "450\n710\nAll energies in eV.\n", {}, "'eV'"),
        ("events", "101,,A\n102,,B\n105,,A\n", {}, "only numbers the rows"),
        ("efficiency", "energy_PE,eff\n1,0.1\n2,0.4\n", {}, "no unit|cannot be"),
        ("efficiency", "# mass GeV, limit pb\n10 1e-8\n50 1e-10\n", {}, "looks like a limit|unit"),
        ("background_error", "# background_error is relative\n0.2\n0.1\n", {}, "numbers of events"),
        ("background_error", "observed,background_error,unit\n1,20,%\n2,20,%\n", {}, "% sign"),
        (
            "background",
            "# observed counts and expected rate per keV\nobserved,background\n1,0.5\n2,0.4\n",
            {},
            "per keV",
        ),
        ("response", "# response [1/keV]\n0 0.5\n0 0.2\n", {}, "no unit"),
        ("response", "# response x 100\n0 0.5\n0 0.2\n", {}, "scaled"),
        ("background", "# counts/s\n0.5\n0.4\n", {}, "numbers of events"),
        ("background", "# events per hour\n0.5\n0.4\n", {}, "numbers of events"),
        ("background", "background/month\n0.5\n0.4\n", {}, "numbers of events"),
        ("background", "background (cpd)\n0.5\n0.4\n", {}, "numbers of events"),
        ("events", "3,25 keV\n9,5 keV\n", {}, "decimal comma"),
        ("events", "3,25\n", {}, "decimal comma"),
        ("background_error", "observed,background_error\n100,20%\n50,20%\n", {}, "numbers of events"),
        ("background_error", "observed,background_error [%]\n100,20\n50,20\n", {}, "numbers of events"),
        ("background_error", "# relative errors\n0.2\n0.2\n", {}, "numbers of events"),
        ("background", "observed,background [events/keV]\n100,33.3\n50,10\n", {}, "events/keV"),
        ("background", "observed,background [events/(kg day keV)]\n1,0.3\n5,0.1\n", {}, "whole exposure"),
        ("background", "# background in dru\nobserved,background\n1,0.3\n5,0.1\n", {}, "line 1: 'dru'"),
        ("background", "bkg_per_keV\n0.3\n0.1\n", {}, "numbers of events"),
        ("background", "background [mBq]\n0.3\n0.1\n", {}, "no unit that we know"),
        ("background", "Expected (events/week)\n0.3\n0.1\n", {}, "no unit that we know"),
        ("background", "n,background [1000 events]\n1,0.3\n2,0.1\n", {}, "no unit that we know"),
        ("background", "# in units of 1e3\n0.3\n0.1\n", {}, "is scaled"),
        ("background", "# log10(events)\n0.3\n0.1\n", {}, "logarithm"),
        ("background", "0.3,events/keV\n0.1,events/keV\n", {}, "line 1: 'events/keV'"),
        ("events", "S2 [pe]\n120\n310\n95\n", {}, "is no energy"),
        ("events", "Signal [mV]\n120\n310\n95\n", {}, "no unit that we know"),
        ("events", "cS1,radius\n12.5,3\n31,4\n", {"column": "cS1"}, "is no energy"),
        ("events", "12%\n31%\n", {}, "is no energy"),
        ("events", "3.25\n950 eV\n21.4\n", {}, "line 2: 'eV' follows"),
        ("events", "120,phd\n310,phd\n", {}, "line 1: 'phd' follows"),
        ("events", "3.25 keVee\n9.5\n", {}, "electron-equivalent"),
        ("events", "event,energy,flag\n1041,,a\n2210,,b\n", {}, r"column 2 \(energy\) holds no number"),
        ("events", "event,energy\n1,\n2,\n3,\n", {}, r"column 2 \(energy\) holds no number"),
        ("events", "1,,a\n2,,b\n3,,c\n", {}, "only numbers the rows"),
        (
            "events",
            "n,energy,S1\n1,,30\n2,,41\n3,,12\n",
            {},
            "no column is surely the events|holds no number",
        ),
        ("response", "0,0.1\n0.5%,20%\n", {}, "line 1: no % sign"),
        ("response", "# response [%] of SR1\n0 0.5\n0 0.2\n", {}, "efficiency_unit"),
        ("response", "# response x 1e-3\n0 0.5\n0 0.2\n", {}, "is scaled"),
        ("response", "# log10 of the response\n0 0.5\n0 0.2\n", {}, "logarithm"),
        ("efficiency", "E,eff\n1,0,1\n2,0.4\n4,0.7\n", {}, "line 2: .* is not a row of 2"),
        ("efficiency", "~1 0.1\n2 0.4\n4 0.7\n", {}, "line 1"),
        ("efficiency", "1 0.1\n2 0.4\n>4 0.7\n", {}, "line 3"),
        ("efficiency", "1 keV 0.1\n2 0.4\n4 0.7\n", {}, "line 1"),
        ("efficiency", "10%,0.1\n20%,0.4\n", {}, "is in per cent"),
        ("efficiency", "E [keV],Efficiency [a.u.]\n" + ROWS, {}, "no unit that we know"),
        ("efficiency", "E [keV],Efficiency (1/1000)\n" + ROWS, {}, "no unit that we know"),
        (
            "efficiency",
            "m [GeV],limit [cm^2]\n10,1e-45\n50,1e-47\n",
            {},
            "no unit that we know|cannot be the",
        ),
        ("efficiency", "10 1e-45\n50 1e-47\n", {}, "looks like a limit"),
        ("efficiency", ROWS, {"file": "efficiency-eV.csv"}, "its name: .* energy_unit"),
        ("efficiency", ROWS, {"file": "eff_keVee.csv"}, "its name: .* electron-equivalent"),
        ("resolution", "E [keV],sigma [pe]\n" + ROWS, {}, "no unit that we know"),
        ("background_density", "Energy (keV),Background Rate (d.r.u)\n" + ROWS, {}, "whole exposure"),
        ("background_density", "E [keV],background [cpd/keV]\n" + ROWS, {}, "no unit that we know"),
        ("background_density", "E [keV],background [events/2 keV]\n" + ROWS, {}, "events per keV"),
        ("background_density", "Bins are 0.5 keV wide\n1 900\n2 400\n3 150\n", {}, "only numbers bins"),
    ],
)
def test_these_are_refused(read, key, text, options, message):
    with pytest.raises(InputError, match=message):
        read(key, text, **options)


@pytest.mark.parametrize(
    "title",
    [
        *("# energy bins 2-5, 5-10 [keV]", "# https://example.org/file/d/1AbC", "# Observed counts [LZ]"),
        *("# Observed (w/o veto)", "# exposure: 1.0 t/yr", "# trigger rate 5 Hz", "# from a dR/dE plot"),
        *("# errors in %", "% background\n%", "background [CEvNS]", "background [post-fit]"),
        "background per 0.5 keV bin",
    ],
)
def test_a_remark_is_no_unit(read, title):
    assert read("background", title + "\n1.5\n2\n").tolist() == [1.5, 2]


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(
    "form",
    [
        "{} keV",
        "{} (tagged)",
        "~{}",
        "<{}",
        "({})",
        "{}*",
        "{}?",
        "ca. {}",
        "tagged {}",
        "E = {}",
        "{} +/- 1",
    ],
)
@pytest.mark.parametrize("header", ["", "energy [keV]\n"])
def test_no_event_is_dropped(read, header, form, place):
    rows = [form.format(value) if n == place else str(value) for n, value in enumerate(EVENTS)]
    try:
        assert read("events", header + "\n".join(rows)).tolist() == EVENTS
    except InputError as error:
        assert "table.csv, line" in str(error)


def test_following_the_messages_cannot_make_an_efficiency_the_energy(read):
    with pytest.raises(InputError, match="cannot be the energy") as refusal:
        read("efficiency", "0 0 0\n0.3 0.1 0.2\n0.8 0.3 0.5\n0.5 0.2 0.3\n0.7 0.3 0.4\n", column=2)
    assert "energy_column" not in str(refusal.value)
