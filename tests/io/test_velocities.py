import bz2
import gzip
import lzma
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strainkit as sk
from tests.helpers import values
from tests.io.dialects import workbook, zipped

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


def rows(template):
    """`m` has the same numbers in metres."""
    numbers = [dict(zip(COLUMNS, row, strict=True)) for row in NUMBERS]
    return "".join(
        template.format(station=name, m={key: value / 1000 for key, value in row.items()}, **row) + "\n"
        for name, row in zip(NAMES, numbers, strict=True)
    )


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "field.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sk.read_velocities(path, **options)

    return read


GLOBK = rows("{lon} {lat} {ve} {vn} 3.25 -1.5 {se} {sn} {corr} 1.5 0.5 2.5 {station}")
PBO = rows(
    "{station} Long_name 20180912120000 58373.5 -2746197.2 -4011270.1 4115639.6 {lat} {lon} 305.4 0.1 0.2 0.3 "
    "0.01 0.02 0.03 0.1 0.2 0.3 {m[vn]} {m[ve]} 0.001 {m[sn]} {m[se]} 0.002 {corr} 0.2 0.3 19960409000000"
)
MIDAS = (
    "{station} MIDAS5 2003.3 2019.4 16.1 5161 3851 4864 {m[ve]} {m[vn]} 0.001 {m[se]} {m[sn]} 0.002"
    + " 0.1" * 9
    + " 2"
)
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
    "the unit in a footnote": table(header=ALL, scale=0.1) + "Note: velocities are in cm/yr.\n",
    "a rate in prose": "# The plates converge at 3.5 cm/yr\n" + CSV,
    "a unit after a year": "# ITRF2014 cm/yr\n" + table(header=ALL, scale=0.1),
    "Greek positions": CSV.replace("lon,lat", "λ,φ"),
    "a partial header that agrees": "# lon lat ve vn\n" + table("lon lat ve vn se sn corr station"),
    "a title and empty rows": "Survey of 2020\n\n" + CSV.replace("\n", "\n,,,\n"),
    "tabs": CSV.replace(",", "\t"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "a Unicode minus": CSV.replace("-", "−"),
    "a BOM and CRLF": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 with no mark": CSV.encode("utf-16-be"),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped({"field.csv": CSV, "__MACOSX/._field.csv": "\0"}),
    "a footer and a repeated header": CSV.replace("NA,", ALL.replace(" ", ",") + "\nNA,")
    + "Mean,140,36,-9.75,4.75,0.5,0.5,0.06\nSource: survey 3\n",
    "numbers in the title": "Pole 54.2 -98.1 0.26 of 2020\n" + table(header=ALL + "\n1 2 3 4 5 6 7 8"),
    "headings of two words": table(header="Site name Lon Lat East vel North vel East sig North sig Corr"),
    "a header of two rows": table(
        separator=",", scale=0.1, header=",,,Velocity (cm/yr),,Sigma (cm/yr),,\nSite,Lon,Lat,E,N,E,N,Corr"
    ),
    "a heading broken over lines": CSV.replace(",ve,", ',"Ve\n(mm/yr)",'),
    "a row of units": table(header=ALL + "\n- deg deg cm/a cm/a cm/a cm/a -", scale=0.1),
    "sigmas known by their place": table(
        "station lon lat ve se vn sn corr", header="Site Lon Lat Ve SE Vn SE Cen"
    ),
    "dVe for a sigma": table(header="Site Long. Lat. Ve Vn dVe dVn Cen"),
    "sigmas after ±": "site lon lat ve vn corr\n"
    + rows("{station} {lon} {lat} {ve} ± {se} {vn}+/-{sn} {corr}"),
    "hemispheres": ALL + "\n" + rows("{station} {lon}°E {lat}N {ve} {vn} {se} {sn} {corr}"),
    "a numbered list of columns": "".join(
        f"# column {count}: {name}\n"
        for count, name in enumerate(["site", "lat", "lon", "vn", "ve", "sn", "se", "rho"], 1)
    )
    + table("station lat lon vn ve sn se corr"),
    "unnamed row names": table(header=ALL.removeprefix("station ")),
    "names guarded for a spreadsheet": CSV.replace("0550", "'0550").replace("1E23", '="1E23"'),
    "latitude first": table("station lat lon ve se vn sn corr"),
    "straintool": rows("{station} {lon} {lat} {ve} {vn} {se} {sn} {corr} 8.5"),
    "globk": "* Pole -0.02 -0.14 0.21 deg/Myr\n"
    "*  Long.  Lat.  E & N Rate  E & N Adj.  E & N +-  RHO  H Rate  H adj.  +- SITE\n*  (deg) (deg) (mm/yr)\n"
    + GLOBK,
    "globk's full report": " Solution of 2005.0 to 2020.5\n\n SUMMARY VELOCITY ESTIMATES FROM GLOBK\n"
    "  Long.  Lat.  E & N Rate  E & N Adj.  E & N +-  RHO  H Rate  H adj.  +- SITE\n"
    + GLOBK
    + "VEL STATISTICS: For 4 RefSites\n\n SUMMARY POSITION ESTIMATES FROM GLOBK\n"
    + GLOBK.replace("13", "14") * 3,
    "globk with no header": GLOBK.replace(" ", "\t"),
    "pbo": "PBO Velocity file\ndN/dt North component, meters/yr\n*Dot# Name Ref_epoch Ref_jday Ref_X\n" + PBO,
    "geocsv": "# dataset: GeoCSV 2.0\n# delimiter: |\n# field_missing: |||-1|-1|||\n"
    "# field_unit: | degrees_north | degrees_east | meters/year | meters/year | mm/year | mm/year | unitless\n"
    "Station|Latitude|Longitude|East Velocity|North Velocity|East Std Dev|North Std Dev|Correlation\n"
    + rows("{station}|{lat}|{lon}|{m[ve]}|{m[vn]}|{se}|{sn}|{corr}")
    + "GONE|35.5|140.5|-1|-1|1|1|0\n",
    "celeri": "lon,lat,corr,name,east_vel,north_vel,east_sig,north_sig,flag,\n"
    + rows("{lon},{lat},{corr},{station},{ve},{vn},{se},{sn},1,")
    + "140.1,35.1,0,OFF,500.5,1.5,1,1,0,\n",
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
        (CSV.replace("0.75,0.5,-", "-0.75,0.5,-"), "line 3 has '-0.75' where se should be a sigma"),
        (CSV.replace("139.5", "about 139.5"), "line 2 has 'about 139.5'"),
        (CSV.replace("-8.25", "-8,25"), "line 3 has 9 columns"),
        (CSV.replace("-8.25", '"-8,250"'), "line 3 has '-8,250' where ',' could mark thousands"),
        (
            rows("{station} {lon} {lat} {ve} {vn} {se} {sn} {corr} 8.5").replace("-8.25 ", ""),
            "line 2 has 8 columns",
        ),
        (GOOD["psvelo"].replace("-8.25", "-8 .25"), "line 2 has 9 columns"),
        (CSV.replace(",se,sn,", ",ve,vn,"), "two columns would be ve. Say which is which with `columns=`"),
        (CSV.replace(",ve,", ",ve (m/s),"), "m/s, which is not a unit"),
        (CSV.replace(",ve,", ",ve (0.1 mm/yr),"), "0.1 mm/yr, which is not a unit"),
        ("# in units of 10^-4 m/yr\n" + CSV, "speaks of 10.-4 m/yr"),
        (
            table(header="Site  Position (lat, lon)  Rate (N, E)  Error"),
            "line 1 puts the columns in an order",
        ),
        (table(header="Site  Position  Rate (N, E)  Error"), "line 1 puts the columns in an order"),
        (table("lon lat ve vn", scale=1e5, header="lon lat east north"), "as large as map coordinates"),
        (table(header="a b c d e f g h"), "no column is known to be lon"),
        ("# mm/yr or cm/yr\n" + CSV, "speaks of cm/yr and mm/yr. Give `units=`"),
        ("# It lists north and east rates\n" + GOOD["psvelo"], "line 1 puts the columns in an order"),
        (rows("{lon} {lat} {ve} {se} {sn} {se}"), "'lon lat ve vn se sn' or 'lon lat ve se vn sn'"),
        (rows(MIDAS), "Give `coordinates=`"),
        (GOOD["celeri"].replace(",1,\n", ",0,\n"), "every row is switched off"),
        (GOOD["gzip"][:-20], "damaged or cut short"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), r"archive of 2 files \(a.csv, b.csv\)"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx"),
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


def test_rows_made_comments_and_guessed_encodings_are_reported(read):
    assert "skipped 1 line (4)" in read(CSV.replace("NA,", "*NA,")).notes
    assert "not UTF-8" in read(CSV.replace("TOKY", "Zürich").encode("latin-1")).notes


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zürich", "cp1252"),
        ("Évora", "cp1252"),
        ("Иркутск", "cp1251"),
        ("ЧИТА", "cp1251"),
        ("昆明站", "gbk"),
        ("つくば", "cp932"),
        ("牡鹿", "cp932"),
        ("牡鹿", "euc_jp"),
    ],
)
def test_names_in_older_encodings(read, name, encoding):
    velocities = read(CSV.replace("TOKY", name).encode(encoding))
    assert velocities.station[-1] == name
    assert f"read as {encoding}" in velocities.notes


