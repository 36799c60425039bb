import base64
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import papermill
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import batch
from strainkit.strain.methods import METHODS
from strainkit.widgets import StrainExplorer
from tests.helpers import beside_a_locked_fault, small_track
from tests.notebooks.running import NOTEBOOKS
from tests.widgets.driving import on_the_map, parameters_of, press, send, upload


@pytest.fixture
def explorer(velocity_file, monkeypatch):
    monkeypatch.chdir(velocity_file.parent)
    return StrainExplorer(velocity_file.name)


def test_it_opens_on_a_stand_in_that_says_so_and_offers_the_real_data(no_real_data, monkeypatch):
    explorer = StrainExplorer("southern_california", "shen")
    assert "synthetic" in explorer._remarks.value
    assert explorer._display.overlays["faults"].disabled

    def fail(**options):
        raise sk.InputError("Could not fetch it.")

    monkeypatch.setattr(sk.datasets, "fetch", fail)
    press(explorer, "Download the real data")
    assert explorer._status.error == "Could not fetch it."


def test_every_setting_has_a_control(explorer):
    for name, method in METHODS.items():
        assert {"region", "exclude", *explorer._forms[name].inputs} == set(method.declared())


def test_controls_give_the_librarys_numbers(explorer, velocity_file):
    explorer.set(method="visr", weight_threshold=12, kernel="quadratic", region="19 21 39 41", step=0.1)
    method = sk.Visr(weight_threshold=12, kernel="quadratic", region=(19, 21, 39, 41))
    xr.testing.assert_identical(explorer.grid, method.fit(sk.read_velocities(velocity_file)).grid(step=0.1))


def test_a_slider_types_a_round_number_and_follows_the_automatic_choice(explorer):
    form = explorer._forms["abic"]
    assert form._sliders["knot_spacing"].value == pytest.approx(explorer.field.summary["knot_spacing"])
    assert form.values["knot_spacing"] == ""
    form._sliders["knot_spacing"].value = 31.234
    explorer.wait()
    assert explorer.field.summary["knot_spacing"] == 31


def test_each_display_control_changes_the_picture_and_not_the_fit(explorer):
    explorer.set(region="17 23 38 42", step=0.1)
    field, pictures = explorer.field, {on_the_map(explorer)}
    changes = {
        "quantity": "max_shear",
        "limit": 77,
        "mask": "",
        "arrows": "stations",
        "frame": "rigid",
        "start": "19.5 40",
        "end": "21 40",
    }
    changes |= dict.fromkeys(["uncertainty", "logarithmic", "principal_axes", "pin"], True)
    changes |= {"stations": False, "compare": "swipe"}
    for name, value in changes.items():
        explorer.set(**{name: value})
        pictures.add(on_the_map(explorer))
    assert len(pictures) == len(changes)  # one end of a section changes nothing
    assert len(explorer._view.canvas._graphs) == 3
    assert explorer.field is field


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("knot_spacing", "<b>", "must be a finite number"),
        ("region", "21 19 39 41", "reversed"),
        ("step", 1e-6, "GB of memory"),
        ("limit", "high", "colour limit"),
    ],
)
def test_a_mistake_is_a_message_and_the_last_map_stays(explorer, name, value, message):
    picture = on_the_map(explorer)
    explorer.set(**{name: value})
    assert message in explorer._status.error
    assert "<b>" not in explorer._status._message.value
    assert on_the_map(explorer) == picture
    explorer.set(**{name: ""})
    assert explorer._status.error == ""


def test_uploads_good_and_bad(explorer, velocities):
    upload(
        explorer,
        "Upload velocities",
        {"../mine.csv": velocities.isel(station=slice(60)).to_pandas().to_csv()},
    )
    assert explorer.field.summary["stations"] == 60
    assert "mm/yr was assumed" in explorer._remarks.value
    upload(explorer, "Upload velocities", {"mine.csv": "no numbers"})
    assert "uploads/2/mine.csv: it has no row" in explorer._status.error
    assert explorer.field.summary["stations"] == 60


