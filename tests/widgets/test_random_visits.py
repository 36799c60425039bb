"""Random actions on each explorer. After each, Export gives what is on the screen, or says why it cannot.

Set STRAINKIT_VISIT to any word for other sequences.
"""

import os
import random
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import batch
from strainkit.widgets import SeriesExplorer, SlipExplorer, StrainExplorer
from tests.helpers import FAULT, small_event
from tests.widgets.driving import canvas_of, press, send, upload

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::strainkit.InputWarning")]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    computed.cache_clear()


@cache
def computed(code):
    exec(code, names := {"sk": sk, "batch": batch})
    return names


def exported(explorer):
    """The names that the exported Python defines. Its figures are only recorded."""
    lines = explorer._export.python.value.splitlines()[3:]
    first = next(index for index, line in enumerate(lines) if "plots." in line)
    exec("\n".join(lines[first:]), names := computed("\n".join(lines[:first])) | {"plots": Mock()})
    return names


def floats(packed):
    return np.frombuffer(packed, "<f4")


def typing(explorer, name, *values):
    def act(choose):
        if control := explorer._controls().get(name):
            control.value = choose(values)

    return act


def visit(explorer, actions, save, check, steps):
    """Some actions are stopped at once, and some are followed by the next before they are done."""
    chance, refusals = random.Random(os.environ.get("STRAINKIT_VISIT", "0")), 0
    button = explorer._run_button.description
    actions += [
        lambda _, name=name: press(explorer, name) for name in ("Undo", "Undo", "Redo", button, button)
    ]
    for action in chance.sample(actions * (steps // len(actions) + 1), steps):
        action(chance.choice)
        if (luck := chance.random()) < 0.15:
            chance.choice(actions)(chance.choice)
        elif luck < 0.35:
            explorer._status.stop()
        explorer.wait()
        assert "through no fault" not in explorer._status.error
        if not explorer._status.has("change"):
            assert explorer._data.source == explorer._job.source
            assert replace(explorer._job, **explorer._asked()) == explorer._job
        shutil.rmtree("output", ignore_errors=True)
        press(explorer, "Save the job")
        press(explorer, save)
        if explorer._export.python.value.startswith("# "):
            refusals += 1
            assert "Nothing was saved" in explorer._status.error
            assert explorer._status.mark.value
            assert [path.name for path in Path("output").iterdir()] == ["job.yaml"]
        else:
            assert not explorer._status.mark.value
            check(explorer, exported(explorer))
        assert type(explorer._job).open("output/job.yaml") == explorer._job
    assert refusals < 0.7 * steps


def check_strain(explorer, names):
    canvas, (grids, quantity), options = canvas_of(explorer), *names["plots"].method_calls[0][1:]
    xr.testing.assert_identical(sk.load("output/strain.nc"), names["grid"])
    assert [panel["title"] for panel in canvas._panels[: len(grids)]] == list(grids)
    for panel, grid in zip(canvas._panels, grids.values(), strict=False):
        supported = grid.supported.values.ravel()
        assert_allclose(
            floats(panel["grids"][0]["values"])[supported], grid[quantity].values.ravel()[supported], 1e-6
        )
    assert canvas._shapes.get("section") == options.get("section")
    assert ("fault" in names) == any(graph["xLabel"] == "km from the fault" for graph in canvas._graphs)
    assert bool(canvas._shapes.keys() & {"polygon", "barriers"}) == ("overlays" in options)
    used = np.array(canvas._stations["names"])[np.frombuffer(canvas._stations["states"], np.uint8) < 2]
    assert used.tolist() == names["field"].velocities.station.values.tolist()
    assert explorer._table._stations["names"] == canvas._stations["names"]


def test_the_strain_explorer(velocities):
    table = velocities.to_pandas()
    explorer = StrainExplorer(velocities, "shen")
    explorer.set(step=0.2)
    actions = [
        typing(explorer, "method", "shen", "abic", "visr", "kriging"),
        typing(explorer, "smoothing_distance", "25", "-1", ""),
        typing(explorer, "region", "19.3 20.7 39.3 40.7", "100 101 0 1", ""),
        typing(explorer, "step", "0.2", "0.25", "1e-6"),
        typing(explorer, "exclude", "3, 4", "nowhere", ""),
        typing(explorer, "quantity", "max_shear", "rotation"),
        typing(explorer, "limit", "high", "50", ""),
        typing(explorer, "pin", True, False),
        typing(explorer, "locked_fault", True, True, False),
        lambda choose: send(
            explorer, "stations", names=[choose(canvas_of(explorer)._stations["names"])], wait=False
        ),
        lambda choose: send(explorer, "section", points=[[19.5, 40], [choose([19.5, 20.5]), 40]], wait=False),
        lambda choose: send(
            explorer, "barrier", points=[[20.3, 39.5], [choose([20.2, 20.4]), 40.5]], wait=False
        ),
        lambda _: send(explorer, "polygon", points=[[19.5, 39.7], [20.1, 39.7], [19.8, 40.3]], wait=False),
        lambda _: send(explorer, "clear", wait=False),
        lambda choose: upload(
            explorer, "Upload velocities", {"v.csv": table[: choose([2, 60, 90])].to_csv()}
        ),
        lambda _: upload(explorer, "Upload velocities", {"v.csv": "no numbers"}),
    ]
    visit(explorer, actions, "Save the grid as netCDF", check_strain, steps=60)


def check_slip(explorer, names):
    canvas, (histories, quantity, date), _ = canvas_of(explorer), *names["plots"].method_calls[0][1:]
    assert ([panel["title"] for panel in canvas._panels], canvas._days[canvas.day]) == (list(histories), date)
    for panel, history in zip(canvas._panels, histories.values(), strict=True):
        assert_allclose(abs(floats(panel["days"])), history[quantity].values.ravel(), 1e-6, 1e-30)
    saved = {path.stem.removeprefix("slip_"): sk.load(path) for path in Path("output").glob("*.nc")}
    assert saved.keys() == names.keys() & {"search", "nif", "mixture"}
    for name, history in saved.items():
        xr.testing.assert_identical(history, names[name])


def test_the_slip_explorer():
    settings, table = {"basis_size": 4, "noise_scale": 1, "random_walk": 1}, small_event()
    methods = [sk.NetworkInversionFilter(**settings), sk.MixtureKalmanFilter(particles=50, **settings)]
    explorer = SlipExplorer(table, FAULT, methods=methods)
    explorer.wait()
    actions = [
        typing(explorer, "filters", "both", "nif"),
        typing(explorer, "basis_size", "4", "5", "many"),
        typing(explorer, "fault", "20 40 5 60 40 0 20 20", "20 40 7 60 40 0 20 20", "20 40 -5 60 40 0 20"),
        typing(explorer, "start", "2020-01-03", "1990-13-45", "2030-01-01", ""),
        typing(explorer, "quantity", "slip", "slip_rate"),
        typing(explorer, "day", 2, 5),
        lambda choose: upload(
            explorer, "Upload series", {"s.csv": table[table.station < choose("KM")].to_csv(index=False)}
        ),
        lambda _: upload(explorer, "Upload series", {"s.csv": "no numbers"}),
    ]
    visit(explorer, actions, "Save the histories as netCDF", check_slip, steps=40)


def check_series(explorer, names):
    fitted, series = names["fitted"], explorer._graphs._series
    own = fitted.series.sel(station=series["station"], component="east").displacement.dropna("time")
    residual = floats(series["graphs"][1]["curves"][0]["y"])
    assert names["plots"].trajectory.call_args.args == (fitted, series["station"])
    assert_allclose(residual[np.isfinite(residual)], own, 1e-6)
    assert len(series["offsets"]) == sum(fitted.offsets.station == series["station"])
    assert_allclose(floats(canvas_of(explorer)._arrows[0]["rows"])[2::4], fitted.velocities.ve, 1e-6)
    assert_allclose(sk.read_velocities("output/velocities.csv").ve, fitted.velocities.ve, 1e-5)
    assert_allclose(
        pd.read_csv("output/offsets.csv").filter(regex="^de").to_numpy(float).ravel(),
        fitted.offsets.de,
        atol=0.006,
    )


def test_the_series_explorer(monkeypatch):
    monkeypatch.setattr("strainkit.widgets.series_explorer.PAUSE", 0.1)
    series = sk.datasets.load("earthquake-synthetic").isel(station=slice(4)).sel(time=slice("2003", "2004"))
    table = series.displacement.to_dataset("component").assign(lon=series.lon, lat=series.lat).to_dataframe()
    explorer = SeriesExplorer(series)
    explorer.wait()

    def editing(**kinds):
        def act(choose):
            edit = {kind: choose(values) for kind, values in kinds.items()}
            explorer._graphs._handle_custom_msg(
                {"type": "edit", "station": explorer._station.value, **edit}, []
            )

        return act

    actions = [
        editing(add=["2003-05-01", "2004-06-01"]),
        editing(remove=["2003-05-01", "2003-09-28"], add=["2003-09-30", None]),
        editing(drop=[["2004-08-01", "2004-05-01"], ["2003-01-01", "2004-12-01"]]),
        editing(restore=["2004-06-01"]),
        lambda choose: send(
            explorer, "stations", names=[choose(canvas_of(explorer)._stations["names"])], wait=False
        ),
        typing(explorer, "seasons", "annual", "none"),
        typing(explorer, "start", "2003-02-01", "2030-01-01", ""),
        lambda _: upload(explorer, "Upload series", {"s.csv": table.drop("S02", level="station").to_csv()}),
        lambda _: upload(explorer, "Upload series", {"s.csv": "no numbers"}),
    ]
    visit(explorer, actions, "Save the velocities and offsets as CSV", check_series, steps=30)
