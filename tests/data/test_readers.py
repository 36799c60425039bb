import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strainkit as sk
from tests.helpers import values

pytestmark = pytest.mark.filterwarnings("ignore:Reading")

COLUMNS = ["lon", "lat", "ve", "vn", "se", "sn", "corr"]
NAMES = ["0550", "1E23", "NA", "TOKY"]
NUMBERS = np.array(
    [
        [139.5, 35.25, -12.5, 4.75, 0.5, 0.25, 0.125],
        [140.25, 36.5, -8.25, -3.5, 0.75, 0.5, -0.25],
        [138.75, 34.75, 2.5, 11.25, 0.25, 0.5, 0.0],
        [141.5, 37.25, -20.75, 6.5, 0.5, 0.75, 0.375],
    ]
)
ALL = "station lon lat ve vn se sn corr"


def table(order=ALL, separator=" ", header=None, scale=1.0):
    columns = {"station": NAMES} | {
        name: NUMBERS[:, i] * (scale if name[0] in "vs" else 1) for i, name in enumerate(COLUMNS)
    }
    rows = [separator.join(str(columns[name][row]) for name in order.split()) for row in range(len(NAMES))]
    return "\n".join([header, *rows] if header else rows) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "field.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sk.read_velocities(path, **options)

    return read


CSV = table(separator=",", header=ALL.replace(" ", ","))
GOOD = {
    "psvelo": table("lon lat ve vn se sn corr station"),
    "visr": table("station lon lat ve se vn sn corr"),
    "m/yr by their size": table(header=ALL, scale=1e-3),
    "csv": CSV,
    "other names and order": table(
        "lat lon station vn ve sn se corr", header="# Latitude Longitude SITE V_north V_east sig_N sig_E rho"
    ),
    "units in the header": table(
        separator=",", scale=0.1, header="site,lon,lat,Ve (cm/yr),Vn (cm/yr),Se [cm/yr],Sn [cm/yr],corr"
    ),
    "the unit in a comment": "# velocities in cm/yr\n" + table(header=ALL, scale=0.1),
    "a partial header that agrees": "# lon lat ve vn\n" + table("lon lat ve vn se sn corr station"),
    "a title and empty rows": "Survey of 2020\n\n" + CSV.replace("\n", "\n,,,\n"),
    "tabs": CSV.replace(",", "\t"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "a Unicode minus": CSV.replace("-", "−"),
    "a BOM and CRLF": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": CSV.encode("utf-16"),
    "Shift JIS": ("# 電子基準点の速度\n" + CSV).encode("cp932"),
}


@pytest.mark.parametrize("name", GOOD)
def test_the_same_table_however_it_is_written(read, name):
    velocities = read(GOOD[name])
    assert_array_equal(velocities.station, NAMES)
    assert_allclose(values(velocities, COLUMNS).T, NUMBERS)


def test_options_override_and_leave_nothing_to_assume(read):
    velocities = read(table("lat lon corr vn ve", scale=0.1), columns="lat lon - vn ve", units="cm/yr")
    assert_allclose(values(velocities, COLUMNS[:4]).T, NUMBERS[:, :4])
    assert np.isnan(velocities.se).all()
    assert "notes" not in velocities.attrs


def test_assumptions_are_reported_once_at_the_callers_line(read):
    with pytest.warns(sk.InputWarning, match="no full header.*mm/yr was assumed") as caught:
        velocities = read(GOOD["psvelo"])
    assert [warning.filename for warning in caught] == [__file__]
    assert velocities.notes == str(caught[0].message)


def test_a_row_with_no_velocity_is_left_out_by_name(read):
    with pytest.warns(sk.InputWarning, match=r"left out 1 station \(1E23 on line 3\)"):
        assert read(CSV.replace("-8.25", "")).sizes["station"] == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row of data"),
        (b"\x89PNG\0\0\0\x01" * 9, "not a text file|no row"),
        (CSV.replace("-8.25", "oops"), "line 3 has 'oops' where ve"),
        (table(header=ALL).replace("-8.25 ", ""), "line 3 has 7 columns"),
        (CSV.replace("lon,lat", "lat,lon"), "swapped"),
        (CSV.replace(",ve,", ",speed,"), "no column is known to be ve"),
        (CSV.replace("0.375", "3.75"), "correlation is beyond"),
        (table("lon lat ve vn", scale=1e-3), "m/yr or mm/yr. Give `units=`"),
        ("# lat lon vn ve\n" + GOOD["psvelo"], "line 1 puts the columns in an order"),
        (table("lon lat ve vn se", header="lon lat vx vy vz"), "Earth-centred"),
        ("site lon lat east north\n" + "LHAS 91.1 29.6 0.5 0.7\n" * 30, "time series"),
        (table("lon lat ve vn vn"), "do not single out a known format"),
    ],
)
def test_what_cannot_be_read_says_why(read, content, message):
    with pytest.raises(sk.InputError, match=message):
        read(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(sk.InputError, match=r"nothing\.vel: No such file"):
        sk.read_velocities(tmp_path / "nothing.vel")


@pytest.mark.parametrize("name", ["japan", "southern_california", "world"])
def test_the_files_of_the_named_sets_are_read_without_options(real_data, name):
    whole, known = sk.read_velocities(*sk.datasets.paths(name)), sk.datasets.load(name)
    rows = np.isin(whole.lon + 1j * whole.lat, known.lon + 1j * known.lat)
    assert_allclose(values(whole, COLUMNS)[:, rows], values(known, COLUMNS))


@pytest.mark.parametrize(
    "content",
    [
        "> first\n-120.5 36\n-121 36.5\n> second\n10,20\n11,21\n",
        "-120.5 36 -121 36.5\n10 20 11 21\n",
        '{"type": "MultiLineString", "coordinates": [[[-120.5, 36], [-121, 36.5]], [[10, 20, 0], [11, 21, 0]]]}',
    ],
)
def test_polylines(tmp_path, content):
    (tmp_path / "lines.txt").write_text(content)
    assert_array_equal(
        sk.read_lines(tmp_path / "lines.txt"), [[[-120.5, 36], [-121, 36.5]], [[10, 20], [11, 21]]]
    )


def test_rows_made_comments_and_guessed_encodings_are_reported(read):
    assert "skipped 1 line (4)" in read(CSV.replace("NA,", "*NA,")).notes
    assert "not UTF-8" in read(CSV.replace("TOKY", "Zürich").encode("latin-1")).notes