@pytest.mark.slow
def test_the_copied_python_and_command_reproduce_the_view(explorer):
    explorer.set(pin=True, method="shen", smoothing_distance=20, step=0.1, quantity="e1", arrows="stations")
    explorer.set(start="19.5 40", end="21 40", uncertainty=True)
    exec(explorer._export.python.value, names := {})
    xr.testing.assert_identical(names["grid"], explorer.grid)
    assert names["pinned_grid"].method == "abic"
    assert names["figure"].png() == explorer.figure.png()
    assert names["section"].png() == explorer._view.shown.section().png()

    _, given = parameters_of(explorer)
    field = batch.strain_method(given["method"], given["settings"]).fit(
        batch.load_velocities(given["velocities"])
    )
    xr.testing.assert_identical(field.grid(step=batch.as_numbers(given["step"])), explorer.grid)


@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
def test_a_locked_fault_follows_the_section_and_is_exported_only_if_it_was_fitted(explorer):
    view = explorer._view
    explorer.set(method="shen", step=0.2, start="18.9 40", end="21 40", locked_fault=True, half_width="70")
    send(explorer, "stations", names=["3"])
    send(explorer, "section", points=[[18.9, 40], [21.1, 40.3]], dragging=True)
    expected = sk.fit_locked_fault(explorer.field.velocities, (18.9, 40), (21.1, 40.3), half_width=70)
    assert "3" not in expected.station
    assert f"Left-lateral, {expected.slip_rate:.1f} ±" in view.fault_remarks.value
    assert_allclose(np.frombuffer(view.canvas._graphs[0]["curves"][0]["y"], "<f4"), expected.curve, 1e-6)
    exec(explorer._export.python.value, names := {})
    xr.testing.assert_identical(names["fault"], expected)
    press(explorer, "Save the section as PDF")
    assert Path("output/locked_fault.pdf").exists()

    explorer.set(half_width="0.1")
    assert "No locked fault was fitted. A fault needs 6 sites" in view.fault_remarks.value
    assert (len(view.canvas._graphs), "fit_locked_fault" in explorer._export.python.value) == (3, False)
    explorer.set(half_width="wide")
    assert "Half width" in explorer._status.error
    explorer.set(locked_fault=False)
    assert (view.fault_remarks.value, explorer._status.error) == ("", "")


def edit_by_hand(explorer):
    explorer.set(method="visr", arrows="stations", frame="station", reference="9")
    send(explorer, "stations", names=["3", "7"])
    send(explorer, "barrier", points=[[20.3, 39.5], [20.4, 40.5]])
    send(explorer, "section", points=[[19.5, 40], [20.5, 40.2]])
    send(explorer, "polygon", points=[[19.5, 39.7], [20.1, 39.7], [19.8, 40.3]])
    explorer._view.canvas._view = {"bounds": [19.4, 20.6, 39.6, 40.4], "home": False}
    explorer.wait()


@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.slow
def test_what_was_done_by_hand_is_in_the_python(explorer):
    edit_by_hand(explorer)
    exec(explorer._export.python.value, names := {})
    assert names["method"] == sk.Visr(exclude=["3", "7"], barriers=[[20.3, 39.5], [20.4, 40.5]])
    xr.testing.assert_identical(names["grid"], explorer.grid)
    assert names["figure"].png() == explorer.figure.png()
    assert f"{names['moment'].moment_rate.item():.3g} N m/yr" in explorer._moment.value
    detail, whole = explorer._view.canvas._panels[0]["grids"]
    assert detail["bounds"] == pytest.approx([19.4, 20.6, 39.6, 40.4], abs=0.03)
    assert detail["columns"] > 0.5 * whole["columns"]

    rows = np.frombuffer(explorer._view.canvas._arrows[0]["rows"], "<f4").reshape(-1, 4)
    assert_allclose(rows[explorer.field.velocities.station.values == "9", 2:], 0, atol=1e-3)


@pytest.mark.slow
def test_what_was_done_by_hand_is_in_the_command(explorer, tmp_path):
    edit_by_hand(explorer)
    notebook, given = parameters_of(explorer)
    papermill.execute_notebook(NOTEBOOKS / notebook, "report.ipynb", given, progress_bar=False)
    xr.testing.assert_identical(sk.load("output/report/strain.nc"), explorer.grid)
    assert explorer.figure.save("mine.png").read_bytes() == (tmp_path / "output/report/map.png").read_bytes()
    assert (tmp_path / "output/report/section.png").exists()


