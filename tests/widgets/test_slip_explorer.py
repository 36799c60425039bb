import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from PIL import Image

import strainkit as sk
from strainkit.widgets import SlipExplorer
from tests.helpers import FAULT, small_event
from tests.widgets.driving import press, send, upload

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


@pytest.mark.slow
def test_a_whole_visit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_event().to_csv("event.csv", index=False)
    explorer = SlipExplorer("event.csv", FAULT)
    explorer.wait()
    assert len(explorer.figure.panels) == 2
    assert "No trend was removed" in explorer._remarks.value

    explorer.set(basis_size=5, noise_scale=1, random_walk=1, particles=100)
    histories, fits, canvas = explorer.histories, bytes(explorer._fits.value), explorer._view.canvas
    explorer.set(day=3, station="A")
    assert explorer.histories is histories
    assert (canvas._days[canvas.day], explorer._fits.value != fits) == ("2020-01-04", True)
    played, nif = np.frombuffer(canvas._panels[1]["days"], "<f4"), histories["nif"]
    assert_allclose(abs(played), nif.slip_rate.values.ravel(), rtol=1e-6)
    assert np.mean(np.sign(played) == np.sign(nif.dip_slip_rate.values.ravel())) > 0.9
    assert played.min() < 0
    send(explorer, "point", place=[0, 0], patch=8)
    assert_allclose(np.frombuffer(canvas._graphs[1]["curves"][1]["y"], "<f4"), played[8::24])
    press(explorer, "Save the days as a GIF")
    with Image.open("output/slip.gif") as movie:
        assert movie.n_frames == nif.sizes["time"]

    exec(explorer._export.python.value, names := {})
    xr.testing.assert_identical(names["mixture"], histories["mixture"])
    assert names["figure"].png() == explorer.figure.png()
    press(explorer, "Save the histories as netCDF")
    xr.testing.assert_identical(sk.load("output/slip_nif.nc"), histories["nif"])

    explorer.set(fault="20 40 -5 60 40 0 20")
    assert "above ground" in explorer._status.error
    assert explorer.histories is histories
    explorer._faults.numbers["depth"].value = "7"
    explorer.wait()
    assert (explorer._job.fault, canvas._panels) == ("20 40 7 60 40 0 20 10", [])
    explorer.set(fault="20 40 5 60 40 0 20 20", filters="nif")
    upload(explorer, "Upload series", {"fewer.csv": small_event().query("station < 'K'").to_csv(index=False)})
    assert [history.sizes["station"] for history in explorer.histories.values()] == [10]


@pytest.mark.slow
def test_it_opens_on_the_search_and_an_event_sets_the_window(no_real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = SlipExplorer(methods=sk.NetworkInversionFilter())
    explorer.wait()
    search, events = explorer.search, sk.slip_events(explorer.search)
    assert len(events) == len(explorer._event.options) - 1 == 5
    assert explorer._event.value == events.magnitude.idxmax()
    explorer.set(event=1)
    assert f"{events.start[1]:%Y-%m-%d}, Mw {events.magnitude[1]:.1f}" in explorer._remarks.value
    history = explorer.histories["nif"]
    assert explorer.search is search
    assert (
        events.end[0] < history.time[0] < events.start[1] < events.end[1] < history.time[-1] < events.start[2]
    )
    assert history.magnitude[-1] == pytest.approx(events.magnitude[1], abs=0.25)
    exec(explorer._export.python.value, names := {})
    xr.testing.assert_equal(names["search"], search)
    xr.testing.assert_equal(names["nif"], history)

    monkeypatch.setattr(sk.SlipSearch, "_survey", pytest.fail)
    explorer.set(basis_size=6)
    upload(explorer, "Upload series", {"other.csv": small_event().to_csv(index=False)})
    assert (explorer.search, len(explorer._event.options)) == (None, 1)
    press(explorer, "Undo")
    assert (explorer.search is search, explorer._event.value, explorer._status.error) == (True, 1, "")
