"""The catalogue's entries, against their papers' totals, their scripts and the published limits."""

import logging
import runpy
import subprocess
import sys

import numpy as np
import pytest
import yaml
from helpers import ROOT, shared

from veltropy_cobaya import MB, DirectDetection, EventsAtVelocity, InputError, Poisson
from veltropy_cobaya.experiments.account import account
from veltropy_cobaya.experiments.loading import from_catalogue, load_experiments

FOLDER = ROOT / "veltropy_cobaya/experiments/catalogue"
SCRIPT = runpy.run_path(str(ROOT / "docs/scripts/published_limits.py"))


def totals(name):
    bins = from_catalogue(name).bins
    return sum(each.observed for each in bins), sum(each.background for each in bins)


def efficiency(name, kev):
    curves = (response["Xe"] for response in from_catalogue(name).responses[0])
    return sum(np.interp(kev, *rows.T, left=0, right=0) for rows in curves)


@pytest.mark.parametrize(
    ("name", "tonne_years", "events"),
    [
        ("lz_2022_binned", 0.9, 335),
        ("lz_2024_binned", 4.2, 335 + 1221),
        ("xenonnt_2025_binned", 3.1, 151 + 536 + 240),
        ("xenonnt_light_2026", 6.77, 62),
    ],
)
def test_every_event_is_in_a_cell_and_the_backgrounds_explain_them(name, tonne_years, events):
    observed, background = totals(name)
    assert from_catalogue(name).exposure_kg_days / 365250 == pytest.approx(tonne_years, rel=0.011)
    assert observed == events and abs(background - events) < events**0.5


@pytest.mark.parametrize("name", ["lz_2022_binned", "lz_2024_binned", "xenonnt_2025_binned"])
def test_the_backgrounds_describe_the_cells_near_the_recoils(name):
    observed, background = np.array([(b.observed, b.background) for b in from_catalogue(name).bins[:-1]]).T
    assert abs(observed.sum() - background.sum()) < 3 * background.sum() ** 0.5


def test_the_cells_share_out_lzs_published_efficiency():
    kev = [3, 5, 7, 10, 20, 40, 50, 60]  # lz_2024, the stand-in, holds a separate reading of that curve
    assert efficiency("lz_2022_binned", kev) == pytest.approx(efficiency("lz_2024", kev), abs=0.02)


def test_cdms_has_its_published_best_fit():
    assert totals("cdms_si_2013") == pytest.approx((3, 0.7), rel=1e-3)
    fits = [
        Poisson(EventsAtVelocity(mass, "cdms_si_2013", v_lab=232), MB(220, 544)) for mass in (7.6, 8.6, 9.6)
    ]
    assert np.argmax([fit.loglike(fit.best_fit_sigma) for fit in fits]) == 1
    assert fits[1].best_fit_sigma / 1.9e-41 == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("name", "mass"), [("xenonnt_light_2026", 3), ("xenonnt_s2only_2026", 8)])
def test_the_light_searches_need_their_nuisances(name, mass):
    fixed = {each.parameter: each.mean for each in from_catalogue(name).nuisances}
    free, held = (Poisson(EventsAtVelocity(mass, name, **values)) for values in ({}, fixed))
    assert free.two_sided_limit() > 4 * held.two_sided_limit()


@pytest.mark.parametrize("shift", [-3, 0, 2])
def test_the_s2_only_signal_is_that_of_xenons_own_template(shift):
    release = np.load(shared("releases") / "xenonnt_s2only/templates.npz")
    values = {"xenonnt_s2only_2026_charge_yield": shift, "xenonnt_s2only_2026_efficiency_sr1": 0.7}
    w = EventsAtVelocity(6, "xenonnt_s2only_2026", sigma_si=1e-45, v_lab=250.6, **values)
    theirs = release["wimp_6gev"][shift + 3] * (release["tonne_years"] * [1, 0.7, 1])[:, None]
    assert MB(238, 544).bin_signals(w) == pytest.approx(theirs.ravel(), rel=0.03)


@pytest.mark.parametrize(
    ("script", "energies", "masses"),
    [
        ("cresst3", np.r_[0.0002:0.3:0.0002, np.geomspace(0.3, 16.1, 3000)], [0.3, 0.6, 1, 2, 5, 100]),
        ("xenonnt_s2only", np.r_[0.5, 0.51, 0.55:0.81:0.05, 0.9:5.01:0.1].round(2), [3, 4, 6, 12]),
    ],
)
def test_a_light_entry_has_enough_energies(script, energies, masses, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "recasts")
    (fine,) = runpy.run_path(str(ROOT / f"recasts/{script}.py"))["build"](shared("releases"), energies)
    for mass in masses:
        ours, theirs = (MB().bin_signals(EventsAtVelocity(mass, each)) for each in (fine["name"], fine))
        assert ours == pytest.approx(theirs, rel=0.01, abs=1e-3 * theirs.max())


@pytest.mark.parametrize(
    ("name", "mass", "reach"), [("xenon_projection", 40, 2.5e-49), ("argon_projection", 1000, 1.2e-47)]
)
def test_a_projection_says_so_and_is_near_its_papers_reach(name, mass, reach):
    entry = from_catalogue(name)
    assert "not data" in entry.description and all(b.observed == b.background for b in entry.bins)
    limit = Poisson(EventsAtVelocity(mass, name, v_lab=232), MB(220, 544)).two_sided_limit()
    assert 0.5 < limit / reach < 2


