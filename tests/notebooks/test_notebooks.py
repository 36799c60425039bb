import json
import re

import nbformat
import pandas as pd
import pytest
import xarray as xr
from papermill import PapermillExecutionError

import strainkit as sk
from tests.helpers import beside_a_locked_fault, small_track
from tests.notebooks.running import NOTEBOOKS, run, shown

ALL = sorted(path for path in NOTEBOOKS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


@pytest.mark.parametrize("path", ALL, ids=lambda path: path.name)
def test_notebooks_are_valid_and_hold_no_outputs(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.slow
def test_a_batch_run_takes_text_and_gives_the_librarys_numbers(tmp_path, velocity_file):
    text = {"settings": '{"weight_threshold": 12}', "region": "[19, 21, 39, 41]", "step": "0.1 0.2"}
    report = run(
        "batch/strain_map.ipynb", tmp_path, velocities="field.csv", method="visr", output_dir=2024, **text
    )
    field = sk.Visr(weight_threshold=12, region=(19, 21, 39, 41)).fit(sk.read_velocities(velocity_file))
    xr.testing.assert_identical(sk.load(tmp_path / "2024/strain.nc"), field.grid(step=(0.1, 0.2)))
    assert len(shown(report, "image/png")) == len(list(tmp_path.glob("2024/*.png"))) == 5
    assert "ve_residual" in shown(report, "text/markdown")[-1]


@pytest.mark.slow
def test_a_batch_run_on_the_real_data(tmp_path, real_data):
    report = run("batch/strain_map.ipynb", tmp_path)
    assert sk.load(tmp_path / "output/strain.nc").source == "japan"
    assert "synthetic" not in " ".join(shown(report, "text/markdown"))


@pytest.mark.slow
def test_a_batch_run_takes_insar(tmp_path):
    sk.save(beside_a_locked_fault(), tmp_path / "field.csv")
    small_track(-12)[["lon", "lat", "los"]].to_dataframe().to_csv(tmp_path / "track.csv", index=False)
    options = '{"heading": ["-12"], "incidence": 38}'
    run(
        "batch/strain_map.ipynb",
        tmp_path,
        velocities="field.csv",
        insar='["track.csv"]',
        insar_options=options,
    )
    assert json.loads(sk.load(tmp_path / "output/strain.nc").summary)["tracks"] == ["track.csv"]
    assert (tmp_path / "output/tracks.png").exists()


@pytest.mark.slow
def test_insar_across_the_north_anatolian_fault(tmp_path, real_data):
    report = run("insar.ipynb", tmp_path)
    assert len(shown(report, "image/png")) == 6
    assert "167D_04884_131212" in shown(report, "text/markdown")[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"metod": "shen"}, "Unknown parameter 'metod'. Did you mean 'method'"),
        ({"method": "abic", "settings": {"knot_spacng": 20}}, "Did you mean 'knot_spacing'"),
        ({"velocities": "jpan"}, "Did you mean 'japan'"),
    ],
)
def test_a_wrong_parameter_fails_the_run(tmp_path, parameters, message):
    with pytest.raises(PapermillExecutionError, match=message):
        run("batch/strain_map.ipynb", tmp_path, **parameters)
    assert not (tmp_path / "output").exists()


def test_the_landing_page_leads_to_every_notebook_for_visitors():
    text = " ".join(cell.source for cell in nbformat.read(NOTEBOOKS / "start_here.ipynb", 4).cells)
    linked = {NOTEBOOKS / link for link in re.findall(r"\]\((\S+\.ipynb)\)", text)}
    wanted = {path for path in ALL if path.parent.name not in ("batch", "solutions")}
    assert wanted - {NOTEBOOKS / "start_here.ipynb"} <= linked <= set(ALL)


def remarks(notebook):
    models = notebook.metadata.widgets["application/vnd.jupyter.widget-state+json"].state.values()
    return " ".join(model.state.get("value", "") for model in models if model.model_name == "HTMLModel")


@pytest.mark.slow
def test_the_explorer_opens(tmp_path):
    notebook = run("explore_strain.ipynb", tmp_path)
    assert "knot spacing" in remarks(notebook)


@pytest.mark.slow
def test_the_explorer_to_copy_redraws_its_map_after_a_click(tmp_path, no_real_data):
    notebook = nbformat.read(NOTEBOOKS / "your_own_explorer.ipynb", 4)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    with pytest.warns(sk.InputWarning):
        exec("\n".join(code), names := {})
    live, station = names["live"], names["velocities"].station.values[3]
    before = live._panels
    live._handle_custom_msg({"type": "stations", "names": [station]}, [])
    names["explorer"].set(quantity="max_shear")
    assert station not in live._stations["names"]
    assert live._panels[0]["scale"]["label"] != before[0]["scale"]["label"]
    assert names["explorer"].children[-1] is live


