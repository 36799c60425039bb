import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import FAULT

NUMBERS = "20 40 5 60 40 0 20 10"


@pytest.mark.parametrize("last", ["2021-12-31", "2020-07-31"], ids=["in the middle", "at the end"])
def test_the_days_around_the_window_give_the_trend_that_is_removed(tmp_path, last):
    time = pd.date_range("2018-01-01", last)
    event, years = -5.0 * (time >= "2020-06-15"), np.arange(len(time)) / 365.25
    table = {
        "date": time,
        "lon": 20,
        "lat": 40,
        "east": event + 30 * years + 2 * np.sin(2 * np.pi * years),
        "north": 0.0,
        "se": 1,
        "sn": 1,
    }
    pd.DataFrame(table).to_csv(tmp_path / "SITE.csv", index=False)
    series, fault = sk.slip_inputs(tmp_path, NUMBERS, "2020-05-01", "2020-07-31", units="mm")
    assert (fault, series.station.item(), series.sizes["time"]) == (FAULT, "SITE", 92)
    assert_allclose(
        series.displacement[:, 0, 0], event[(time >= "2020-05-01") & (time <= "2020-07-31")], atol=1e-6
    )
    again, _ = sk.slip_inputs(sk.read_series(tmp_path, units="mm"), NUMBERS, "2020-05-01", "2020-07-31")
    assert again.equals(series)


def test_an_absent_set_has_a_stand_in_with_its_own_fault_and_dates(no_real_data):
    with pytest.warns(sk.InputWarning, match="stand-in"):
        series, fault = sk.slip_inputs("cascadia", stand_in=True)
    assert (series.source, fault.lat, series.sizes["station"], series.sizes["time"]) == (
        "boso-synthetic",
        35.7,
        77,
        100,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cascadia"], "strainkit fetch cascadia"),
        (["boso"], "There is no file boso"),
        (["japan"], "holds velocities"),
        (["a.tenv3", "cascadia_slb"], "Did you mean 'cascadia_slab'"),
        (["a.tenv3"], "Give the `fault`.*eight numbers"),
        (["a.tenv3", "1 2 3"], "eight numbers"),
        (["a.tenv3", {"lonn": 1}], "Did you mean 'lon'"),
        (["a.tenv3", NUMBERS], "no series file"),
        (["boso-synthetic", None, "2003-01-01"], "no day in that window"),
        (["boso-synthetic", None, "2002-10-01", "2002-09-01"], "is after the end"),
    ],
)
def test_mistakes_are_named(no_real_data, arguments, message):
    with pytest.raises(sk.InputError, match=message):
        sk.slip_inputs(*arguments)


def test_a_trend_is_never_fitted_through_the_event():
    with pytest.raises(sk.InputError, match="swallow the event"):
        sk.slip_inputs("boso-synthetic", trajectory={"seasons": "none"})
