import pytest
import xarray as xr

import strainkit as sk
from strainkit.widgets import SlipExplorer
from tests.helpers import FAULT, small_event
from tests.widgets.driving import press, upload

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


def test_a_whole_visit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_event().to_csv("event.csv", index=False)
    explorer = SlipExplorer("event.csv", FAULT)
    explorer.wait()
    assert len(explorer.figure.panels) == 2
    assert "No trend was removed" in explorer._remarks.value

    explorer.set(basis_size=5, noise_scale=1, random_walk=1, particles=100)
    histories, picture, fits = explorer.histories, bytes(explorer._map.value), bytes(explorer._fits.value)
    explorer.set(day=3, station="A")
    assert explorer.histories is histories
    assert (explorer._date.value, explorer._map.value != picture, explorer._fits.value != fits) == (
        "2020-01-04",
        True,
        True,
    )

    exec(explorer._python.value, names := {})
    xr.testing.assert_identical(names["mixture"], histories["mixture"])
    assert names["figure"].png() == explorer._map.value
    press(explorer, "Save the histories as netCDF")
    xr.testing.assert_identical(sk.load("output/slip_nif.nc"), histories["nif"])

    explorer.set(fault="20 40 -5 60 40 0 20")
    assert "above ground" in explorer._status.error
    assert explorer.histories is histories
    explorer.set(fault="20 40 5 60 40 0 20 20", filters="nif")
    upload(explorer, explorer._upload, "fewer.csv", small_event().query("station < 'K'").to_csv(index=False))
    assert [history.sizes["station"] for history in explorer.histories.values()] == [10]


def test_it_opens_on_the_search_and_an_event_sets_the_window(no_real_data):
    explorer = SlipExplorer()
    explorer.set(filters="nif")
    search, events = explorer.search, sk.slip_events(explorer.search)
    assert len(events) == len(explorer._event.options) - 1 == 5
    explorer.set(event=1)
    history = explorer.histories["nif"]
    assert explorer.search is search
    assert (
        events.end[0] < history.time[0] < events.start[1] < events.end[1] < history.time[-1] < events.start[2]
    )
    assert history.magnitude[-1] == pytest.approx(events.magnitude[1], abs=0.25)
    exec(explorer._python.value, names := {})
    xr.testing.assert_equal(names["search"], search)
    xr.testing.assert_equal(names["nif"], history)