def test_midas_with_its_own_positions_or_with_coordinates(read, tmp_path):
    (tmp_path / "llh").write_text(rows("{station} {lat} {lon} 50.5").replace("TOKY", "toky"))
    for velocities in (
        read(rows(MIDAS + " {lat} {lon} 50.5")),
        read(rows(MIDAS), coordinates=tmp_path / "llh"),
        read(rows(MIDAS), coordinates=dict(zip(NAMES, NUMBERS[:, :2], strict=True))),
    ):
        assert_allclose(values(velocities, COLUMNS[:6]).T, NUMBERS[:, :6])
        assert "notes" not in velocities.attrs
    assert "3 stations (1E23 on line 2, " in read(rows(MIDAS), coordinates={"0550": (1, 2)}).notes
    (tmp_path / "llh").write_text("site lon lat\nNA 1.5 2.5\nNA 3.5 2.5\n")
    with pytest.raises(sk.InputError, match=r"two places for 1 station \(NA\)"):
        read(rows(MIDAS), coordinates=tmp_path / "llh")


def test_fortran_fields_that_run_together_and_names_with_spaces(read):
    stations = [
        ("ALBH_GPS", -123.4875, 48.3898, -113.49, 10.25, 115.3, 0.77, -0.144),
        ("Mt Hood", -21.6959, 45.3735, 3.49, 0.94, 5.3, 0.77, 0.144),
        *((f"P00{k}", -20.5 - k, 45.25, -3.49, 0.94, 5.3, 0.77, 0.1) for k in range(4)),
    ]
    layout = "{:8}{:9.4f}{:9.4f}{:7.2f}{:5.2f}{:7.2f}{:5.2f}{:6.3f}\n"
    velocities = read("".join(layout.format(*row) for row in stations))
    assert_array_equal(velocities.station, [row[0] for row in stations])
    assert_allclose(
        values(velocities, ["lon", "lat", "ve", "se", "vn", "sn", "corr"]).T, [row[1:] for row in stations]
    )


