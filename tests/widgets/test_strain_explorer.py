import base64
import re
import shlex
import time

import pytest
import xarray as xr

import strainkit as sk
from strainkit import batch
from strainkit.strain.methods import METHODS
from strainkit.widgets import StrainExplorer
from tests.widgets.driving import press, upload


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
        assert {"region", *explorer._forms[name].inputs} == set(method.declared())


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
    field, pictures = explorer.field, {bytes(explorer._map.value)}
    changes = {
        "quantity": "max_shear",
        "limit": 77,
        "mask": "",
        "arrows": "stations",
        "start": "19.5 40",
        "end": "21 40",
    }
    changes |= dict.fromkeys(["uncertainty", "logarithmic", "principal_axes", "stations", "pin"], True)
    for name, value in changes.items():
        explorer.set(**{name: value})
        pictures.add(bytes(explorer._map.value))
    assert len(pictures) == len(changes)  # one end of a section changes nothing
    assert explorer._section.value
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
    picture = bytes(explorer._map.value)
    explorer.set(**{name: value})
    assert message in explorer._status.error
    assert "<b>" not in explorer._status._message.value
    assert bytes(explorer._map.value) == picture
    explorer.set(**{name: ""})
    assert explorer._status.error == ""


def test_uploads_good_and_bad(explorer, velocities):
    upload(
        explorer,
        explorer._data.upload,
        "../mine.csv",
        velocities.isel(station=slice(60)).to_pandas().to_csv(),
    )
    assert explorer.field.summary["stations"] == 60
    assert "mm/yr was assumed" in explorer._remarks.value
    upload(explorer, explorer._data.upload, "mine.csv", "no numbers")
    assert "uploads/mine_2.csv: it has no row" in explorer._status.error
    assert explorer.field.summary["stations"] == 60


def test_the_copied_python_and_command_reproduce_the_view(explorer):
    explorer.set(pin=True, method="shen", smoothing_distance=20, step=0.1, quantity="e1", arrows="stations")
    explorer.set(start="19.5 40", end="21 40", uncertainty=True)
    exec(explorer._python.value, names := {})
    xr.testing.assert_identical(names["grid"], explorer.grid)
    assert names["pinned_grid"].method == "abic"
    assert (names["figure"].png(), names["section"].png()) == (explorer._map.value, explorer._section.value)

    words = shlex.split(explorer._command.value)
    given = dict(zip(words[4::3], words[5::3], strict=True))
    field = batch.strain_method(given["method"], given["settings"]).fit(
        batch.load_velocities(given["velocities"])
    )
    xr.testing.assert_identical(field.grid(step=batch.as_numbers(given["step"])), explorer.grid)


def test_saving_offers_the_file_and_replaces_none(explorer, tmp_path):
    for text in (
        "Save the map as PNG",
        *(f"Save the grid as {kind}" for kind in ("CSV", "GeoTIFF", "netCDF", "netCDF")),
    ):
        press(explorer, text)
    assert sorted(path.name for path in (tmp_path / "output").iterdir()) == [
        "map.png",
        "strain.csv",
        "strain.nc",
        "strain.tif",
        "strain_2.nc",
    ]
    (tmp_path / "got.nc").write_bytes(base64.b64decode(re.search('base64,(.*?)"', explorer._link.value)[1]))
    xr.testing.assert_identical(sk.load("got.nc"), explorer.grid)


def test_what_is_exported_is_what_is_shown(explorer):
    grid = explorer.grid
    explorer.set(limit="high", method="shen")
    assert explorer.grid is grid
    explorer.set(limit="")
    assert explorer.grid.method == "shen"


def test_a_pinned_map_of_another_place_is_let_go(explorer):
    explorer.set(method="shen", pin=True, data="japan-synthetic")
    assert (len(explorer.figure.panels), explorer._status.error) == (1, "")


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
    assert "'rotation'" in explorer._python.value
    until(lambda: explorer.field is not first)
    press(explorer, "Stop")
    assert "was stopped after" in explorer._remarks.value
    assert len(explorer._diagnostics.children) == 2
    samples = explorer.field.summary["iterations"]
    explorer.set(statistic="median")
    assert (explorer.grid.statistic, explorer.field.summary["iterations"]) == ("median", samples)
