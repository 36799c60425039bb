from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import axes
from tests.io.series.test_reading import DAYS, MOVED, SIGMA, TABLE

pytestmark = pytest.mark.filterwarnings("ignore:.*Earth-centred and in m", "ignore:.*did not use the column")

LON, LAT = -71.2, -31.4
TURN = axes(LON, LAT)
# A point of the WGS 84 ellipsoid.
PLACE = 6378137 / np.sqrt(1 - 0.00669438 * TURN[2, 2] ** 2) * TURN[2] * [1, 1, 1 - 0.00669438]
COVARIANCE = TURN.T @ np.diag(np.square(SIGMA) / 1e6) @ TURN
STD = np.sqrt(np.diag(COVARIANCE))
LAYOUTS = {
    "NGL": (
        "KAVO {ngl} {year:.4f} {p[0]:.6f} {p[1]:.6f} {p[2]:.6f} "
        "{s[0]} {s[1]} {s[2]} {r[0][1]} {r[1][2]} {r[0][2]} 0.0"
    ),
    "USGS": (
        "{day:%Y%m%d} rrr {year:.4f} 1 {p[0]:.6f} {s[0]} {p[1]:.6f} {s[1]} {p[2]:.6f} {s[2]} "
        "{r[0][1]} {r[0][2]} {r[1][2]}"
    ),
    "date,X,Y,Z,cov_xx,cov_xy,cov_xz,cov_yy,cov_yz,cov_zz": (
        "{day:%Y-%m-%d},{p[0]},{p[1]},{p[2]},{c[0][0]},{c[0][1]},{c[0][2]},{c[1][1]},{c[1][2]},{c[2][2]}"
    ),
}


def text_of(layout, shift=0.0):
    errors = {"s": STD, "c": COVARIANCE, "r": COVARIANCE / np.outer(STD, STD)}
    rows = [
        LAYOUTS[layout].format(
            day=day,
            ngl=f"{day:%y%b%d}".upper(),
            year=day.year + (day.day_of_year - 0.5) / 365.25,
            p=PLACE + shift + mm @ TURN / 1000,
            **errors,
        )
        for day, mm in zip(DAYS, MOVED, strict=True)
    ]
    return "\n".join([layout, *rows] if "," in layout else rows)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_positions_and_their_covariance_are_turned_to_east_north_and_up(tmp_path, layout):
    (tmp_path / "KAVO.txt").write_text(text_of(layout))
    series = sk.read_series(tmp_path)
    assert series.station.item() == "KAVO"
    assert np.all(series.time == DAYS)
    assert_allclose([series.lon.item(), series.lat.item()], [LON, LAT], atol=1e-6)
    assert_allclose(series.displacement[:, 0], MOVED, atol=0.01)
    assert_allclose(series.sigma[:, 0], [SIGMA] * 3, rtol=1e-4)


def test_ngls_layout_under_a_header():
    series = sk.read_series(Path(__file__).parents[1] / "inputs/kinds/series_xyz.txt")
    assert_allclose(series.displacement[-1, 0], [5.0, -3.8, 0.2], atol=0.05)


@pytest.mark.parametrize(
    "texts", [(text_of("NGL"), text_of("NGL", 0.3)), (TABLE, TABLE.replace("140.5", "140.6"))]
)
def test_files_of_one_name_from_two_places_are_refused(tmp_path, texts):
    for name, text in zip(("a.txt", "b.txt"), texts, strict=True):
        (tmp_path / name).write_text(text)
    with pytest.raises(sk.InputError, match=r"is at different places in 2 files \(a.txt, b.txt\)"):
        sk.read_series(tmp_path)


def test_files_that_begin_with_one_word_are_named_by_the_rest(tmp_path):
    for name in "ALFA", "BETA", "GAMA":
        (tmp_path / f"position.{name}.cwu.csv").write_text(
            "date,east (mm),north (mm)\n2020-01-01,1,2\n2020-01-02,2,3"
        )
    with pytest.warns(sk.InputWarning, match=r"Left out 1 station \(GAMA\) that `coordinates` does not have"):
        series = sk.read_series(tmp_path, coordinates={"ALFA": (20, 40), "BETA": (21, 40)})
    assert list(series.station) == ["ALFA", "BETA"]