@pytest.mark.parametrize(
    "names",
    [
        ["xenon1t_2018", "xenon1t_2018_binned"],
        ["lz_2022", "lz_2022_binned"],
        ["lz_2022", "lz_2024_binned"],
        ["lz_2024", "lz_2022_binned"],
        ["lz_2024", "lz_2024_binned"],
        ["lz_2022_binned", "lz_2024_binned"],
    ],
)
def test_overlapping_entries_are_refused(names):
    with pytest.raises(InputError, match="double counting"):
        load_experiments(names)


def test_entries_that_may_share_events_get_a_warning(caplog):
    with caplog.at_level(logging.WARNING):
        DirectDetection({"experiments": ["xenonnt_2025_binned", "xenonnt_light_2026"]})
    assert "share" in caplog.text


@pytest.mark.parametrize("name", ["xenon1t_2018", "lz_2022", "lz_2024"])
def test_an_old_entry_points_to_the_better_one(name):
    assert f"{name}_binned" in " ".join(account(load_experiments([name]), "maxwellian", ""))


def test_the_sources_of_the_data_are_cited():
    for source in ("2210.07231", "2406.13638", "mhliu0001/diamx", "nestpy", "zenodo.20576156", "1905.07335"):
        assert source in DirectDetection.get_bibtex()


def numbers(value):
    if isinstance(value, (dict, list)):
        return [x for item in (value.values() if isinstance(value, dict) else value) for x in numbers(item)]
    return [] if isinstance(value, str) else [value]


# LZ's simulation takes over a minute: `python recasts/lz.py FOLDER`, then `git diff`, checks it.
@pytest.mark.parametrize(
    "script",
    [
        "xenon1t",
        "xenonnt",
        "xenonnt_light",
        "cdms_si",
        "cresst3",
        "xenonnt_s2only",
        "xenon1t_s2only",
        "damic_m",
    ],
)
def test_a_script_rebuilds_its_entry(script, tmp_path):
    folder = shared("electronic" if script == "damic_m" else "releases")
    command = [sys.executable, ROOT / f"recasts/{script}.py", folder, "--into", tmp_path]
    subprocess.run(command, check=True)
    (path,) = tmp_path.iterdir()
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    built, shipped = (yaml.load(each.read_text(), loader) for each in (path, FOLDER / path.name))
    assert built["description"] == shipped["description"]
    np.testing.assert_allclose(numbers(built), numbers(shipped), rtol=0.011)  # the last figure may differ


# The ratios of docs/catalogue.md that lie beyond 20%, at their worst. The rest must stay within it.
@pytest.mark.parametrize(
    ("name", "masses", "factor"),
    [
        ("xenon1t_2018_binned", [30, 100, 1000], 1.2),
        ("xenon1t_2018_binned", [6, 10], 2.0),
        ("lz_2022_binned", [15, 30, 100, 1000], 1.2),
        ("lz_2022_binned", [10], 1.45),
        ("lz_2024_binned", [15, 30], 1.2),
        ("lz_2024_binned", [10, 100, 1000], 1.4),
        ("xenonnt_2025_binned", [10, 30, 100, 1000], 1.2),
        ("xenonnt_light_2026", [3, 10], 1.2),
        ("xenonnt_light_2026", [6], 1.3),
        ("cdms_si_2013", [6, 10], 1.2),
        ("xenonnt_s2only_2026", [3, 6, 8, 12], 1.2),
        ("xenonnt_s2only_2026", [4, 5], 1.3),
        ("cresst3_2019", [0.35152, 0.772289, 1, 2.25, 5.0625, 38.4434], 2.0),
    ],
)
def test_limits_are_near_the_published_ones(name, masses, factor):
    theirs = SCRIPT["published"](shared("releases").parent, name, "SI")(masses)
    ratios = np.array([SCRIPT["ours"](name, "SI", mass) for mass in masses]) / theirs
    assert np.all((ratios < factor) & (ratios > 1 / factor)), ratios


# Ratios to the published limits from an independent calculation of the same recasts.
@pytest.mark.parametrize(
    ("key", "masses", "ratios"),
    [
        (("damic_m_2025", "heavy"), [0.002, 0.00439397, 0.01178768, 1], [0.95, 0.87, 1.18, 1.60]),
        (("damic_m_2025", "ultralight"), [0.001, 0.002, 0.01178768, 1], [2.25, 1.02, 0.99, 1.06]),
        (("xenon1t_s2only_2019", "heavy"), [0.07, 0.1, 0.5, 10], [0.72, 1.18, 0.59, 0.40]),
        (("xenon1t_s2only_2019", "Migdal"), [0.12, 0.3, 1, 2], [1.19, 0.82, 1.54, 1.48]),
    ],
)
def test_electronic_limits_are_as_computed_independently(key, masses, ratios):
    theirs = SCRIPT["published"](shared("electronic").parent, *key)(masses)
    assert np.array([SCRIPT["ours"](*key, mass) for mass in masses]) / theirs == pytest.approx(
        ratios, rel=0.02
    )
