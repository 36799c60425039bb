"""What is too large is refused before it can fill the memory."""

import gzip
import sys
import tracemalloc
import zipfile

import h5netcdf
import h5py
import numpy as np
import pytest
import rasterio

import strainkit as sk
from strainkit.data.velocities import MOST_STATIONS
from strainkit.io.tables.opening import MOST_BYTES


def assert_refused(action, message, megabytes):
    tracemalloc.start()
    try:
        with pytest.raises(sk.InputError, match=message):
            action()
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "read", [sk.read_velocities, sk.read_series, sk.read_lines, lambda path: sk.Trajectory(offsets=path)]
)
def test_a_large_file(read, tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    assert_refused(lambda: read(tmp_path / "large"), "it is over the limit of 200 MB", 5)


def test_a_small_file_that_unpacks_to_ten_gigabytes(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(10_000_000)) * 1000)
    assert_refused(lambda: sk.read_velocities(tmp_path / "a.gz"), "unpacked, it is over the limit", 300)


def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.filelist[0].file_size = MOST_BYTES + 1
    assert_refused(lambda: sk.read_velocities(tmp_path / "a.xlsx"), "unpacked, it is over the limit", 5)


def test_too_many_stations(tmp_path):
    (tmp_path / "a.vel").write_text("1 2 3 4\n" * (MOST_STATIONS + 1))
    assert_refused(lambda: sk.read_velocities(tmp_path / "a.vel"), "limit of 500,000 lines", 30)
    table = dict.fromkeys(["lon", "lat", "ve", "vn"], np.zeros(MOST_STATIONS + 1))
    assert_refused(lambda: sk.Abic().fit(table), "500,001 stations are over the limit", 30)


def test_too_many_cells(tmp_path):
    (tmp_path / "a.vel").write_text(("1 " * 5000 + "\n") * 4001)
    assert_refused(lambda: sk.read_velocities(tmp_path / "a.vel"), "limit of 20,000,000 cells", 200)


def test_too_many_nodes_or_unknowns(velocities):
    field = sk.Shen().fit(velocities)
    assert_refused(lambda: field.grid(step=1e-5), "the limit is 10,000,000 nodes", 5)
    assert_refused(lambda: sk.Abic(knot_spacing=0.01).fit(velocities), "knot_spacing", 30)
    assert_refused(lambda: sk.TensionSpline(cell_size=0.01).fit(velocities), "cell_size", 30)


UNDER_A_CAP = """
import resource, sys, warnings, strainkit as sk, rasterio, meshio, pyproj
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**9, used + 10**9))
for call in sys.argv[1:]:
    try:
        eval(call)
    except sk.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is set with Linux's calls")
def test_small_files_that_declare_a_huge_size(tmp_path, program):
    size = {"height": 200_000, "width": 200_000, "blockxsize": 8192, "blockysize": 8192, "tiled": True}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-5, 0, 30, 0, -1e-5, 40)}
    rasterio.open(tmp_path / "a.tif", "w", count=1, dtype="uint8", sparse_ok=True, **size, **place).close()
    with h5py.File(tmp_path / "velocity.h5", "w") as file:
        file.create_dataset("velocity", (200_000, 200_000), "f4", chunks=(100, 100))
        file.attrs["FILE_TYPE"] = "velocity"
    with h5netcdf.File(tmp_path / "slab.nc", "w") as file:
        file.dimensions = {"y": 10**9, "x": 10**9}
        for name, dims in ("x", ("x",)), ("y", ("y",)), ("z", ("y", "x")):
            file.create_variable(name, dims, "f4", chunks=(100,) * len(dims))
    (tmp_path / "a.msh").write_text(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9000000000\n1 0 0 0\n$EndNodes\n"
    )
    (tmp_path / "a.geojson").write_text('{"type": "Feature", "geometry": ' * 50_000 + "null" + "}" * 50_000)
    (tmp_path / "a.csv").write_text("20,38,5\n20,39,5\n21,38,35\n21,39,35\n")
    series = sk.datasets.load("subduction-synthetic").isel(time=slice(700), station=slice(5))
    seconds = np.append(30 * np.arange(400), 86400 * np.arange(1, 301)).astype("timedelta64[s]")
    sk.save(series.assign_coords(time=series.time.values[0] + seconds), tmp_path / "series.nc")
    calls = {
        "sk.read_insar('a.tif')": "over the limit",
        "sk.read_insar('velocity.h5')": "over the limit",
        "sk.read_fault('slab.nc')": "over the limit",
        "sk.read_fault('a.msh')": "not a whole gmsh file",
        "sk.read_fault('a.geojson')": "not valid GeoJSON",
        "sk.read_lines('a.geojson')": "not valid GeoJSON",
        "sk.read_fault('a.csv', patch_size=1e6)": "larger than the fault",
        "sk.SlipSearch().fit(sk.load('series.nc'), sk.datasets.fault('subduction-synthetic'))": "nearly all gaps",
    }
    for line, reason in zip(
        program(sys.executable, "-c", UNDER_A_CAP, *calls).splitlines(), calls.values(), strict=True
    ):
        assert reason in line
