import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strainkit as sk
from tests.helpers import axes

DAYS = pd.to_datetime(["2015-12-30", "2015-12-31", "2016-01-13"])
MOVED = np.array([[0, 0, 0], [1.5, -2.25, 4], [3, -4.5, -8]])  # east, north, up in mm
SIGMA = [1.0, 2.0, 5.0]
LON, LAT = 140.5, 35.25


def rows(template):
    return "".join(
        template.format(
            day=day,
            ngl=f"{day:%y%b%d}".upper(),
            mjd=int(day.to_julian_date() - 2400000.5),
            mm=mm,
            m=mm / 1000 + 0.5,
        )
        + "\n"
        for day, mm in zip(DAYS, MOVED, strict=True)
    )


def gsi(days):
    head = "+SITE/INF\n ID   0550\n RINEX 0550\n J_NAME 牡鹿半島の電子基準点\n-SITE/INF\n+SOLVER/INF\n-SOLVER/INF\n+DATA\n*yyyy mm dd\n"
    centred = 6.37e6 * axes(LON, LAT)[2] + MOVED @ axes(LON, LAT) / 1000
    lines = (
        f" {DAYS[k]:%Y %m %d} 12:00:00 {centred[k, 0]:.14E} {centred[k, 1]:.14E} {centred[k, 2]:.14E} {LAT} {LON} 50.0\n"
        for k in days
    )
    return head + "".join(lines) + "*----\n-DATA\n"


TABLE = "station,date,lon,lat,east (mm),north (mm),up (mm),se,sn,su\n" + rows(
    "0550,{day:%Y-%m-%d},140.5,35.25,{mm[0]},{mm[1]},{mm[2]},1,2,5"
)
TENV = rows("0550 {ngl} 2015.9 {mjd} 1877 3 {m[0]} {m[1]} {m[2]} 0.0 0.001 0.002 0.005 0.1 0.1 0.1")
FILES = {
    "tenv3": "site YYMMMDD yyyy.yyyy __MJD\n"
    + rows(
        "0550 {ngl} 2015.9 {mjd} 1877 3 140.5 -7 {m[0]} 390 {m[1]} 50 {m[2]} 0 0.001 0.002 0.005 0 0 0 35.25 -219.5 50"
    ),
    "pbo pos": "4-character ID: 0550\nNEU Reference position : 35.25 140.5 50\n*YYYYMMDD HHMMSS\n"
    + rows(
        " {day:%Y%m%d} 120000 {mjd}.5 1 2 3 .1 .1 .1 0 0 0 35.25 140.5 50 {m[1]} {m[0]} {m[2]} 0.002 0.001 0.005 0 0 0 final"
    ),
    "pbo csv": "4-character ID, 0550\nReference position, 35.25 North Latitude, 140.5 East Longitude, 5 meters\nDate, North (mm), East (mm)\n"
    + rows("{day:%Y-%m-%d},{mm[1]}, {mm[0]}, {mm[2]}, 2, 1, 5, final,"),
    "table": TABLE,
    "table in metres": "Site Time Lat Lon dN(m) dE(m) dU(m) sig_e sig_n sig_u\n"
    + rows("0550 {day:%Y%m%d} 35.25 140.5 {m[1]} {m[0]} {m[2]} .001 .002 .005"),
    "geocsv": "# dataset: GeoCSV 2.0\n# field_unit: text, ISO 8601 UTC, deg, deg"
    + ", meters" * 6
    + "\nSite, Datetime, Lon, Lat, delta N, delta E, delta U, Std Dev N, Std Dev E, Std Dev U\n"
    + rows("0550, {day:%Y-%m-%d}T12:00:00, 140.5, 35.25, {m[1]}, {m[0]}, {m[2]}, 0.002, 0.001, 0.005"),
    "table with the date in parts": "Positions in mm\nsite year month day lon lat e n u se sn su\n"
    + rows("0550 {day:%Y %m %d} 140.5 35.25 {mm[0]} {mm[1]} {mm[2]} 1 2 5"),
    "table with days of the year": "site year doy lon lat e(mm) n u se sn su\n"
    + rows("0550 {day:%Y %j} 140.5 35.25 {mm[0]} {mm[1]} {mm[2]} 1 2 5"),
    "table with a date and a time": "site date time lon lat e(mm) n u se sn su\n"
    + rows("0550 {day:%Y-%m-%d} 12:00:00 140.5 35.25 {mm[0]} {mm[1]} {mm[2]} 1 2 5"),
    "table with MJD": "site MJD lon lat e(mm) n u se sn su\n"
    + rows("0550 {mjd} 140.5 35.25 {mm[0]} {mm[1]} {mm[2]} 1 2 5"),
    "table from a spreadsheet": "﻿" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "table with the day first": TABLE.split("\n")[0]
    + "\n"
    + rows("0550,{day:%d/%m/%Y},140.5,35.25,{mm[0]},{mm[1]},{mm[2]},1,2,5"),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "series.txt").write_bytes(text.encode())
        return sk.read_series(tmp_path / "series.txt", **options)

    return read


def assert_is_the_sample(series):
    assert_array_equal(series.time, DAYS)
    assert (series.station.item(), series.lon.item(), series.lat.item()) == ("0550", LON, LAT)
    assert_allclose(series.displacement[:, 0], MOVED, atol=1e-4)


