"""What `save` writes, the matching reader opens."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import batch
from strainkit.cli import main
from tests.helpers import FAULT, as_triangles, small_event, small_track, values

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


@pytest.mark.parametrize("ending", [".csv", ".nc", ".velo"])
def test_velocities(velocities, tmp_path, ending):
    names, columns = ["#hash", "0550", *velocities.station.values[2:]], ["lon", "lat", "ve", "vn", "se", "sn"]
    again = sk.read_velocities(sk.save(velocities.assign_coords(station=names), tmp_path / f"a{ending}"))
    assert again.station.values.tolist() == names
    assert_allclose(values(again, columns), values(velocities, columns), rtol=1e-8)


@pytest.mark.parametrize("ending", [".csv", ".nc"])
def test_series(tmp_path, ending):
    series = sk.datasets.load("earthquake-synthetic").isel(station=slice(3), time=slice(60))
    again = sk.read_series(sk.save(series, tmp_path / f"a{ending}")).sel(station=series.station)
    moved = [each.displacement - each.displacement.mean("time") for each in (again, series)]
    xr.testing.assert_allclose(*moved)
    xr.testing.assert_allclose(again.sigma, series.sigma.where(series.displacement.notnull()))
    assert "synthetic" in again.attrs


@pytest.mark.parametrize("ending", [".csv", ".nc"])
def test_a_track(tmp_path, ending):
    track = small_track(-12)
    again, names = sk.read_insar(sk.save(track, tmp_path / f"a{ending}")), ["lon", "lat", "los", "look_east"]
    assert_allclose(values(again, names), values(track, names))


@pytest.mark.parametrize("ending", [".nc", ".geojson", ".gmt"])
def test_the_fault_of_a_history(tmp_path, ending):
    history = sk.datasets.truth("boso-synthetic").isel(time=[-1])
    fault = sk.read_fault(sk.save(history, tmp_path / f"a{ending}"))
    assert fault.area.sum() == pytest.approx(float(history.area.sum()), rel=0.01)
    assert fault.corners[..., 2].min() == pytest.approx(10, abs=0.01)


def test_gmt_reads_the_dates_of_a_file_that_says_it_follows_cf(tmp_path, program):
    path = sk.save(sk.as_series(small_event()), tmp_path / "a.nc")
    assert program("gmt", "convert", "a.nc?time", "-f0T").startswith("2020-01-01T")
    assert xr.load_dataset(path).Conventions.startswith("CF")


def test_a_table_holds_no_formula_and_few_digits(tmp_path):
    rows = [{"station": "0550", "remark": "=1+1", "change": "-2.5", "size": 1 / 3}]
    assert batch.save_table(rows, tmp_path / "a.csv").read_text().split()[1] == "'0550,'=1+1,-2.5,0.3333333"


@pytest.mark.parametrize(
    "words",
    [
        "events series.csv --fault f.csv -o f.nc",
        'events series.csv --fault {"path":"f.csv"} -o f.nc',
        "slip series.csv --fault f.csv --offsets f.nc -o f.nc",
        "velocities series.csv --force f_offsets.csv -o f.csv",
        "map japan-synthetic --figure f.png --overlay f.csv -o f.csv",
        "map japan-synthetic --insar t.tif --heading f.nc -o f.nc",
    ],
)
def test_no_command_replaces_an_input(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    small_event().to_csv("series.csv", index=False)
    np.savetxt("f.csv", as_triangles(FAULT).reshape(-1, 3), delimiter=",")
    for name in "f.nc", "f_offsets.csv":
        (tmp_path / name).write_text("A 2020-01-05\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(words.split()) == 2
    assert "is an input, and would be lost" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
