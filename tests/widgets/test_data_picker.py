import shlex

import pytest
import xarray as xr

import strainkit as sk
from strainkit import batch
from strainkit.widgets import StrainExplorer
from strainkit.widgets.data_picker import DataPicker
from strainkit.widgets.status import Status
from tests.widgets.driving import upload


def test_an_upload_is_reported_on_and_can_be_given_options(velocities, velocity_file, monkeypatch):
    monkeypatch.chdir(velocity_file.parent)
    explorer = StrainExplorer(velocity_file.name, "shen")
    picker, table = explorer._data, velocities.to_dataframe()
    table.loc["7", "vn"] = 900
    upload(explorer, picker.upload, "rates.txt", (table[["vn", "ve"]] / 10).to_csv(header=False))
    assert "columns=" in explorer._status.error
    assert not picker.report.value

    picker.options["columns"].value, picker.options["units"].value = "station vn ve", "cm/yr"
    upload(explorer, picker.upload_positions, "sites.csv", table[["lon", "lat"]].to_csv())
    assert not explorer._status.error
    assert "Read 120 stations from rates.txt" in picker.report.value
    assert "Suspect 1 station (7)" in picker.report.value

    words = shlex.split(explorer._command.value)
    given = dict(zip(words[4::3], words[5::3], strict=True))
    again = batch.load_velocities(given["velocities"], given["read_options"])
    xr.testing.assert_equal(again, explorer.field.velocities)

    explorer.set(data=picker.choice.options[-2][1])
    assert picker.source.options == ()
    assert "from field.csv" in picker.report.value


@pytest.mark.parametrize(
    ("before", "after"), [("japan-synthetic", "japan"), ("san_andreas-synthetic", "san_andreas-synthetic")]
)
def test_a_download_replaces_only_a_stand_in(no_real_data, monkeypatch, before, after):
    picker = DataPicker(before, Status(), lambda: None)
    monkeypatch.setattr(sk.datasets, "fetch", lambda progress: None)
    monkeypatch.setattr(sk.datasets, "is_present", lambda name: True)
    picker._download(None)
    assert picker.choice.value == after


def test_an_absent_set_with_no_stand_in_is_not_swapped_for_another(no_real_data):
    with pytest.raises(sk.InputError, match="strainkit fetch world"):
        StrainExplorer("world")