@pytest.mark.filterwarnings("ignore:.*took the unit")
@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_series(read, name):
    assert_is_the_sample(series := read(FILES[name]))
    assert_allclose(series.sigma[:, 0], [SIGMA] * 3)


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "euc_jp"])
@pytest.mark.parametrize("paths", ["", "*.pos"], ids=["folder", "pattern"])
def test_gsi_years_join_up(tmp_path, encoding, paths):
    for name, days in ("0550.15.pos", [0, 1]), ("0550.16.pos", [2]):
        (tmp_path / name).write_bytes(gsi(days).encode(encoding))
    assert_is_the_sample(sk.read_series(tmp_path / paths))


def test_a_series_with_no_coordinates_needs_them(read, tmp_path):
    with pytest.raises(sk.InputError, match=r"no coordinates for 1 station \(0550\). Give `coordinates=`"):
        read(TENV)
    (tmp_path / "llh").write_text("0549 10 20 30\n0550 35.25 -219.5 50\n")
    for coordinates in (
        tmp_path / "llh",
        {"0550": (LON, LAT)},
        pd.DataFrame({"lon": LON, "lat": LAT}, ["0550"]),
    ):
        assert_is_the_sample(read(TENV, coordinates=coordinates))


def test_the_one_velocity_file_in_a_folder_places_its_series(tmp_path):
    (tmp_path / "series.tenv").write_text(TENV)
    (tmp_path / "field.vel").write_text(f"station lon lat ve vn\n0550 {LON} {LAT} 1.5 2.5\n")
    with pytest.warns(sk.InputWarning, match="field.vel in their folder was taken as `coordinates`"):
        assert_is_the_sample(sk.read_series(tmp_path))
    assert sk.read_series(tmp_path, coordinates={"0550": (10, 20)}).lon.item() == 10


@pytest.mark.parametrize(
    "texts",
    [["station lon lat\n0549 10.5 20.5\n"], ["not a table"], ["station lon lat\n0550 10.5 20.5\n"] * 2],
    ids=["other stations", "unreadable", "two files"],
)
def test_a_doubtful_velocity_file_does_not_place_series(tmp_path, texts):
    (tmp_path / "series.tenv").write_text(TENV)
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.vel").write_text(text)
    with pytest.raises(sk.InputError, match="no coordinates for 1 station"):
        sk.read_series(tmp_path)


def test_columns_name_a_table_with_no_header(read):
    text = rows("0550 {day:%d %b %Y} x {mm[1]} {mm[0]} {mm[2]}")
    options = {"columns": "station date - north east up", "units": "mm", "coordinates": {"0550": (LON, LAT)}}
    assert_is_the_sample(read(text, **options))


def test_unsorted_and_repeated_dates(read):
    header, *lines = TABLE.splitlines()
    assert_is_the_sample(read("\n".join([header, *lines[::-1]])))
    with pytest.warns(sk.InputWarning, match="Averaged the rows that repeat a date"):
        assert_is_the_sample(
            read(
                "\n".join(
                    [header, *lines[:2], lines[2].replace("3.0,", "2.0,"), lines[2].replace("3.0,", "4.0,")]
                )
            )
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("2015-12-31", "yesterday"), "line 3 has 'yesterday', which is not a date"),
        (TABLE.replace("2015-12-30", "01/02/2015"), "its day or its month first"),
        (
            TABLE.split("\n")[0] + "\n" + rows("A,{day:%y/%m/%d},1,2,1.5,2.5,3,1,2,5"),
            "month first|year first",
        ),
        (TABLE.replace("1.5,", "oops,"), "line 3 has 'oops' where east"),
        (TENV.replace(" 0.1\n", "\n", 1), "line 1 has 15 columns"),
        (TABLE.replace("31,140.5", "31,141.5"), "at different places"),
        ("1 2 3 4\n5 6 7 8\n", "no header names a date"),
    ],
)
def test_what_cannot_be_read_says_why(read, text, message):
    with pytest.raises(sk.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("file", "days", "last_east"),
    [
        ("formats/LHAS.tenv3", 3631, 535.333),
        ("formats/J550.IGS08.tenv", 2793, 6079.53),
        ("formats/P156.pbo.final_igs08.pos", 3196, -278.42),
        ("data/cascadia/ALBH.pbo.nam08.csv", 7745, 139.81),
    ],
)
def test_real_files(shared, file, days, last_east):
    series = sk.read_series(
        shared / file,
        coordinates=shared / "formats/llh.out.txt" if "J550" not in file else {"J550": (141.5, 38.3)},
    )
    assert series.sizes["time"] == days
    assert series.displacement[-1, 0, 0] == pytest.approx(last_east, abs=1e-3)


def test_files_that_count_from_different_references_are_not_joined(tmp_path):
    (tmp_path / "a.pos").write_text(FILES["pbo pos"])
    (tmp_path / "b.pos").write_text(FILES["pbo pos"].replace(": 35.25", ": 35.250001"))
    with pytest.raises(sk.InputError, match="reference positions"):
        sk.read_series(tmp_path)


def test_the_unit_of_a_height_is_not_that_of_the_series(read):
    with pytest.warns(sk.InputWarning, match="mm was assumed from the scatter"):
        assert_is_the_sample(read("# Height in meters: 488.2\n" + TABLE.replace(" (mm)", "")))


def test_a_placeholder_is_no_position(read):
    with pytest.warns(sk.InputWarning, match="999 and the like"):
        assert np.isnan(read(TABLE.replace("-2.25", "-9999")).displacement[1, 0, 1])


def test_days_are_not_taken_for_ngls_years(read):
    with pytest.raises(sk.InputError, match=r"line 2 has '01JAN15', which seems to have its day first"):
        read("date east north\n" + "".join(f"{day:02}JAN15 1.5 2.5\n" for day in range(1, 20)))
