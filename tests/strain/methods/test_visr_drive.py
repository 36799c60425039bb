import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.strain.methods.visr.drive import run_drive_file
from tests.helpers import carry

pytestmark = pytest.mark.filterwarnings("ignore:Left out")

ANSWERS = {
    "source": "stations.vel",
    "output": "table.out",
    "kernel": "1",
    "coverage": "1",
    "distances": "1 100 1",
    "threshold": "12",
    "floor": "0.4",
    "function": "3",
    "where": "19.5 20.5 39.5 40.5 0.5 0.25",
    "count": "0",
    "creep": "absent.dat",
}


def write_stations(stations):
    rows = stations.to_dataframe()[["lon", "lat", "ve", "se", "vn", "sn", "corr"]].itertuples()
    layout = "S%-7s%10.4f%10.4f%7.2f%5.2f%7.2f%5.2f%7.3f\n"
    Path("stations.vel").write_text("* a comment\n" + "".join(layout % row for row in rows))
    return sk.read_velocities("stations.vel", format="visr", units="mm/yr")


@pytest.fixture(autouse=True)
def stations(velocities, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_stations(velocities)


def run(**answers):
    Path("run.drv").write_text("".join(f"{text:43}! {name}\n" for name, text in (ANSWERS | answers).items()))
    return run_drive_file("run.drv").read_text().splitlines()


def numbers(lines, first=0):
    return np.array([line.split()[first:] for line in lines if "index" not in line], float)


@pytest.fixture
def example(shared, real_data, tmp_path):
    for path in [*(real_data / "southern_california").iterdir(), *(shared / "reference/visr").iterdir()]:
        shutil.copyfile(path, tmp_path / path.name)


def as_printed(text):
    """The correlation is exactly 0, and the original prints the sign of its rounding error."""
    return text.replace("-0.00 ", " 0.00 ").splitlines()


def test_the_originals_own_drive_files_give_its_tables(example):
    Path("visr.drv").write_text(Path("visr.drv").read_text().replace("0.02 0.02", "0.5 0.5"))
    for drive, table in [
        ("visr.drv", "gauss_voronoi_wt24_creep_0p5deg.txt"),
        ("visr_vel.drv", "velocity_gauss_voronoi_wt12_creep_sites.txt"),
    ]:
        assert run_drive_file(drive).read_text().splitlines() == as_printed(Path(table).read_text())


@pytest.mark.parametrize(
    ("table", "answers"),
    [
        ("gauss_azimuth_wt24", {"threshold": "24"}),
        ("quad_voronoi_wt3", {"kernel": "2", "coverage": "2", "threshold": "3"}),
    ],
)
def test_other_weightings_give_the_originals_tables(table, answers, example):
    ours = run(source="velh.cmm4", floor="0.5", where="-122.5 -114.0 32.0 37.5 0.1 0.1", **answers)
    theirs = as_printed(gzip.decompress(Path(f"{table}_0p1deg.txt.gz").read_bytes()).decode())
    assert ours[2:] == theirs[2:]


def test_the_compatibility_check_predicts_each_station_from_the_others(stations):
    rows = run(function="1", where="19 21 39 41")[2:]
    assert [row.split()[0] for row in rows] == list(stations.station.values)
    method = sk.Visr(
        match_original=True, region=(19, 21, 39, 41), coverage="azimuth", weight_threshold=12, sigma_floor=0.4
    )
    outcomes = set()
    for k in range(0, len(rows), 6):
        own, words = stations.isel(station=k), rows[k].split()
        given = [own.lon, own.lat, own.ve, max(own.se, 0.4), own.vn, max(own.sn, 0.4), own["corr"]]
        assert_allclose(np.array(words[1:8], float), given, atol=0.051)
        without = method.fit(stations.drop_isel(station=[k])).predict(own.lon, own.lat).isel(point=0)
        outcomes.add(reason := int(without.reason))
        if reason:
            assert words[8:] == ["index", "=", str(reason)]
        else:
            names = ["ve", "ve_std", "vn", "vn_std", "corr", "smoothing_distance", "weight"]
            assert_allclose(np.array(words[8:15], float), without[names].to_dataarray(), atol=0.06)
    assert outcomes == {0, 2}


def test_a_site_on_a_station_takes_its_velocity(stations):
    own = stations.isel(station=5)
    Path("sites.dat").write_text(f"ON IT   {own.lon:10.4f}{own.lat:10.4f}\n\nlonger_name 20.1 40\n")
    on, off = run(function="2", where="sites.dat")[1:]
    assert (on[:9], on.split()[-4:], off.split()[0]) == (
        " ON IT   ",
        ["0.0", "0.00", "0.00", "0"],
        "longer_name",
    )
    assert_allclose(numbers([on], 4)[0, [0, 2]], [own.ve, own.vn], atol=0.051)
    assert int(off.split()[-1]) > 3


def test_one_site_is_enough():
    Path("sites.dat").write_text("ONE 20 40")
    assert numbers(run(function="2", where="sites.dat")[1:], 1).shape == (1, 11)


def test_distances_go_up_by_the_step():
    fine, coarse = (numbers(run(distances=each)[2:])[:, 25] for each in ("3 100 1", "3,100,7"))
    assert set(coarse % 7) == {3}
    next_tried = 3 + 7 * np.ceil((fine - 3) / 7)
    assert np.all(coarse >= next_tried)  # the weight can fall again as D grows
    assert np.median(coarse - next_tried) == 0


def test_only_as_many_creep_faults_are_used_as_are_asked_for():
    Path("one.dat").write_text("20.2 39 20.2 41\n")
    Path("two.dat").write_text("20.2 39 20.2 41\n19.7 39 19.7 41\n")
    with pytest.warns(sk.InputWarning, match="first 1 of the 2"):
        first = run(count="1", creep="two.dat")
    assert run() != first == run(count="1", creep="one.dat") != run(count="2", creep="two.dat")


def test_a_grid_may_cross_the_180th_meridian(velocities):
    usual = numbers(run()[2:])
    write_stations(carry(velocities, (180, 40)))
    across = numbers(run(where="179.5 180.5 39.5 40.5 0.5 0.25")[2:])
    assert_allclose(across[:, 0], usual[:, 0] + 160)
    assert_allclose(across[:, 1:], usual[:, 1:], atol=0.11)


def test_files_are_found_beside_a_drive_file_that_is_run_from_elsewhere(tmp_path, monkeypatch):
    expected = run()
    Path("table.out").unlink()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert run_drive_file(tmp_path / "run.drv") == tmp_path / "table.out"
    assert (tmp_path / "table.out").read_text().splitlines() == expected


def test_a_table_with_nothing_solved_is_remarked_on():
    with pytest.warns(sk.InputWarning, match="No point was solved"):
        assert all(row.endswith("index = 3") for row in run(threshold="900")[2:])


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({"kernel": "3"}, r"line 3: expected the distance weighting \(1 gaussian, 2 quadratic\)"),
        ({"distances": "1 100"}, "line 5: expected the least and greatest"),
        ({"distances": "1 100 0"}, "line 5: the distances must rise"),
        ({"threshold": "nan"}, "line 6"),
        ({"threshold": "-1"}, "weight_threshold"),
        ({"where": "20.5 19.5 39.5 40.5 0.5 0.5"}, "line 9: The region .* is reversed"),
        ({"where": "19.5 20.5 39.5 40.5 0 0.5"}, "line 9: `step`"),
        ({"count": "", "creep": ""}, "ends before it gives the number of creep faults"),
        ({"count": "1"}, "Cannot read absent.dat"),
        ({"function": "2", "where": "run.drv"}, "run.drv, line 1: expected a name"),
        ({"output": "stations.vel"}, "both an input and the output"),
    ],
)
def test_a_mistake_is_named_and_the_earlier_table_stays(answers, message):
    Path("table.out").write_text("earlier")
    with pytest.raises(sk.InputError, match=message):
        run(**answers)
    assert Path("table.out").read_text() == "earlier"
