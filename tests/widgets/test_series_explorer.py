import pytest

import strainkit as sk
from strainkit.widgets import SeriesExplorer
from tests.widgets.driving import press

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


def east_velocity(explorer):
    return float(explorer._graphs._series["graphs"][0]["title"].split(": ")[1].split()[0].replace("−", "-"))


def test_an_edit_shows_at_once_nearly_what_the_whole_fit_then_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    series = sk.datasets.load("earthquake-synthetic").isel(station=slice(5)).sel(time=slice("2002", "2004"))
    series.displacement.loc["2002-09-01":, "S02", "east"] += 60
    explorer = SeriesExplorer(
        series, sk.Trajectory(detect=True, forbid={"S02": "2002-09-01"}, outlier_threshold=0)
    )
    explorer.set(station="S02")
    edit = {"type": "edit", "station": "S02", "add": "2002-09-01", "drop": ["2004-05-01", "2004-03-01"]}
    explorer._graphs._handle_custom_msg(edit, [])
    quick = east_velocity(explorer)
    assert explorer._status.mark.value == "A quick preview"
    assert explorer._export.python.value.startswith("# This is only a quick preview")

    fitted = explorer.fitted
    own, step = fitted.velocities.sel(station="S02"), fitted.offsets.query("kind == 'listed'")
    assert quick == pytest.approx(own.ve.item(), abs=own.se.item())
    assert east_velocity(explorer) == pytest.approx(own.ve.item(), abs=0.005)
    assert step.de.item() == pytest.approx(60, abs=3)
    assert fitted.series.displacement.sel(station="S02", time="2004-04").isnull().all()

    explorer.set(arrows="2003-09-27")
    assert explorer._canvas._arrows[0]["label"].endswith(" mm")
    exec(explorer._export.python.value, names := {})
    assert names["figure"].png() == explorer._present_figure().png()
    assert names["station"].png() == explorer.figure.png()
    press(explorer, "Undo")
    assert "listed" not in set(explorer.fitted.offsets.kind)
