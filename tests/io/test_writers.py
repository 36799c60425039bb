"""Each format, read back by somebody else's reader."""

import csv
import io
import json
import signal
from functools import partial

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import strainkit as sk
from strainkit import plots
from strainkit.io.files import guarding
from strainkit.io.writers import check_output, save
from tests.helpers import carry, network, with_field

FORMATS = [".nc", ".tif", ".csv", ".velo", ".axes"]
# Nodes at odd halves of the step look to GMT like the centres of pixels.
BOXES = {
    "east": (19.25, 20.75, 39.25, 40.25),
    "west": (-120.5, -119.0, -35.5, -34.5),
    "counted to 360": (239.5, 241.0, 34.5, 35.5),
    "past 180": (179.25, 180.75, -17.5, -16.5),
    "past -180": (-180.75, -179.25, -17.5, -16.5),
}
LIVE = [
    "0550",
    "1E23",
    "=1+1",
    "+A1",
    "-2+3",
    "@SUM(A1)",
    "\t=1+1",
    "1-2",
    "MAR6",
    "3DEC",
    "TRUE",
    "'A",
    "5%",
]
PLAIN = ["P403", "0027_GPS", "NA", "MAYA", "E1", 'a,"b";=1', "Zürich", "1LSU"]


def grid_over(box):
    centre = np.mean(box[:2]), np.mean(box[2:])
    return sk.Shen(smoothing_distance=30).fit(carry(with_field(network(120)), centre)).grid(box, 0.5)


def nodes_of(grid):
    """Longitude within ±180°, latitude and exy at every node."""
    table = grid.exy.to_dataframe().reset_index()
    return np.column_stack([(table.lon + 180) % 360 - 180, table.lat, table.exy])


def as_lines(rows):
    return "".join(f"{lon} {lat}\n" for lon, lat, _ in rows)


@pytest.fixture(scope="module")
def grid():
    return sk.Shen(smoothing_distance=30).fit(with_field(network(120))).grid((18, 22, 38.5, 41.5), 0.1)


@pytest.fixture
def named(velocities):
    return velocities.isel(station=slice(len(LIVE + PLAIN))).assign_coords(station=LIVE + PLAIN)


@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_a_geotiff_has_each_node_at_the_centre_of_its_pixel(box, tmp_path):
    grid = grid_over(box)
    turned = grid.transpose("lon", "lat").isel(lon=slice(None, None, -1))
    with rasterio.open(save(turned, tmp_path / "strain.TIF")) as image:
        assert (image.crs.to_epsg(), image.descriptions) == (4326, tuple(grid.data_vars))
        band = image.descriptions.index("exy") + 1
        assert (image.units[band - 1], image.tags()["settings"]) == ("nanostrain/yr", grid.settings)
        lon, lat = np.reshape(image.xy(*np.indices(image.shape).reshape(2, -1)), (2, *image.shape))
        assert_allclose(image.read(band), grid.exy.sel(lon=lon[0], lat=lat[:, 0]), rtol=1e-6)


def test_an_input_is_not_taken_for_the_output(velocity_file):
    with guarding([velocity_file]), pytest.raises(sk.InputError, match="is an input"):
        check_output(velocity_file.parent / "other" / ".." / velocity_file.name)


def test_a_csv_holds_every_number_under_its_unit(grid, tmp_path):
    table = pd.read_csv(save(grid, tmp_path / "strain.csv"))
    assert list(table)[:3] == ["lon", "lat", "ve (mm/yr)"]
    stored = table.rename(columns=lambda name: name.split()[0]).set_index(["lat", "lon"]).to_xarray()
    xr.testing.assert_allclose(stored, grid, rtol=1e-12, atol=0)


def test_a_series_through_time_is_a_table_and_says_that_it_is_synthetic(tmp_path):
    series = sk.datasets.load("one_patch-synthetic").isel(time=slice(5))
    table = pd.read_csv(save(series, tmp_path / "series.csv"), parse_dates=["time"])
    assert (len(table), set(table.synthetic)) == (series.displacement.size, {1})
    assert_array_equal(np.unique(table.time), series.time)


@pytest.mark.filterwarnings("ignore:.*took the unit")
@pytest.mark.parametrize("suffix", [".csv", ".velo"])
def test_saved_velocities_can_be_read_again(suffix, velocities, tmp_path):
    stations = velocities.assign_coords(station=[f"S{name}" for name in velocities.station.values])
    xr.testing.assert_allclose(sk.read_velocities(save(stations, tmp_path / f"stations{suffix}")), stations)