@pytest.mark.slow
def test_a_sweep_gathers_the_librarys_scores_and_maps_the_best(tmp_path, velocity_file):
    candidates = '{"weight_threshold": [3, 6, 48], "coverage": ["voronoi", "none"]}'
    run("batch/sweep.ipynb", tmp_path, velocities="field.csv", method="visr", candidates=candidates)
    expected = sk.sweep(sk.Visr(), sk.read_velocities(velocity_file), workers=1, **json.loads(candidates))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "output/scores.csv"), expected)
    mapped, best = json.loads(sk.load(tmp_path / "output/strain.nc").settings), expected.mean_error.argmin()
    assert mapped["weight_threshold"] == expected.weight_threshold[best]


@pytest.mark.slow
def test_the_comparison_draws_and_scores_every_method(tmp_path, velocity_file):
    methods = '{"adaptive": {}, "shen": {}, "elastic": {}, "triangles": {}}'
    report = run("compare_methods.ipynb", tmp_path, velocities="field.csv", methods=methods)
    scores, moments = shown(report, "text/markdown")[2:]
    assert len(shown(report, "image/png")) == 6
    assert all(
        name in scores and name in moments for name in ("AdaptiveSpline", "ElasticSpline", "Triangles")
    )


@pytest.mark.slow
def test_a_moment_budget_counts_the_crustal_earthquakes_in_the_polygon(tmp_path, velocity_file):
    rows = [
        "1650-03-02,20,40,10,7",
        "2001-05-06T10:20:30Z,20.1,40.1,,7",
        "1990-01-01,25,40,9,8",
        "1995,20,40,150,8",
    ]
    (tmp_path / "quakes.csv").write_text("\n".join(["time,longitude,latitude,depth,mag", *rows]))
    report = run("moment_budget.ipynb", tmp_path, velocities="field.csv", catalogue="quakes.csv")
    *_, rates, budget = shown(report, "text/markdown")
    rate, share = float(re.search(r"cells \| (\S+)", rates)[1]), float(re.search(r"(\d+)%", budget)[1])
    assert share == pytest.approx(100 * 2 * 10**19.6 / (351.2 * rate), abs=1)


@pytest.mark.slow
def test_the_benchmark_of_peaks_finds_its_volcanoes(tmp_path, no_real_data):
    small = {"networks": ["anatolia-synthetic"], "regions": {"Anatolia": ["anatolia-synthetic", None]}}
    run("batch/benchmark_peaks.ipynb", tmp_path, trials=1, **small)
    assert pd.read_csv(tmp_path / "output/volcanoes.csv")["peak over the truth"].between(0.7, 1.3).all()
    assert pd.read_csv(tmp_path / "output/intervals.csv")["the rest"].between(85, 99).all()


@pytest.mark.slow
def test_illapel_from_its_raw_series(tmp_path, real_data):
    report = run("earthquake.ipynb", tmp_path)
    assert 8.1 < float(re.search(r"magnitude \| (\S+)", shown(report, "text/markdown")[1])[1]) < 8.35
    assert len(shown(report, "image/png")) >= 5


@pytest.mark.slow
def test_long_valley_inflates_in_two_episodes(tmp_path, real_data):
    table = shown(run("strain_through_time.ipynb", tmp_path), "text/markdown")[-1]
    rates = pd.Series({int(year): float(rate) for year, rate in re.findall(r"(\d{4}) \| (\S+)", table)})
    assert 3 * abs(rates.loc[2004:2010].mean()) < min(rates.loc[2002:2003].mean(), rates.loc[2012:].mean())


@pytest.mark.slow
def test_the_earthquake_report_and_its_benchmark(tmp_path):
    run("batch/earthquake_slip.ipynb", tmp_path, offsets="thrust-synthetic", settings='{"rake": 90}')
    assert sk.load(tmp_path / "output/slip.nc").rake == pytest.approx(90)
    run("batch/benchmark_earthquakes.ipynb", tmp_path, trials=4, real=False, largest=[50, 50])
    table = pd.read_csv(tmp_path / "output/synthetic_earthquakes.csv")
    assert table["largest error of magnitude"].max() < 0.1
    assert not table["magnitudes from noise alone"].any()


@pytest.mark.slow
def test_the_coupling_report(tmp_path):
    run(
        "batch/coupling.ipynb",
        tmp_path,
        velocities="locked-synthetic",
        settings='{"rate": 38, "azimuth": 235}',
    )
    locking = sk.load(tmp_path / "output/coupling.nc")
    assert abs(locking.coupling - sk.datasets.truth("locked-synthetic").coupling).mean() < 0.1


@pytest.mark.slow
def test_from_the_strain_maps_of_anatolia_and_japan_to_their_faults(tmp_path, real_data):
    report = run("strain_to_faults.ipynb", tmp_path)
    assert len(shown(report, "image/png")) == 5
    assert (
        1e20 < float(re.search(r"deficit \(N m/yr\) \| (\S+)", shown(report, "text/markdown")[0])[1]) < 2e20
    )


@pytest.mark.slow
def test_even_on_a_thinned_network_the_default_beats_the_tuned_methods(tmp_path):
    one = {"data_sets": ["san_andreas-synthetic"], "synthetic_sets": ["san_andreas-synthetic"], "seeds": [0]}
    run("batch/benchmark_accuracy.ipynb", tmp_path, thinning=5, **one)
    for name, rivals in ("held_out", 2 * 6), ("known_strain", 5):
        table = pd.read_csv(tmp_path / f"output/{name}.csv").query("statistic == 'mean'")
        assert (table["ours over it"] < 1).sum() == rivals


