"""Small invented files, each laid out as some published file is. Their right values are in `expected.tsv`."""

import csv
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strainkit as sk
from tests.helpers import network, values, with_field

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")

INPUTS = Path(__file__).parent / "inputs"
NUMBERS = ["lon", "lat", "ve", "vn", "se", "sn"]
# Three rows of the first are starred. The repeats of the second are read, and merged only in a fit.
COUNTS = {"starred_name.csv": 11, "unnamed_repeats.csv": 20}


def expected(folder):
    with (INPUTS / folder / "expected.tsv").open(encoding="utf-8") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file, delimiter="\t")]


def read(name, **options):
    return sk.read_velocities(INPUTS / "velocities" / name, **options)


@pytest.fixture
def text(tmp_path):
    def text(lines, **options):
        (tmp_path / "field.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return sk.read_velocities(tmp_path / "field.txt", **options)

    return text


def rows(template, count=12):
    table = with_field(network(count)).to_dataframe().reset_index().round(3)
    table["se"], table["sn"] = np.linspace(0.3, 0.6, count).round(2), np.linspace(0.6, 0.4, count).round(2)
    table["station"] = [f"K{k:03}" for k in range(count)]
    return table, [template.format(**row) for row in table.to_dict("records")]


@pytest.mark.parametrize("row", [each for each in expected("velocities") if each.values[0]["stations"]])
def test_velocities(row):
    velocities = read(row["file"])
    assert velocities.sizes["station"] == COUNTS.get(row["file"], int(row["stations"]))
    known = [name for name in NUMBERS if row[name]]
    assert_allclose(values(velocities, known)[:, 0], [float(row[name]) for name in known], atol=0.011)


@pytest.mark.parametrize("row", expected("series"))
def test_series(row):
    paths = [INPUTS / "series" / name for name in row["file"].split(" + ")]
    options = {"columns": "date north east up sn se su"} if "bare" in row["file"] else {}
    paths = paths[0].parent if options else paths
    placed = row["file"].startswith(("wexo", "vimk"))
    if not placed:
        name = next(part for part in ("QAVO", "zuli", "JUPQ", "HEZU", "FOXA", "TUVA") if part in row["file"])
        options["coordinates"] = {name: (10, 20)}
    series = sk.read_series(paths, **options)
    assert dict(series.sizes) == {"time": int(row["days"]), "station": 1, "component": 3}
    assert series.time[0] == np.datetime64(row["first_date"])
    assert_allclose(
        series.displacement[-1, 0, :2], [float(row["east_mm"]), float(row["north_mm"])], atol=0.051
    )


def test_what_is_left_out_or_doubted_is_named():
    assert "QX11, QX15, QX20" in read("starred_name.csv").notes
    assert "4 stations" in read("blocks_toggle.sta.data").notes
    assert read("long_station_heading.csv").station[0] == "QX11"
    routine, doubt = read("vertical_only.vel").notes.splitlines()
    assert routine.startswith("Reading")
    assert "may hold vertical rates" in doubt


def test_jpl_rows_keep_their_calendar_dates(shared):
    path = shared / "formats/series/LHAS.series"
    written = pd.read_csv(path, sep=r"\s+", header=None)[[11, 12, 13]].set_axis(
        ["year", "month", "day"], axis=1
    )
    series = sk.read_series(path, coordinates={"LHAS": (91.1, 29.66)}).dropna("time", how="all")
    assert_array_equal(series.time, np.unique(pd.to_datetime(written)))


@pytest.mark.parametrize(
    ("files", "station"),
    [
        ("p231CleanResid.neu", "p231"),
        ("bjfsCleanUnf.neu", "bjfs"),
        ("QUEM_east.mom", "QUEM"),
        ("7ODM.*", "7ODM"),
    ],
)
def test_published_series_scatter_by_millimetres(shared, files, station):
    series = sk.read_series(shared / "formats/series" / files, coordinates={station: (10, 20)})
    assert series.station.item().upper() == station.upper()
    assert 0.3 < abs(series.displacement[:, 0, 0].dropna("time").diff("time")).median() < 5


@pytest.mark.parametrize("ending", [".xls", ".ods"])
def test_other_workbooks(program, tmp_path, ending):
    program("ssconvert", INPUTS / "velocities/frame_suffix_eu.csv", f"field{ending}")
    found = sk.read_velocities(tmp_path / f"field{ending}")
    assert_allclose(values(found, NUMBERS), values(read("frame_suffix_eu.csv"), NUMBERS))


def test_a_few_garbled_rows_are_left_out_and_named(text):
    table, lines = rows("{lon:.3f} {lat:.3f} {ve} {vn} {se} {sn} 0.0 {station}", 300)
    lines[5] = "20.100 40.100 1.2345.67 0.3 0.4 0.0 K005".replace("1.2345.67", "x1.2345.67")
    lines[9] = "20.200 40.200 ******** 1.5 0.3 0.4 0.0 K009"
    velocities = text(lines)
    assert_allclose(values(velocities, NUMBERS).T, table[NUMBERS].drop([5, 9]))
    assert "K005" in velocities.notes
    assert "K009" in velocities.notes


@pytest.mark.parametrize("options", [{}, {"format": "visr"}])
def test_blank_names_shift_nothing(text, options):
    table, lines = rows("{station} {lon} {lat} {ve} {se} {vn} {sn} 0.01")
    lines[2:4] = [" " * 4 + line[4:] for line in lines[2:4]]
    assert_allclose(values(text(lines, **options), NUMBERS).T, table[NUMBERS])


def test_a_name_keeps_its_later_words(text):
    _, lines = rows("{lon} {lat} {ve} {vn} {se} {sn} 0.01 {station}")
    lines[0] += " North Ridge"
    assert text(lines).station[0] == "K000 North Ridge"


@pytest.mark.parametrize("seed", range(150))
def test_any_order_spelling_and_unit_is_read_back_or_refused(text, seed):
    random = Random(seed)
    unit, size = random.choice([("", 1), ("_mm/yr", 1), ("(m/yr)", 1000), ("[cm/a]", 10)])
    join, frame = random.choice(["_", "", "."]), random.choice(["", "", "_eu", "_wrt_ALBH", "_ITRF14"])
    axes = random.choice([("e", "n"), ("east", "north"), ("E", "N")])
    turn = random.choice([list, reversed])
    headings = {"station": random.choice(["site", "Station_ID"]), "lon": "Long", "lat": "Lat"}
    for kind, words in ("v", ["v", "vel", "rate"]), ("s", ["s", "sig", "err", "unc", "std"]):
        word = random.choice(words)
        for axis, spelt in zip("en", axes, strict=True):
            headings[kind + axis] = join.join(turn([word, spelt])) + frame * (kind == "v") + unit
    table, _ = rows("")
    order, separator = random.sample(list(headings), len(headings)), random.choice([",", "\t", " ", ";"])
    scaled = table.assign(**(table[NUMBERS[2:]] / size).round(6))[order]
    lines = [separator.join(headings[name] for name in order)]
    lines += [separator.join(map(str, row)) for row in scaled.values]
    try:
        velocities = text(lines)
    except sk.InputError as error:
        assert "columns=" in str(error)  # noqa: PT017
        return
    assert_array_equal(velocities.station, table.station)
    assert_allclose(values(velocities, NUMBERS).T, table[NUMBERS], atol=1e-9)


@pytest.mark.parametrize(
    "header",
    [
        "Ve_eu Vn_eu Ve_eu_err Vn_eu_err",
        "east_ALBH north_ALBH east_ALBH_sig north_ALBH_sig",
        "Ve Vn Ve_e Vn_e",
        "vel_e_GPS14 vel_n_GPS14 vel_e_GPS14_std vel_n_GPS14_std",
        "E(mm/yr) N(mm/yr) E_se(mm/yr) N_se(mm/yr)",
        "Vx Vy Vx_sd Vy_sd",
    ],
)
def test_a_sigma_may_be_headed_by_its_velocity_and_a_suffix(text, header):
    table, lines = rows("{lon} {lat} {ve} {vn} {se} {sn}")
    assert_allclose(values(text([f"lon lat {header}", *lines]), NUMBERS).T, table[NUMBERS])


@pytest.mark.parametrize("last", ["-{se}", "-3", "-3.", "-.5", "-1.5e-01"])
def test_numbers_may_run_together_at_a_minus_in_every_row(text, last):
    table, lines = rows("{station} {lon} {lat} {ve:.3f}" + last + " {se} {sn}")
    velocities = text(["site lon lat ve vn se sn", *lines])
    assert_allclose(velocities.vn, [float(last.format(se=each)) for each in table.se])
    assert_allclose(velocities.ve, table.ve)


def test_globks_a_priori_file(text):
    lines = [
        "* Sites, with velocities in m/yr",
        " ALFA_GPS  6378137.00000        0.00000        0.00000   0.00100   0.02000  -0.01000 2010.000 .001 .001 .001",
        " EXTENDED ALFA_GPS OFFSET 2011 3 11 5 46 0.0 0.1 0.2 0.3",
        "x BETA_GPS  6378137.00000 1000.00000 1000.00000 0.50000 0.50000 0.50000 2010.000",
        " GAMA_2PS        0.00000  6378137.00000        0.00000  -0.03000   0.00200   0.00500 2005.500",
    ]
    velocities = text(lines)
    assert velocities.station.values.tolist() == ["ALFA_GPS", "GAMA_2PS"]
    assert_allclose(
        values(velocities, ["lon", "ve", "vn", "vu"]).T, [[0, 20, -10, 1], [90, 30, 5, 2]], atol=1e-9
    )


@pytest.mark.parametrize(
    "comment",
    [
        "# 4-character ID: ALFA",
        "# made from the +SITE/INF and +DATA blocks",
        "# ALFA 15JAN01 2015.0014 57023 was the first row",
    ],
)
def test_a_comment_may_mention_another_format(tmp_path, comment):
    (tmp_path / "ALFA.csv").write_text(
        f"{comment}\ndate,east (mm),north (mm)\n2020-01-01,1.0,2.0\n2020-01-02,2.5,1.0\n"
    )
    series = sk.read_series(tmp_path / "ALFA.csv", coordinates={"ALFA": (1, 2)})
    assert_allclose(series.displacement[1, 0, :2], [1.5, -1])