@pytest.mark.slow
def test_the_command_gives_the_statistic_that_is_shown(explorer):
    for name, value in {"chains": "2", "iterations": "300"}.items():
        explorer._forms["transdimensional"].inputs[name].value = value
    explorer.set(step=0.2, method="transdimensional", statistic="95% quantile")
    notebook, given = parameters_of(explorer)
    papermill.execute_notebook(NOTEBOOKS / notebook, "report.ipynb", given, progress_bar=False)
    assert explorer.grid.statistic == "95% quantile"
    xr.testing.assert_identical(sk.load("output/report/strain.nc"), explorer.grid)


@pytest.mark.slow
def test_edits_are_taken_back_in_turn_and_new_data_clear_them(explorer):
    grid = explorer.grid
    send(explorer, "stations", names=["3"])
    for end in 20.2, 20.4:
        send(explorer, "section", points=[[19.5, 40], [end, 40]], dragging=end < 20.3)
    send(explorer, "barrier", points=[[20.3, 39.5], [20.4, 40.5]])
    assert "takes no barriers" in explorer._remarks.value
    for left in "section", "exclude":
        send(explorer, "undo")
        assert left in explorer._export.python.value
    assert "section" not in explorer._export.python.value
    send(explorer, "stations", names=["3"])
    xr.testing.assert_identical(explorer.grid, grid)
    explorer.set(exclude="3", start="19.5 40", end="21 40", method="shen", data="japan-synthetic")
    assert (explorer._status.error, explorer._view.canvas._shapes, explorer._view.canvas._graphs) == (
        "",
        {},
        [],
    )


def test_a_station_takes_its_repeats_with_it(explorer, velocities):
    table = velocities.to_pandas().reset_index(drop=True)
    upload(explorer, "Upload velocities", {"again.csv": table.iloc[[*range(120), 4, 4]].to_csv(index=False)})
    for used in 119, 120:
        send(explorer, "stations", names=["5"])
        assert explorer.field.summary["stations"] == used


def test_a_slow_method_opens_on_a_quick_map_but_gives_its_own_field(velocity_file):
    explorer = StrainExplorer(velocity_file, "adaptive")
    assert explorer._repr_mimebundle_()["image/png"]
    assert explorer.grid.method == "adaptive"


def results_after(explorer, change):
    shown, show = [], explorer._show
    explorer._show = lambda *parts: (show(*parts), shown.append(explorer._view.shown.current))
    change()
    explorer.wait()
    return shown


def test_leaving_a_station_out_shows_a_preview_and_then_the_whole_fit(explorer):
    explorer.set(method="adaptive")
    before = explorer.field.summary["stations"]
    preview, whole = results_after(explorer, lambda: send(explorer, "stations", names=["5"]))
    assert (preview.state, whole.state) == ("quick", "")
    assert preview.field.summary["stations"] == whole.field.summary["stations"] == before - 1
    assert "preview" in preview.grid.comment
    with pytest.warns(sk.InputWarning, match="as asked"):
        xr.testing.assert_equal(explorer.grid, whole.job.method.fit(whole.job.source.data).grid())


def test_another_alpha2_shows_the_same_map_before_its_uncertainties(explorer):
    preview, whole = results_after(explorer, lambda: explorer.set(alpha2=30))
    assert_allclose(preview.grid.exy, whole.grid.exy)
    assert ("exy_std" in preview.grid, "exy_std" in whole.grid) == (False, True)


@pytest.mark.slow
def test_saving_offers_the_file_and_replaces_none(explorer, tmp_path):
    for text in (
        *(f"Save the map as {kind}" for kind in ("PNG", "PDF", "SVG")),
        *(f"Save the grid as {kind}" for kind in ("CSV", "GeoTIFF", "netCDF", "netCDF")),
    ):
        press(explorer, text)
    assert sorted(path.name for path in (tmp_path / "output").iterdir()) == [
        "map.pdf",
        "map.png",
        "map.svg",
        "strain.csv",
        "strain.nc",
        "strain.tif",
        "strain_2.nc",
    ]
    (tmp_path / "got.nc").write_bytes(
        base64.b64decode(re.search('base64,(.*?)"', explorer._export.link.value)[1])
    )
    xr.testing.assert_identical(sk.load("got.nc"), explorer.grid)


def test_a_display_control_in_error_does_not_keep_a_new_map_back(explorer):
    explorer.set(limit="high", arrows="stations", frame="station", reference="nowhere", method="shen")
    assert explorer.grid.method == "shen"
    assert "colour limit" in explorer._status.error
    assert "nowhere" in explorer._status.error
    explorer.set(limit="", reference="")
    assert not explorer._status.error