@pytest.mark.slow
def test_the_benchmarks_measure_each_part_and_judge_it_by_its_target(tmp_path):
    """No time is held to its target here, since the machine may be busy."""
    run("batch/benchmark.ipynb", tmp_path, quick=True)
    table = pd.read_csv(tmp_path / "output/benchmarks.csv", index_col="measure")
    parts = {re.split("[:, ]", measure)[0] for measure in table.index}
    assert parts == {
        "ABIC",
        "VISR",
        "Sampler",
        "Mixture",
        "Adaptive",
        "Tiles",
        "Shen",
        "strainkit",
        "Explorer",
    }
    for measure, row in table.dropna(subset="target").iterrows():
        sign, limit = row.target.split()
        margin = (row.value - float(limit)) * (1 if sign == "≥" else -1)
        assert margin == 0 or row.met == ("yes" if margin > 0 else "NO"), measure
    assert table.met["Tiles: nodes that agree with one fit"] == "yes"
    assert table.query("unit == 'GB'").value.between(0.1, 2).all(), (
        "a Python with NumPy takes more than 0.1 GB"
    )


@pytest.mark.slow
def test_a_batch_run_of_the_sampler_shows_its_chains(tmp_path, velocity_file):
    settings = {"chains": 4, "iterations": 300}
    report = run(
        "batch/strain_map.ipynb",
        tmp_path,
        velocities="field.csv",
        method="transdimensional",
        settings=settings,
    )
    assert len(shown(report, "image/png")) == 7
    assert "too short to trust" in " ".join(shown(report, "text/markdown"))


@pytest.mark.slow
def test_even_short_chains_beat_the_best_spline_on_noisy_data(tmp_path, real_data):
    run("batch/posterior_checks.ipynb", tmp_path, chains=4, long_chains=4, iterations=300_000, step=0.25)
    scores = pd.read_csv(tmp_path / "output/synthetic.csv", index_col="noise")
    assert (scores["posterior mean"] < scores["best spline"]).all()
    assert (scores["posterior mean, whole map"] < 1.5 * scores["best spline, whole map"]).all()
    assert (scores["noise scale"] / scores.index).between(0.9, 1.1).all()
    default, literal = (row for _, row in pd.read_csv(tmp_path / "output/real.csv").iterrows())
    assert default["starbursts (%)"] < 2 < literal["starbursts (%)"]
    assert -600 < default["least dilatation"] < default["greatest dilatation"] < 600
    assert default["creeping section"] > 1000


@pytest.mark.slow
def test_the_slip_report_knows_cascadias_fault_and_dates(tmp_path, real_data):
    report = run("batch/slip_history.ipynb", tmp_path, settings='{"basis_size": 17, "particles": 100}')
    history = sk.load(tmp_path / "output/slip.nc")
    assert (history.source, history.sizes["time"], history.sizes["along_strike"]) == ("cascadia", 152, 30)
    assert len(shown(report, "image/png")) == len(list(tmp_path.glob("output/*.png"))) == 5


@pytest.mark.slow
def test_the_report_of_velocities_on_its_stand_in(tmp_path, no_real_data):
    report = run(
        "batch/velocities.ipynb", tmp_path, figures=False, settings='{"force": {"S01": "2002-02-02"}}'
    )
    assert "2003-09-27" in " ".join(shown(report, "text/markdown"))
    assert "2002-02-02" in (tmp_path / "output/velocities_offsets.csv").read_text(encoding="utf-8")
    assert len(shown(report, "image/png")) == 2


@pytest.mark.slow
def test_on_small_simulated_networks_the_velocities_beat_midas(tmp_path):
    run("batch/benchmark_velocities.ipynb", tmp_path, networks=1, stations=12, real=False, largest=None)
    table = pd.read_csv(tmp_path / "output/velocity_benchmarks.csv", index_col="measure")
    assert table.met["Ours: rms horizontal error at the stations of MIDAS (mm/yr)"] == "yes"
    assert table.met["False steps in 30 station-years"] == "yes"


@pytest.mark.slow
def test_the_report_of_events(tmp_path, real_data):
    report = run(
        "batch/slip_events.ipynb",
        tmp_path,
        start="2014-06-01",
        settings='{"rake": 90}',
        tremor="cascadia_tremor",
    )
    assert (
        pd.read_csv(tmp_path / "output/events.csv")
        .sort_values("magnitude")
        .start.iloc[-1]
        .startswith("2015-12")
    )
    assert sk.load(tmp_path / "output/slip.nc").rake == 90
    assert len(shown(report, "image/png")) == len(list(tmp_path.glob("output/*.png"))) == 4


@pytest.mark.slow
def test_real_faults(tmp_path, real_data):
    assert len(shown(run("real_faults.ipynb", tmp_path), "image/png")) == 5


@pytest.mark.slow
def test_the_slip_explorer_opens_on_its_stand_in(tmp_path, no_real_data):
    assert "These data are synthetic" in remarks(run("explore_slip.ipynb", tmp_path))
