import gzip

import pytest
from numpy.testing import assert_array_equal

import strainkit as sk
from tests.io.dialects import shp, zipped

LINES = [[[-120.5, 36], [-121, 36.5]], [[10, 20], [11, 21]]]
GMT = "> first\n-120.5 36\n-121 36.5\n> second\n10,20\n11,21\n"
FILES = {
    "gmt": GMT,
    "gmt with more columns": "# depth and rate\n>\n-120.5 36 5 1\n-121 36.5 5 1\n>\n10 20 5 1\n11 21 5 1\n",
    "matlab": "-120.5 36\n-121 36.5\nNaN NaN\n10 20\n11 21\n",
    "creep": "-120.5 36 -121 36.5\n10 20 11 21\n",
    "creep run together": "-120.50 36.00-121.00 36.50\n  10.00 20.00  11.00 21.00\n",
    "segments under a header": "lat1;lon1;lat2;lon2\n36;−120,5;36,5;−121\n20;10;21;11\n",
    "names written once": "fault,lat,lon\nA,36,-120.5\n,36.5,-121\nB,20,10\n,21,11\n",
    "geojson": '{"type": "MultiLineString", "coordinates": [[[-120.5, 36], [-121, 36.5]], [[10, 20, 0], [11, 21]]]}',
    "shapefile": shp(LINES),
    "zipped shapefile": zipped({"faults.shp": shp(LINES), "faults.dbf": b"\3", "faults.prj": "GEOGCS"}),
    "compressed": gzip.compress(GMT.encode("utf-16")),
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "lines").write_bytes(content.encode() if isinstance(content, str) else content)
        return sk.read_lines(tmp_path / "lines")

    return read


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_lines(read, name):
    assert_array_equal(read(FILES[name]), LINES)


def test_what_is_assumed_is_said(read):
    with pytest.warns(sk.InputWarning, match="took latitude to be first"):
        assert_array_equal(read("36 -120.5\n36.5 -121\n"), LINES[:1])
    with pytest.warns(sk.InputWarning, match="first column for the number of each line"):
        assert_array_equal(read("1 -120.5 36.0\n1 -121.0 36.5\n2 10.0 20.0\n2 11.0 21.0\n"), LINES)
    with pytest.warns(sk.InputWarning, match=r"joined far points across the gap above 1 line \(4\)"):
        assert len(read("-120.5 36\n-121 36.5\n\n10 20\n11 21\n")) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GMT.replace(",", " ").replace("-121 ", "oops "), "line 3 has 'oops'"),
        (GMT.replace("-121 36.5\n", ""), "line 2 has '-120.5' as the only point"),
        ("-120.5 36 5 1\n-121 36.5 5 1\n", "line 1 .* too far off for a segment's other end"),
        ('{"type": "Point", "coordinates": [1, 2]}', "holds no polyline"),
        ('{"type": "LineString",\n"coordinates": [[1, 2],]}', "line 2 is not valid JSON"),
        (shp([[[500_000, 4e6], [500_100, 4e6]]]), "must be in degrees"),
        (shp(LINES)[:-9], "cut short"),
    ],
)
def test_what_cannot_be_read_says_why(read, content, message):
    with pytest.raises(sk.InputError, match=message):
        read(content)