def test_a_pinned_map_of_another_place_is_let_go(explorer):
    explorer.set(method="shen", pin=True, data="japan-synthetic")
    assert (len(explorer.figure.panels), explorer._status.error) == (1, "")


@pytest.mark.slow
def test_a_sampler_shows_previews_keeps_the_controls_alive_and_stops(explorer):
    def until(condition):
        deadline = time.monotonic() + 200
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    explorer.set(step=0.1)
    explorer._forms["transdimensional"].inputs["iterations"].value = "1e9"
    explorer._forms["transdimensional"].inputs["burn_in"].value = "0"
    explorer._forms["transdimensional"].inputs["chains"].value = "2"
    explorer.wait()
    explorer._method.value = "transdimensional"
    until(lambda: "preview" in explorer._remarks.value)
    first = explorer.field
    explorer._display.quantity.value = "rotation"
    assert "rotation" in explorer._view.canvas._panels[0]["scale"]["label"]
    until(lambda: explorer.field is not first)
    press(explorer, "Stop")
    assert "was stopped after" in explorer._remarks.value
    assert all(len(image.value) for image in explorer._diagnostics)
    assert explorer._view.canvas._panels[0]["title"].startswith("Unfinished: ")
    assert explorer._export.python.value.startswith("# The run has not finished")
    press(explorer, "Save the grid as netCDF")
    assert "was stopped after" in sk.load("output/strain.partial.nc").notes
    samples = explorer.field.summary["iterations"]
    explorer.set(statistic="median")
    assert (explorer.grid.statistic, explorer.field.summary["iterations"]) == ("median", samples)


def test_a_track_is_read_once_each_time_that_it_is_added(explorer, monkeypatch):
    read, fitted, field = [], [], explorer.field

    def tracks_of(sources, **options):
        read.append(small_track(-12))
        return read[-1:]

    def fit(self, velocities, *, insar, **options):
        fitted.extend(insar)
        return field

    monkeypatch.setattr(sk.datasets, "tracks_of", tracks_of)
    monkeypatch.setattr(sk.AdaptiveSpline, "fit", fit)
    explorer.set(insar="track.csv", exclude="3")
    press(explorer, "Remove the tracks")
    explorer.set(exclude="4", insar="track.csv")
    first, second = map(id, read)
    assert list(map(id, fitted)) == [first, first, second]


@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.slow
def test_an_uploaded_track_is_fitted_shown_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = StrainExplorer(sk.save(beside_a_locked_fault(), "stations.csv"), "shen")
    table = small_track(-12)[["lon", "lat", "los"]].to_dataframe().to_csv(index=False)
    upload(explorer, "Upload one track's files", {"points.csv": table})
    assert "no viewing geometry" in explorer._status.error
    explorer.set(heading=-12, incidence=38)
    assert (explorer._status.error, explorer.field.summary["tracks"]) == ("", ["points.csv"])
    explorer.set(layer="points.csv residual")
    assert [each["title"] for each in explorer._view.canvas._panels] == [
        "Adaptive spline with InSAR",
        "points.csv residual",
    ]
    exec(explorer._export.python.value, names := {})
    xr.testing.assert_identical(names["grid"], explorer.grid)
    assert names["figure"].png() == explorer.figure.png()
    assert len(explorer.figure.panels) == 2
    assert '{"heading": ["-12"], "incidence": ["38"]}' in explorer._export.command.value
    explorer.set(method="shen")
    assert "takes no InSAR" in explorer._remarks.value


def test_a_failed_upload_and_other_units_leave_every_edit(explorer):
    edit_by_hand(explorer)
    explorer.set(region="19 21 39 41")
    job, code = explorer._job, explorer._export.python.value
    upload(explorer, "Upload velocities", {"bad.txt": "no numbers"})
    assert "no row of data" in explorer._status.error
    assert (explorer._job, explorer._export.python.value) == (job, code)
    assert explorer._controls()["exclude"].value == "3, 7"
    press(explorer, "Undo")
    assert (explorer._job, explorer._status.error, explorer._data.source) == (job, "", job.source)
    before = explorer.grid
    explorer._data.options["units"].value = "cm/yr"
    explorer.wait()
    assert replace(explorer._job, source=job.source) == job
    assert_allclose(
        explorer.field.velocities.ve,
        10 * job.source.data.ve.drop_sel(station=["3", "7"]).sel(station=explorer.field.velocities.station),
    )
    press(explorer, "Undo")
    xr.testing.assert_identical(explorer.grid, before)