def test_positions_within_90_follow_the_format_and_say_so(read):
    velocities = read(GOOD["psvelo"].replace("139.", "39.").replace("14", "4").replace("138.", "38."))
    assert velocities.lon[0] == 39.5
    assert "lon was put first" in velocities.notes


def test_degrees_west_in_a_heading(read):
    assert_allclose(read(CSV.replace("lon", "Longitude (°W)")).lon, -NUMBERS[:, 0])


@pytest.mark.filterwarnings("ignore:Most speeds")
def test_a_stated_unit_is_obeyed_but_doubted(read):
    velocities = read(table(header=ALL.replace("ve", "ve(mm/yr)"), scale=1e-3))
    assert_allclose(velocities.ve, NUMBERS[:, 2] / 1000)
    assert "If they are in m/yr, say so" in velocities.notes


@pytest.mark.parametrize(
    ("content", "factor"), [(CSV.replace("se,sn", "2σE,2σN"), 2), ("Errors are 95% limits\n" + CSV, 1.96)]
)
def test_errors_that_are_wider_than_a_sigma_are_converted(read, content, factor):
    velocities = read(content)
    assert_allclose(velocities.se, NUMBERS[:, 4] / factor)
    assert f"divided se, sn by {factor}" in velocities.notes


def test_wider_limits_of_something_else_are_only_pointed_out(read):
    velocities = read("Ellipses in the figure are 95% limits\n" + CSV)
    assert_allclose(velocities.se, NUMBERS[:, 4])
    assert "took sigmas for one standard deviation, though line 1" in velocities.notes


