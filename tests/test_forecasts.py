"""Other exposures, mock data, and a model's spectrum."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import blocks, experiment, model
from scipy import stats
from test_layouts import MATRIX, SPECTRUM, UNBINNED, described
from test_nuisances import BORON, YIELDS

from veltropy_cobaya import MB, EventsAtVelocity, InputError, Poisson, mock_experiment
from veltropy_cobaya.cli import main
from veltropy_cobaya.experiments.account import account
from veltropy_cobaya.experiments.forecasts import mock
from veltropy_cobaya.experiments.loading import CATALOGUE, experiment_nuisances, load_experiments
from veltropy_cobaya.experiments.writing import describe, write

VARIED_BINS = experiment(background={"a": 1, "b": 2}, background_error=0.5, acceptance=0.5) | {
    "nuisances": {"t": {"sd": 0.5, "min": 0}, "k": {"mean": 0.9, "sd": 0.1, "scales": ["signal", "b"]}},
    "variations": [{"at": {"t": 1}, "bins": [{"background": {"a": 3}, "efficiency": [[2, 1], [9, 1]]}]}],
}
ENTRIES = {
    "bins": VARIED_BINS,
    "spectrum": described(spectrum=SPECTRUM | {"background_error": [0.1, 0, 0.2]}),
    "unbinned": described(unbinned=UNBINNED),
    "matrix": described(**YIELDS),
}


def load(entry):
    return load_experiments([entry])[0]


@pytest.fixture
def veltropy(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


@pytest.mark.parametrize("entry", [*ENTRIES.values(), *CATALOGUE], ids=[*ENTRIES, *CATALOGUE])
def test_a_written_experiment_is_the_same_one(entry, tmp_path):
    original = load(entry)
    write(describe(original), tmp_path / "copy.yaml", overwrite=False)
    copy, away = load(tmp_path / "copy.yaml"), {n.parameter: n.mean + 0.3 * n.sd for n in original.nuisances}
    for key in ("name", "exposure_kg_days", "nuisances", "valid_kev", "contains", "effective_counts"):
        assert getattr(copy, key) == getattr(original, key)
    np.testing.assert_equal(copy.responses, original.responses)
    np.testing.assert_equal(copy.at(away), original.at(away))
    assert [(b.observed, b.background_error) for b in copy.bins] == [
        (b.observed, b.background_error) for b in original.bins
    ]


def test_another_exposure_scales_the_backgrounds_and_drops_the_counts(caplog):
    entry = {"from": ENTRIES["spectrum"], "exposure_kg_days": 2e5}
    forecast = load(entry)
    assert forecast.name == "test_forecast" and "is a forecast" in caplog.text
    rows = [(b.observed, b.background, b.background_error) for b in forecast.bins]
    np.testing.assert_allclose(rows, [(6, 6, 0.4), (3.2, 3.2, 0), (3.6, 3.6, 0.8)])
    assert MB() * EventsAtVelocity(20, entry) == pytest.approx(
        4 * (MB() * EventsAtVelocity(20, entry["from"]))
    )
    caplog.clear()
    assert load(entry | {"observed": [1, 2, 3]}).layout.counts.tolist() == [1, 2, 3] and not caplog.text


def test_a_forecast_scales_its_variations_and_renames_its_nuisances():
    entry = {"from": ENTRIES["matrix"], "exposure_kg_days": 1e5, "name": "next"}
    np.testing.assert_allclose(load(entry).at({"next_light": 3})[0], 2 * (BORON[3, 1] + [4, 1]))
    assert experiment_nuisances([entry]) == list(load(entry).nuisances)


def test_a_forecast_in_cobaya_is_a_plain_poisson():
    entry = {"from": "xenon1t_2018", "exposure_kg_days": 100 / 1.62 * load("xenon1t_2018").exposure_kg_days}
    loglike, derived = model({"experiments": [entry]}, {"beta": np.inf}).loglike({})
    assert loglike == pytest.approx(stats.poisson.logpmf(100, 100 + derived[0]), abs=1e-3)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"from": "lz_2022"}, "'exposure_kg_days' is missing"),
        ({"from": "lz_2022", "exposure_kg_days": 1, "target": "Ar"}, "unknown key 'target'"),
        ({"from": "lz_2022", "exposure_kg_days": 1, "observed": [1]}, "each of the 2 bins"),
        ({"from": {"from": "lz_2022"}, "exposure_kg_days": 1}, "itself a forecast"),
        ({"from": "lz_2022", "exposure_kg_days": 1e25}, "Check the exposure"),
        ({"name": "lz_2022", "exposure_kg_days": 1}, "from: lz_2022"),
    ],
)
def test_bad_forecasts_are_refused(entry, message):
    with pytest.raises(InputError, match=message):
        load(entry)


def test_overlaps_notes_and_effective_counts(caplog):
    a, b, c = (experiment(name=name) for name in "abc")
    with pytest.raises(InputError, match="a and b both contain the data of c"):
        load_experiments([a | {"contains": ["c"]}, b | {"contains": ["c"]}])
    load_experiments([a | {"contains": ["c"]}, b | {"may_share_events": ["c"]}])
    assert "a and b may share" in caplog.text
    assert "b is a better recast" in account([load(a | {"superseded_by": "b"})], "maxwellian", "")[-1]
    load({"from": c | {"effective_counts": True}, "exposure_kg_days": 1})
    assert "not real ones" in caplog.text
    assert "observed" not in account([load(c | {"effective_counts": True})], "maxwellian", "")[0]


@pytest.mark.parametrize("kind", ENTRIES)
def test_asimov_data_are_best_fitted_by_the_truth(kind):
    data = mock_experiment(EventsAtVelocity(25, ENTRIES[kind], sigma_si=1e-45), sigma=5e-44, asimov=True)
    assert Poisson(EventsAtVelocity(25, data)).best_fit_sigma / 5e-44 == pytest.approx(1, abs=0.01)


def test_a_mock_takes_the_halo_the_coupling_and_the_true_nuisances():
    truth, halo = (
        EventsAtVelocity(25, ENTRIES["matrix"], c11_s=1e-7, test_light=3, test_flux=1.1),
        MB(200, 500),
    )
    data = mock_experiment(truth, halo, sigma=3e-7, asimov=True)
    expected = 9 * halo.bin_signals(truth) + 1.1 * BORON[3, 1] + [4, 1]
    np.testing.assert_allclose(data["matrix"]["observed"], expected)


def test_poisson_counts_have_the_likelihoods_mean_and_variance():
    search = load(described(matrix=MATRIX | {"background": [20, 0.5], "background_error": [5, 0]}))
    counts = np.array(
        [mock(search, search, np.array([3, 2]), {}, seed).layout.counts for seed in range(3000)]
    )
    np.testing.assert_allclose(counts.mean(axis=0), [23, 2.5], rtol=0.03)
    np.testing.assert_allclose(counts.var(axis=0), [48, 2.5], rtol=0.08)


def test_mock_events_follow_the_density():
    entry = described(unbinned=UNBINNED | {"background_density": [[5.1, 200], [23, 0]]})
    events = np.array(mock_experiment(EventsAtVelocity(25, entry), sigma=0, seed=1)["unbinned"]["events"])
    assert abs(len(events) - 1790) < 130 and events.min() >= 5.1
    assert stats.kstest(events, stats.triang(0, 5.1, 17.9).cdf).pvalue > 0.01


def test_a_mock_can_be_repeated_from_its_description():
    w = EventsAtVelocity(25, ENTRIES["spectrum"], sigma_si=1e-42)
    first = mock_experiment(w)
    assert mock_experiment(w, seed=int(re.search(r"seed (\d+)", first["description"])[1])) == first


@pytest.mark.parametrize(
    ("options", "message"),
    [({"sigma": -1}, "sigma is -1"), ({"seed": 1.5}, "whole"), ({"seed": 1, "asimov": True}, "no seed")],
)
def test_bad_mocks_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        mock_experiment(EventsAtVelocity(25), **options)


def test_the_mock_command_needs_no_other_file_and_overwrites_none(veltropy):
    Path("curve.txt").write_text("1 0\n4 0.6\n50 0.9\n")
    Path("mine.yaml").write_text(yaml.safe_dump(described(spectrum=SPECTRUM | {"efficiency": "curve.txt"})))
    line = "mock mine.yaml --exposure-kg-days 1e5 --mass 20 --sigma 1e-44 --v0 220 --asimov --name next"
    code, out, err = veltropy(line)
    assert code == 0 and "Wrote next.yaml" in out and "warning" not in err
    assert veltropy(line)[0] == 1 and veltropy(line + " --force")[0] == 0
    Path("curve.txt").unlink()
    signal = MB(220).bin_signals(EventsAtVelocity(20, described(spectrum=SPECTRUM), sigma_si=1e-44))
    np.testing.assert_allclose(load("next.yaml").layout.counts, 2 * (signal + SPECTRUM["background"]))
    with pytest.raises(InputError, match="exists"):
        mock_experiment(EventsAtVelocity(20), path="next.yaml")
    assert veltropy("mock --sigma 0 --interaction c4_n --asimov")[0] == 0
    assert load("xenon1t_2018_mock.yaml").bins[0].observed == 1.62


def test_the_spectrum_commands_bins_add_up_to_its_rate(veltropy):
    block = SPECTRUM | {"efficiency": [[0, 0.5], [20, 0.5]], "resolution": 0}
    Path("mine.yaml").write_text(yaml.safe_dump(described(spectrum=block) | {"name": r"$\bad$"}))
    code, out, _ = veltropy("spectrum mine.yaml --mass 30 -o a.svg --csv bins.csv --rate-csv rate.csv")
    assert code == 0 and "5 observed, 3.2 background" in out and Path("a.svg").exists()
    bins, rate = (np.loadtxt(f"{name}.csv", delimiter=",", skiprows=1) for name in ("bins", "rate"))
    for low, high, *_, signal in bins:
        energy = np.linspace(low, high, 500)
        assert signal == pytest.approx(2.5e4 * np.trapezoid(np.interp(energy, *rate.T), energy), rel=1e-3)


def test_the_manuals_examples(veltropy, capsys):
    for block in blocks("docs/experiments.md#Describing an experiment", "yaml"):
        assert MB() * EventsAtVelocity(50, described() | yaml.safe_load(block)) > 0
    for line in "".join(blocks("docs/limits.md#Spectra, forecasts and mock data", "bash")).splitlines():
        assert veltropy(line.removeprefix("veltropy "))[0] == 0
    exec(blocks("docs/limits.md#Spectra, forecasts and mock data", "python")[0], {})
    assert float(capsys.readouterr().out) / 1e-47 == pytest.approx(1, abs=0.01)