def test_typed_edits_are_undone_and_redone_one_by_one(explorer):
    send(explorer, "stations", names=["3"])
    explorer.set(exclude="3, 4, 5, 6", knot_spacing=50)
    for button, stations in ("Undo", 116), ("Undo", 119), ("Undo", 120), ("Redo", 119), ("Redo", 116):
        press(explorer, button)
        assert explorer.field.summary["stations"] == stations
    explorer.set(exclude="nowhere")
    press(explorer, "Undo")
    press(explorer, "Redo")  # which the change that failed has not used up
    assert explorer.field.summary["knot_spacing"] == 50


def test_data_that_need_other_settings_wait_for_them(explorer):
    explorer.set(region="19.9 20.1 39.9 40.1", step=0.002)
    explorer.set(data="japan-synthetic")
    assert explorer.grid.source == "field.csv"
    explorer.set(step=0.5)
    assert (explorer.grid.source, explorer._status.error) == ("japan-synthetic", "")


def test_a_crossed_polygon_is_refused(explorer):
    send(explorer, "polygon", points=[[19.5, 39.5], [20.5, 40.5], [20.5, 39.5], [19.5, 40.5]])
    assert "cross" in explorer._status.error
    assert "kostrov" not in explorer._export.python.value


def test_a_click_leaves_out_one_of_two_namesakes(velocities, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = velocities.to_dataframe().rename(index={"8": "7"}).assign(vu=1.0, su=1.0)
    table.loc["9", ["ve", "vn"]] = np.nan
    explorer = StrainExplorer(table.reset_index(), "shen")
    first, _ = (name for name in explorer._view.canvas._stations["names"] if name.startswith("7@"))
    send(explorer, "stations", names=[first])
    assert explorer.field.velocities.lon.sel(station="7") == velocities.lon.sel(station="8")
    send(explorer, "stations", names=[first])
    assert explorer.field.summary["stations"] == 119


@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
def test_a_users_dataset_method_overlay_and_quantity_are_shown_and_exported(
    velocities, tmp_path, monkeypatch
):
    def ratio(grid):
        return grid.e1 / grid.max_shear

    monkeypatch.chdir(tmp_path)
    method, trace = sk.Shen(smoothing_distance=30, exclude=["5"]), [(19.5, 39.5), (20.5, 40.5)]
    explorer = StrainExplorer(velocities, method, overlays=[[trace]], quantities={"ratio": (ratio, "1")})
    explorer.set(quantity="ratio", start="20 39.2", end="20 40.8", section_velocities="along and across")
    canvas, field = explorer._view.canvas, method.fit(velocities)
    assert_allclose(explorer.grid.ratio, ratio(field.grid()))
    assert (canvas._panels[0]["scale"]["label"], len(canvas._overlays)) == ("Ratio", 1)
    across = np.frombuffer(canvas._graphs[1]["curves"][0]["y"], "<f4")
    assert_allclose(across, -field.profile((20, 39.2), (20, 40.8)).ve, atol=1e-5)
    exec(explorer._export.python.value, names := {"ratio": ratio})
    xr.testing.assert_identical(names["grid"], explorer.grid)
    assert explorer._export.command.value.startswith("# ")


@pytest.mark.slow
def test_a_saved_job_opens_again_and_runs_beside_earlier_results(explorer, tmp_path):
    edit_by_hand(explorer)
    earlier = explorer.grid
    press(explorer, "Save the grid as netCDF")
    explorer.set(method="shen")
    press(explorer, "Save the job")
    assert StrainExplorer("output/job.yaml")._job == explorer._job
    parameters = yaml.safe_load((tmp_path / "output/job.yaml").read_text())
    papermill.execute_notebook(
        NOTEBOOKS / "batch/strain_map.ipynb", "r.ipynb", parameters, progress_bar=False
    )
    xr.testing.assert_identical(sk.load("output/report/strain.nc"), explorer.grid)
    xr.testing.assert_identical(sk.load("output/strain.nc"), earlier)
