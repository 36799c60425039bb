"""A table written in a random dialect is read back as it was."""

from random import Random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strainkit as sk
from tests.helpers import values
from tests.io.dialects import written

pytestmark = [pytest.mark.filterwarnings("ignore:Reading"), pytest.mark.parametrize("seed", range(40))]

NAMES = ["0550", "1E23", "NA", "nan", "MAR6", "TRUE", "12D4", "ALBH_GPS", "a-1", "940001"]
HEADINGS = {
    "station": ["station", "Site", "name", "code"],
    "lon": ["lon", "Longitude", "Long.", "lon (deg)"],
    "lat": ["lat", "Latitude", "Lat.", "lat_deg"],
    "ve": ["ve", "vel_east", "East", "E_rate"],
    "vn": ["vn", "north_velocity", "North", "VelN"],
    "se": ["se", "sig_e", "east_err", "sVe"],
    "sn": ["sn", "sigma_north", "Nsd", "std_vn"],
    "corr": ["corr", "rho", "Cen"],
}
DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%y%b%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d %b %Y",
    "%d-%b-%y",
]
DATES += ["%Y-%j", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M"]
DAYS = pd.date_range("2015-12-29", periods=5)


@pytest.fixture
def random(seed):
    return Random(seed)


@pytest.fixture
def write(random, tmp_path):
    def write(columns, headings):
        order = random.sample(list(columns), len(columns))
        rows = [list(row) for row in zip(*(columns[name] for name in order), strict=True)]
        (tmp_path / "table").write_bytes(written(random, [headings[name] for name in order], rows))
        return tmp_path / "table"

    return write


def drawn(random, count, **ranges):
    return {name: [round(random.uniform(*ends), 3) for _ in range(count)] for name, ends in ranges.items()}


def spelt(random):
    return {name: random.choice(spellings) for name, spellings in HEADINGS.items()}


def test_velocities(random, write):
    names = random.sample(NAMES, random.randint(3, len(NAMES)))
    rates = {"ve": (-50, 50), "vn": (-50, 50), "se": (0.1, 2), "sn": (0.1, 2)}
    numbers = drawn(random, len(names), lon=(-179, 179), lat=(-89, 89), corr=(-0.9, 0.9), **rates)
    unit, size = random.choice([("", 1), ("", 1000), (" (mm/yr)", 1), (" [cm/a]", 10), ("_m_per_year", 1000)])
    headings = {name: heading + unit * (name in rates) for name, heading in spelt(random).items()}
    scaled = {name: [round(value / size, 6) for value in numbers[name]] for name in rates}
    velocities = sk.read_velocities(write(numbers | scaled | {"station": names}, headings))
    assert_array_equal(velocities.station, names)
    assert_allclose(values(velocities, list(numbers)), list(numbers.values()))


def test_series_and_their_coordinates(random, write, tmp_path):
    names = sorted(random.sample(NAMES, 2))
    places = drawn(random, 2, lon=(-179, 179), lat=(-89, 89))
    sites = write(places | {"station": names}, spelt(random)).rename(tmp_path / "sites")
    moved = drawn(random, 10, ve=(-9, 9), vn=(-9, 9))
    columns = {"station": np.repeat(names, 5).tolist(), "date": list(DAYS.strftime(random.choice(DATES))) * 2}
    headings = spelt(random) | {
        "date": random.choice(["date", "Time", "epoch"]),
        "ve": "East (mm)",
        "vn": "dN",
    }
    series = sk.read_series(write(columns | moved, headings), coordinates=sites)
    assert_array_equal(series.time, DAYS)
    assert_array_equal(series.station, names)
    assert_allclose([series.lon, series.lat], list(places.values()))
    expected = np.reshape(list(moved.values()), (2, 2, 5)).T
    assert_allclose(series.displacement[..., :2], expected - expected[0], atol=1e-9)


def test_offsets(random, write):
    names = random.sample(NAMES, 5)
    columns = {"station": names, "date": list(DAYS.strftime(random.choice(DATES))), "why": ["quake"] * 5}
    offsets = sk.Trajectory(offsets=write(columns, spelt(random) | {"date": "Date", "why": "Cause"})).offsets
    assert offsets == tuple(zip(names, DAYS.strftime("%Y-%m-%dT%H:%M"), strict=True))


def test_barriers(random, write):
    points = drawn(random, 5, lon=(-179, 179), lat=(-89, 89))
    path = write(points | {"fault": ["Garlock"] * 2 + ["Elsinore"] * 3}, spelt(random) | {"fault": "Fault"})
    lines = sk.read_lines(path)
    assert [len(line) for line in lines] == [2, 3]
    assert_allclose(np.concatenate(lines).T, list(points.values()))
