"""Invented files, each laid out as some program writes it or as some published file is."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.earth.plane import Plane
from tests.helpers import values

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")

ASCENDING, DESCENDING = (-0.616, -0.131, 0.777), (0.616, -0.131, 0.777)
ANGLES = {"heading": -12, "incidence": 39}
LOOK = ["look_east", "look_north", "look_up"]


@pytest.fixture(autouse=True)
def among_the_inputs(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "inputs/kinds")


def cases(table):
    return pytest.mark.parametrize(("path", "case"), table.items(), ids=list(table))


@cases(
    {
        "local_vxyz.csv": (
            {"columns": "lon lat ve vn vu"},
            {"lon": -76.821, "ve": 14.31, "vn": 2.78, "vu": -2.01},
        ),
        "vz_dropped.txt": ({}, {"ve": -7.36, "vn": 10.78, "vu": 0.15, "se": 0.41, "sn": 0.61, "su": 1.16}),
        "two_word_heading.txt": ({}, {"lat": 44.884, "ve": -4.07, "vu": -0.51, "su": 1.06, "corr": -0.02}),
    }
)
def test_velocities(path, case):
    options, first = case
    velocities = sk.read_velocities(path, **options)
    assert velocities.sizes["station"] == 8
    assert_allclose(values(velocities, list(first))[:, 0], list(first.values()), atol=1e-9)


# The options; the station, its first day and its count of days; and its last position less its first.
@cases(
    {
        "series_xyz.txt": ({}, "KAVO", "2016-05-03", 12, (5.0, -3.8, 0.2)),
        "series_lon_lat_height.txt": (
            {"columns": "date lon lat up"},
            "series_lon_lat_height",
            "2018-02-11",
            12,
            (2.9, -2.1, -2.0),
        ),
        "date_yyyyddd.csv": ({}, "date_yyyyddd", "2019-03-06", 12, (6.9, -1.1, 2.1)),
        "date_heading.enu": ({}, "NETU00XXX", "2014-08-02", 12, (5.8, -3.7, -3.8)),
        "usgs_rneu/opax.rneu": (
            {"coordinates": {"opax": (-119.1, 37.2)}},
            "opax",
            "2012-04-09",
            12,
            (5.5, -0.8, 2.1),
        ),
        "name_from_file": (
            {"coordinates": {"QELA": (-95.2, 29.6)}},
            "QELA",
            "2015-06-01",
            12,
            (4.1, -3.2, 7.2),
        ),
        "webobs_export/abc0_all.txt": ({}, "ABC0", "2022-03-01", 12, (-12.4, -1.6, -3.7)),
        "p998CleanTrend.neu": ({}, "p999", "2021-01-01", 60, (2.76 - 2.68, -4.33 + 1.40, -2.57 - 1.16)),
    }
)
def test_series(path, case):
    options, station, first, count, moved = case
    series = sk.read_series(path, **options)
    assert (series.station.item(), series.time[0], series.sizes["time"]) == (
        station,
        np.datetime64(first),
        count,
    )
    assert_allclose(series.displacement[-1, 0], moved, atol=0.06)


def test_the_usgs_puts_north_first_for_sigmas_too():
    series = sk.read_series("usgs_rneu", coordinates={"opax": (-119.1, 37.2)})
    assert_allclose(series.sigma[0, 0], [2.5, 2.1, 7.2])


def test_a_row_for_each_component():
    series = sk.read_series("geonet_long_table.csv", coordinates={"ABCD": (175, -40)})
    assert series.displacement.notnull().sum() == 180
    assert_allclose([series.displacement[1, 0, 0], series.sigma[1, 0, 0]], [-0.6, 1])


def test_two_runs_of_globk_are_joined_without_a_step():
    series = sk.read_series("globk_two_runs/*/mb_*", coordinates={"ABCD": (10, 34)})
    assert abs(series.displacement[60:].mean("time") - series.displacement[:60].mean("time")).max() < 2


def test_decimal_years_give_days_by_one_rule():
    series = sk.read_series("daily_epochs_split")
    assert (series.sizes["time"], int(series.displacement.notnull().all(["station", "component"]).sum())) == (
        1097,
        120,
    )
    weekly = sk.read_series("decimal_year_midnight/ALFA.txt").time.values
    assert np.array_equal(weekly, np.datetime64("2001-01-01") + 7 * np.arange(20))


@pytest.mark.parametrize("decimals", [3, 4, 6])
@pytest.mark.parametrize("time_of_day", [0, 0.5])
@pytest.mark.parametrize("reckoning", ["calendar", "from 2000", "from each new year"])
def test_every_reckoning_of_decimal_years(tmp_path, reckoning, time_of_day, decimals):
    # With no leap year's last noon, which the third reckoning would write as a date of the next year.
    days = np.datetime64("2017-03-01") + np.arange(1200)
    start = days.astype("datetime64[Y]")
    since, length = (
        (days - start).astype(int) + time_of_day,
        (start + 1 - start.astype(days.dtype)).astype(int),
    )
    years = {
        "calendar": start.astype(int) + 1970 + since / length,
        "from 2000": 2000 + ((days - np.datetime64("2000")).astype(int) + time_of_day) / 365.25,
        "from each new year": start.astype(int) + 1970 + since / 365.25,
    }[reckoning]
    rows = np.column_stack([years, np.random.default_rng(0).normal(size=(1200, 2))])
    np.savetxt(tmp_path / "A.txt", rows, f"%.{decimals}f", header="year east(mm) north(mm)")
    assert np.array_equal(sk.read_series(tmp_path / "A.txt", coordinates={"A": (1, 2)}).time, days)


def test_offsets_in_their_series():
    listed = sk.Trajectory(offsets="offset_long_name/steps.lst").fit(sk.read_series("offset_long_name"))
    assert_allclose(listed.velocities.ve, 10, atol=0.2)
    early = sk.Trajectory(offsets=["2018-03-04T02:10"], outlier_threshold=0)
    assert early.fit(sk.read_series("offset_origin_time")).offsets.date.item() == np.datetime64("2018-03-04")
    series = sk.read_series("two_offsets_in_window")
    close = sk.Trajectory(offsets=["2018-03-04", "2018-03-09"], exclude=("2018-03-01", "2018-04-01")).fit(
        series
    )
    left = close.series.displacement[:, 0, 0]
    assert abs(left.sel(time=slice("2018-04", None)).mean() - left.sel(time=slice("2018-02")).mean()) < 3
    assert left.count() == series.sizes["time"]


# The options, the count of pixels, the look vector, and the first pixel's lon, lat and velocity.
@cases(
    {
        "height_as_los.txt": ({}, 12, (0.602, -0.128, 0.788), (57.1, 30.2, 0.11)),
        "insar_varres.txt": ({}, 12, (0.642, -0.136, 0.755), (36.2, 38.1, 0.35)),
        "azimuth_against_heading": ({}, 120, DESCENDING, (57.01, 30.99, -3.56)),
        "mintpy_utm_zone": ({}, 120, ASCENDING, (37.8631, 37.9412, 1.23)),
        "other_tracks_look/vel_asc.geo.tif": ({}, 120, ASCENDING, (57.01, 30.99, 3.08)),
        "other_tracks_look/vel_desc.geo.tif": ({}, 120, DESCENDING, ()),
        "look_files": ({}, 120, DESCENDING, (57.01, 30.99, 2.07)),
        "left_looking": ({"heading": -18.3}, 1200, (0.624, 0.206, 0.754), ()),
        "gmtsar_phase_as_mask": ({}, 1200, ASCENDING, ()),
        "gmtsar_displacement": ({}, 1200, ASCENDING, ()),
        "licsbas_mask.nc": (ANGLES, 900, ASCENDING, ()),
        "mintpy_geotiffs": ({}, 900, ASCENDING, ()),
        "aria_water": ({}, 900, ASCENDING, ()),
        "licsar_names": ({}, 1200, ASCENDING, ()),
        "egms_many_dates.csv": ({}, 50, (-0.511, -0.112, 0.852), (-0.4, 38, 0.5)),
        "old_gmt_grid.grd": (ANGLES, 1200, ASCENDING, (33.005, 40.995, 0.503)),
        "layover_mask": (ANGLES, 111, ASCENDING, ()),
        "zero_positions": (ANGLES, 100, ASCENDING, ()),
        "los_east_files": ({}, 120, ASCENDING, ()),
        "half_pixel_strip": ({}, 300, ASCENDING, ()),
        "licsbas_csv/cum_filt.csv": (ANGLES, 24, ASCENDING, (51, 35.88, 1.23, 0.7)),
        "insar_placeholder.csv": (ANGLES, 27, ASCENDING, (33, 40, 0.69)),
    }
)
def test_tracks(path, case):
    options, count, look, first = case
    track = sk.read_insar(path, **options)
    assert track.sizes["pixel"] == count
    assert_allclose(values(track, LOOK).T, [look] * count, atol=1e-3)
    assert_allclose(values(track, ["lon", "lat", "los", "sigma"])[: len(first), 0], first, atol=6e-4)
    assert "Check" not in track.notes
    assert track.los.units == ("mm" if "displacement" in path else "mm/yr")


def test_files_that_the_user_names_replace_those_beside_a_track():
    look = [f"other_tracks_look/{axis}_desc.geo.tif" for axis in "ENU"]
    track = sk.read_insar(
        "other_tracks_look/vel_asc.geo.tif",
        look=look,
        sigma="other_tracks_look/U.geo.tif",
        mask="other_tracks_look/vel_asc.geo.tif",
    )
    assert_allclose(values(track, [*LOOK, "sigma"])[:, 0], [*DESCENDING, 0.777], atol=1e-3)
    assert track.los.min() > 0
    assert "other direction of flight" in track.notes


BOX = (20, 38, 5), (21, 39, 35)
TABLES = [
    "pandas_index",
    "latitude_first",
    "zone_before_depth",
    "empty_cell",
    "placeholder",
    "some_remarks",
    "text_column",
]


# The options, the count of triangles if they are the file's own, and the least and the most lon, lat and depth.
@cases(
    {
        "slab_many_grids.nc": ({"patch_size": 40}, None, (150, -8, 5), (152, -6.5, 55)),
        "fault_wide_header.csv": ({"patch_size": 10}, None, (36, 37, 2), (36.4, 37.54, 14)),
        "fault_numbered.fault": ({}, None, (-75, -15, 4), (-74.1, -13.98, 31)),
        "gocad.ts": ({}, 2, (36, 37, 2), (36.3, 37.3, 14)),
        "gmt_patches.txt": ({}, 72, (31, 40.5, 0), (32.2, 40.86, 15)),
        "gmsh_save_all.msh": ({}, 32, (140, 35, 5), (140.5, 35.5, 20)),
        "dateline_grid/slab.nc": (
            {"region": (178, 182, 50, 52), "patch_size": 20},
            None,
            (178, 50, 5),
            (182, 52, 55),
        ),
        **{f"fault_tables/{name}.csv": ({"patch_size": 15}, None, *BOX) for name in TABLES},
    }
)
def test_faults(path, case):
    options, count, least, most = case
    corners = sk.read_fault(path, **options).corners.reshape(-1, 3)
    corners = np.column_stack(
        [corners[:, 0] + 360 * np.round((least[0] - corners[:, 0]) / 360), corners[:, 1:]]
    )
    assert count in (None, len(corners) // 3)
    assert_allclose([corners.min(axis=0), corners.max(axis=0)], [least, most], atol=0.03)


def test_a_bent_vertical_fault_stays_on_its_trace_when_it_is_meshed_afresh():
    given, meshed = (sk.read_fault("bent_fault_remesh/ribbon.geojson", patch_size=size) for size in (None, 4))
    plane = Plane((20.2, 2))
    trace = shapely.multilinestrings(np.stack(plane.project(*given.corners.T[:2]), axis=-1).swapaxes(0, 1))
    trace = shapely.remove_repeated_points(trace)  # since older releases of GEOS cannot measure from those
    assert shapely.distance(trace, shapely.points(*plane.project(*meshed.corners.T[:2]))).max() < 0.3
    assert meshed.area.sum() == pytest.approx(1246, rel=0.005)


def test_kml():
    (line,) = sk.read_lines("lines_kml.kml")
    assert_allclose(line, [(20.1, 39.2), (20.3, 39.4), (20.6, 39.5)])


@cases(
    {
        "globk_no_velocities.org": (sk.read_velocities, "no summary of velocities"),
        "two_frames": (sk.read_series, "two reference frames"),
        "gsi_two_frames": (sk.read_series, "ITRF2005 and ITRF2014"),
        "licsbas_floats/track.vel.mskd": (sk.read_insar, "make GeoTIFFs"),
        "dolphin_units/velocity.tif": (lambda path: sk.read_insar(path, **ANGLES), "radians.*wavelength"),
        "slab_not_depth/xyz_slab2_dip_01.02.03.grd": (
            sk.read_fault,
            "'dip' says that it does not hold depths",
        ),
    }
)
def test_refusals(path, case):
    with pytest.raises(sk.InputError, match=case[1]):
        case[0](path)


@cases(
    {
        "local_vxyz.csv": (sk.read_velocities, "may be east, north and up"),
        "offsets_as_velocities.csv": (sk.read_velocities, "Use `read_displacements`"),
        "metres_headed_mm.csv": (sk.read_series, "scatter by under"),
        "nisar": (sk.read_insar, "mostly north-south"),
        "heading_from_east": (sk.read_insar, "mostly north-south"),
    }
)
def test_warnings(path, case):
    with pytest.warns(sk.InputWarning) as given:
        case[0](path)
    assert any(case[1] in str(each.message) for each in given)
