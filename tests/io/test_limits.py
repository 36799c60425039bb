"""What is too large is refused before it can fill the memory."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import pytest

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