def test_a_flag_switches_nothing_off_outside_celeris_format(read):
    assert (
        read(ALL + " flag\n" + rows("{station} {lon} {lat} {ve} {vn} {se} {sn} {corr} 0")).sizes["station"]
        == 4
    )


def test_repeated_stations(read):
    again = "0550,139.5001,35.25,-10,4.75,1,0.25,0\nNA,10,20,1,2,1,1,0\nTWIN,141.5,37.25,-20,6,1,1,0\n"
    velocities = read(CSV + again)
    assert_array_equal(velocities.station, [*NAMES, "NA", "TWIN"])
    assert_allclose(values(velocities, COLUMNS)[:, 0], [139.5, 35.25, (4 * -12.5 - 10) / 5, *NUMBERS[0, 3:]])
    assert "into 1 station (0550), and they differ by up to 2.5 mm/yr" in velocities.notes
    assert "share 1 name (NA) but not a site" in velocities.notes


def test_odd_correlations_sigmas_and_placeholders(read):
    lines = [f"S{k} {100 + k} 30.5 1.5 2.5 0.5 0.5 0.1 1.5 2.5" for k in range(12)]
    lines[1], lines[2] = lines[1].replace("0.1", "1.2"), lines[2].replace("0.5 0.5", "0 999.9")
    lines[3], lines[4] = lines[3].replace("1.5", "-9999", 1), lines[4].removesuffix("2.5") + "-1"
    velocities = read("\n".join([ALL + " vu su", *lines]))
    assert "correlation as 0 on 1 line (3)" in velocities.notes
    assert "1 station (S3 on line 5) with no velocity" in velocities.notes
    assert velocities["corr"][1] == velocities.se[2] == 0
    assert np.isnan([velocities.sn[2], velocities.su[3]]).all()


def test_a_workbook(read, monkeypatch):
    cells = [[None, name, *row] for name, row in zip([550, *NAMES[1:]], NUMBERS.tolist(), strict=True)]
    sheets = {"About": [["A survey", 2020]], "Rates": [["Table S1"], [], [None, *ALL.split()], *cells]}
    velocities = read(content := workbook(sheets, whole_numbers="0000"))
    assert_array_equal(velocities.station, NAMES)
    assert_allclose(values(velocities, COLUMNS).T, NUMBERS)
    assert "took the sheet 'Rates'" in velocities.notes
    cells[1][4] = "oops"
    with pytest.raises(sk.InputError, match="line 5 has 'oops'"):
        read(workbook(sheets))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(sk.InputError, match="pip install openpyxl"):
        read(content)


@pytest.mark.parametrize(
    ("file", "count", "first"),
    [
        ("NorCal_stationvels.txt", 284, [-122.67017, 6.8, 0.18]),
        ("alps-gps-velocity.csv.xz", 186, [13.5149, 1.2, 0.1]),
        ("anatolia_ergintav_2023.raw", 907, [43.9886, -8.1, 0.36]),
        ("cmm4_scec_release.txt", 1311, [-118.1463, 15.3, 0.94]),
        ("greece_briole_2021_eura.vel", 319, [21.215, -6.44, 0.4]),
        ("gsrm_GPS_ITRF08.gmt", 18_870, [-121.673, 18.02, 1.149]),
        ("japan_station.csv", 950, [88.36, -7.1, 0.82]),
        ("mendocino_cwunam14.vel", 131, [-124.3963, 30.94, 0.34]),
        ("midas.NA12.txt", 7465, [-91.1803, 0.589, 0.47]),
        ("nz_dateline_midas_IGS14.txt", 235, [178.046, 19.82, 0.446]),
        ("straintool_CNRS_midas.vel", 452, [15.9424, 19.24, 0.164]),
        ("tibet_wang_shen_2020.psvelo", 3273, [105.815, -1.8, 0.8]),
        ("wus_gps_final.txt", 3168, [-118.1461, 15.28, 0.873]),
    ],
)
def test_files_as_people_bring_them(shared, file, count, first):
    coordinates = shared / "formats/llh.out.txt" if file == "midas.NA12.txt" else None
    velocities = sk.read_velocities(shared / "formats" / file, coordinates=coordinates)
    assert velocities.sizes["station"] == count
    assert_allclose(values(velocities, ["lon", "vn", "se"])[:, 0], first, atol=0.005)
