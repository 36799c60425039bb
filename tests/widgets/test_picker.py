import pytest
import xarray as xr

import strainkit as sk
from strainkit import batch
from strainkit.jobs.source import Source
from strainkit.widgets import StrainExplorer
from strainkit.widgets.picker import Picker
from strainkit.widgets.status import Status
from strainkit.widgets.uploader import Uploader
from tests.widgets.driving import parameters_of, upload


def test_an_upload_is_reported_on_and_can_be_given_options(velocities, velocity_file, monkeypatch):
    monkeypatch.chdir(velocity_file.parent)
    explorer = StrainExplorer(velocity_file.name, "shen")
    picker, table = explorer._data, velocities.to_dataframe()
    table.loc["7", "vn"] = 900
    upload(explorer, "Upload velocities", {"rates.txt": (table[["vn", "ve"]] / 10).to_csv(header=False)})
    assert "“Columns”" in explorer._status.error
    assert not picker.report.value

    picker.options["columns"].value, picker.options["units"].value = "station vn ve", "cm/yr"
    explorer.wait()
    upload(explorer, "Upload positions", {"sites.csv": table[["lon", "lat"]].to_csv()})
    assert not explorer._status.error
    assert "Read 120 stations from rates.txt" in picker.report.value
    assert "Suspect 1 station (7)" in picker.report.value

    _, given = parameters_of(explorer)
    again = batch.load_velocities(given["velocities"], given["read_options"])
    xr.testing.assert_equal(again, explorer.field.velocities)

    explorer.set(data=velocity_file.name)
    assert picker.source.options == {}
    assert "from field.csv" in picker.report.value


@pytest.mark.parametrize(
    ("before", "after"), [("japan-synthetic", "japan"), ("san_andreas-synthetic", "san_andreas-synthetic")]
)
def test_a_download_replaces_only_a_stand_in(no_real_data, monkeypatch, before, after):
    picker = Picker("velocities", Status(), lambda source: None)
    picker.write(Source.of("velocities", before))
    monkeypatch.setattr(sk.datasets, "fetch", lambda progress: None)
    monkeypatch.setattr(sk.datasets, "is_present", lambda name: True)
    picker._download(None)
    assert picker.choice.value == after


def test_an_absent_set_with_no_stand_in_is_not_swapped_for_another(no_real_data):
    with pytest.raises(sk.InputError, match="strainkit fetch world"):
        StrainExplorer("world")


def test_uploads_keep_their_names_and_replace_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    chosen = []
    picker = Picker("series", Status(), chosen.append)
    picker.wait = lambda: None
    upload(picker, "Upload series", {"ALFA.csv": "a" * 70, "BETA.csv": "b"})
    picker.options["units"].value = "m"
    upload(picker, "Add more files", {"GAMA.csv": ""})
    assert chosen[-1].places == ("uploads/ALFA.csv", "uploads/BETA.csv", "uploads/GAMA.csv")
    assert chosen[-1].options == {"units": "m"}
    upload(picker, "Upload series", {"..\\ALFA.csv": "other"})
    assert (chosen[-1].places, chosen[-1].options) == (("uploads/2/ALFA.csv",), {})
    assert (tmp_path / "uploads/ALFA.csv").read_text() == "a" * 70


def test_a_file_beyond_the_readers_limit_is_refused_before_it_is_sent():
    answers, uploader = [], Uploader("Upload", pytest.fail)
    uploader.send = answers.append
    uploader._handle_custom_msg({"type": "begin", "files": [{"name": "big.txt", "size": 3e8}]}, [])
    assert answers == [{"error": "big.txt is over the limit of 200 MB for one file."}]
