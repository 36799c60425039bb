"""Whatever is done to a file, its reader gives a sound result or an InputError."""

import re
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np
import pytest

import strainkit as sk
from strainkit.reports import check
from tests.io import test_lines
from tests.io import test_velocities as test_readers
from tests.io.dialects import workbook
from tests.io.series import test_reading as test_series

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")

JUNK = [
    *(
        b"",
        b" ",
        b"\n",
        b"\t",
        b",",
        b";",
        b'"',
        b"'",
        b"#",
        b">",
        b"-",
        b".",
        b"(",
        b"[",
        b"{",
        b"\0",
        b"\xff",
    ),
    *(
        b"nan",
        b"inf",
        b"1e999",
        b"1e300",
        b"-1e-300",
        b"0",
        b"-1",
        b"9" * 30,
        b"1.2.3",
        b"****",
        b"null",
        b"[]",
    ),
    *(b"lon", b"ve", b"date", b"station", b"0000-00-00", b"9999-12-31", b"1/2/3", b"12:00", b"2015.5"),
    *(mark.encode() for mark in ("±", "1±1", "°", "5°W", "²", "٣", "−", "\u2028")),
]


def damaged(random, content):
    for _ in range(random.randint(1, 3)):
        pattern = random.choice([rb"(\n)", rb"([\s,;|]+)", rb"([\s,;|]+)", rb"(?s)(.)"])
        parts = re.split(pattern, content)
        here, there = (random.randrange(len(parts)) for _ in range(2))
        action = random.randrange(6)
        if action == 0:
            del parts[here:]
        elif action == 1:
            parts[here], parts[there] = parts[there], parts[here]
        elif action == 2:
            parts = [random.choice(JUNK) if part == parts[here] else part for part in parts]
        else:
            parts[here] = random.choice(JUNK) + parts[here] * (action == 3)
        content = b"".join(parts)
    return content


def read_velocities(path, random):
    options = [
        {},
        {},
        {},
        {"format": "globk"},
        {"columns": "station lon lat ve vn"},
        {"coordinates": {"NA": (1, 2)}},
    ]
    velocities = sk.read_velocities(path, **random.choice(options))
    assert np.isfinite(velocities[["lon", "lat", "ve", "vn"]].to_dataarray()).all()
    assert check.overview(velocities) + check.findings(velocities)


def read_series(path, random):
    options = random.choice([{}, {}, {}, {"columns": "station date - - east north"}])
    assert sk.read_series(path, coordinates={"0550": (1, 2)}, **options).displacement.notnull().any()


def read_lines(path, random):
    assert all(len(line) > 1 and np.isfinite(line).all() for line in sk.read_lines(path))


def read_offsets(path, random):
    assert all(np.datetime64(when) > np.datetime64("1899") for _, when in sk.Trajectory(offsets=path).offsets)


def read_coordinates(path, random):
    path.with_name("midas").write_text(test_readers.rows(test_readers.MIDAS))
    assert np.abs(sk.read_velocities(path.with_name("midas"), coordinates=path).lat).max() <= 90


def read_fault(path, random):
    assert np.isfinite(sk.read_fault(path, patch_size=random.choice([None, 30, 30])).corners).all()


def read_insar(path, random):
    track = sk.read_insar(path, **random.choice([{}, {"heading": -12, "incidence": 39}]))
    assert np.isfinite(track[["lon", "lat", "los", "look_up"]].to_dataarray()).all()


def read_tremor(path, random):
    assert sk.datasets.tremor_of(path).time.notnull().all()


def kinds(*names):
    return [(Path(__file__).parent / "inputs/kinds" / name).read_bytes()[:6000] for name in names]


SAMPLES = {
    read_fault: kinds(
        "gocad.ts",
        "gmt_patches.txt",
        "gmsh_save_all.msh",
        "fault_wide_header.csv",
        "fault_tables/placeholder.csv",
        "fault_tables/some_remarks.csv",
        "bent_fault_remesh/ribbon.geojson",
    ),
    read_insar: kinds(
        "height_as_los.txt",
        "insar_varres.txt",
        "insar_placeholder.csv",
        "old_gmt_grid.grd",
        "look_files/E.geo.tif",
    ),
    read_tremor: [
        "lat,lon,depth,starttime\n" + "47.1,-123.2,35.0,2015-12-25 01:05:00\n" * 5,
        "date lon lat\n2015.5 1.5 2.5\n2015.6 1.5 2.6\n",
    ],
    read_velocities: [
        *test_readers.GOOD.values(),
        test_readers.CSV + test_readers.CSV,
        workbook({"A": [test_readers.COLUMNS, *test_readers.NUMBERS.tolist()]}),
    ],
    read_series: [
        *test_series.FILES.values(),
        test_series.TENV,
        test_series.gsi([0, 1, 2]),
        *kinds(
            "date_heading.enu",
            "usgs_rneu/opax.rneu",
            "geonet_long_table.csv",
            "webobs_export/abc0_all.txt",
            "decimal_year_midnight/ALFA.txt",
        ),
    ],
    read_lines: [*test_lines.FILES.values(), *kinds("lines_kml.kml")],
    read_offsets: [
        "A 11MAR11 2 x\nB 2012 2 20\n",
        "date,why,site\n25 Dec 2015,x,A\n2016.25,y,B\n",
        "13/01/15\n14/01/15",
    ],
    read_coordinates: [
        test_readers.CSV,
        test_readers.rows("{station} {lat} {lon} 5"),
        test_readers.GOOD["psvelo"],
    ],
}


@pytest.mark.parametrize("read", SAMPLES, ids=lambda read: read.__name__)
@pytest.mark.parametrize(
    "seeds", [range(120), pytest.param(range(120, 2000), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_only_input_errors_escape(read, seeds, tmp_path):
    survivors, seeds = 0, seeds[: len(seeds) // 4] if read is read_fault else seeds  # since meshing is slow
    for random in map(Random, seeds):
        sample = random.choice(SAMPLES[read])
        (tmp_path / "file").write_bytes(
            damaged(random, sample.encode() if isinstance(sample, str) else sample)
        )
        with suppress(sk.InputError):
            read(tmp_path / "file", random)
            survivors += 1
    assert 0.05 < survivors / len(seeds) < 0.95  # or the damage tests nothing