def test_only_names_that_a_spreadsheet_would_change_are_marked(named, tmp_path):
    with save(named, tmp_path / "stations.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["station"] for row in csv.DictReader(file)] == [f"'{name}" for name in LIVE] + PLAIN


def test_gmt_tables_hold_the_supported_points_and_a_title_stays_a_comment(grid, tmp_path):
    titled = grid.assign_attrs(title="A title\n1 2 3 4 5")
    shown = grid.to_dataframe().reset_index().query("supported")
    assert 0 < len(shown) < grid.supported.size
    expected = shown[["lon", "lat", "ve", "vn", "ve_std", "vn_std", "corr"]]
    assert_allclose(np.loadtxt(save(titled, tmp_path / "a.velo"), encoding="utf-8"), expected, rtol=1e-8)
    assert len(np.loadtxt(save(titled, tmp_path / "a.axes"), encoding="utf-8")) == len(shown)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("a.xlsx", lambda grid: grid, "ends in .nc"),
        ("a.nc", lambda grid: grid.e1, "takes a Dataset"),
        ("a.csv", lambda grid: grid[[]], "no variable"),
        ("a.tif", lambda grid: grid.isel(lat=0), "only grids"),
        ("a.tif", lambda grid: grid.isel(lat=[0]), "values of lat"),
        ("a.tif", lambda grid: grid.isel(lon=[0, 1, 3]), "evenly spaced values of lon"),
        ("a.csv", lambda grid: grid.assign(moment=("time", [1, 2])), "not one table"),
        ("a.axes", lambda grid: grid[["e1", "ve"]], "needs e2, e1_azimuth"),
        ("a.velo", lambda grid: grid.assign(supported=grid.supported & False), "No point is supported"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(name, change, message, grid, tmp_path):
    with pytest.raises(sk.InputError, match=message):
        save(change(grid), tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("suffix", [*FORMATS, ".png", ".pdf", ".svg"])
@pytest.mark.parametrize("interrupted", [False, True], ids=["no room", "Ctrl-C"])
def test_a_write_that_stops_halfway_leaves_the_earlier_file(suffix, interrupted, grid, tmp_path):
    """The system itself refuses the bytes past a limit, and sends a signal as it does so."""
    resource = pytest.importorskip("resource")
    write = partial(save, grid) if suffix in FORMATS else plots.histograms(grid, "e1").save
    half = write(path := tmp_path / f"result{suffix}").stat().st_size // 2
    path.write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def interrupt(*_):
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        raise KeyboardInterrupt

    usual = signal.signal(signal.SIGXFSZ, interrupt if interrupted else signal.SIG_IGN)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (half, limits[1]))
        with pytest.raises(KeyboardInterrupt if interrupted else sk.InputError):
            write(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, usual)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.slow
@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_gmt_places_a_grid(box, program, tmp_path):
    save((grid := grid_over(box)).transpose("lon", "lat"), tmp_path / "strain.nc")
    facts = np.array(program("gmt", "grdinfo", "-Cn", "strain.nc?exy").split(), float)
    gridline, geographic = 0, 1
    assert_allclose(facts, [*box, grid.exy.min(), grid.exy.max(), 0.5, 0.5, 4, 3, gridline, geographic])
    found = program("gmt", "grdtrack", "-Gstrain.nc?exy", "-nn", stdin=as_lines(nodes_of(grid)))
    assert_allclose(np.loadtxt(io.StringIO(found))[:, 2], nodes_of(grid)[:, 2], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
@pytest.mark.parametrize(("name", "source"), [("a.nc", "NETCDF:a.nc:exy"), ("a.tif", "a.tif")])
def test_gdal_places_a_grid(name, source, box, program, tmp_path):
    save((grid := grid_over(box))[["exy"]], tmp_path / name)
    facts = json.loads(program("gdalinfo", "-json", source))
    assert 'ID["EPSG",4326]' in facts["coordinateSystem"]["wkt"]
    west, *rest = facts["geoTransform"]
    assert_allclose([west % 360, *rest], [(box[0] - 0.25) % 360, 0.5, 0, box[3] + 0.25, 0, -0.5])
    program("gdalwarp", "-t_srs", "EPSG:3832", "-ts", 200, 200, source, "pacific.tif")
    found = program("gdallocationinfo", "-wgs84", "-valonly", "pacific.tif", stdin=as_lines(nodes_of(grid)))
    assert_allclose(np.array(found.split(), float), nodes_of(grid)[:, 2], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "symbol"), [("a.velo", "-Se0.1/0/0"), ("a.axes", "-Sx0.05")])
def test_gmt_draws_the_arrow_and_the_stretching_the_right_way(name, symbol, program, tmp_path):
    """Ground that moves, and stretches, towards 30° east of north."""
    stations, direction = network(30, centre=(0, 0)), np.array([0.5, 0.75**0.5])
    speed = 20 + 0.05 * stations[["x", "y"]] @ direction
    field = sk.Shen().fit(stations.assign(ve=speed * direction[0], vn=speed * direction[1]))
    save(field.predict(0, 0), tmp_path / name)
    (tmp_path / "a.ps").write_text(
        program("gmt", "psvelo", name, symbol, "-R-1/1/-1/1", "-JM8c", "-P", "-A1p", "-W1p")
    )
    program("gs", "-sDEVICE=pnggray", "-r150", "-o", "a.png", "a.ps")
    rows, columns = np.nonzero(np.array(Image.open(tmp_path / "a.png")) < 128)
    east, north = np.linalg.eigh(np.cov(columns, -rows))[1][:, -1]
    assert np.degrees(np.arctan(east / north)) == pytest.approx(30, abs=1)


@pytest.mark.slow
def test_a_spreadsheet_shows_every_name_as_it_was_typed(named, program, tmp_path):
    save(named, tmp_path / "stations.csv")
    program("ssconvert", "stations.csv", "shown.csv")
    shown = pd.read_csv(tmp_path / "shown.csv", dtype={"station": str}, keep_default_na=False)
    assert list(shown.station) == LIVE + PLAIN
    assert_allclose(shown["ve (mm/yr)"], named.ve)
