import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.errors import quietly


@pytest.fixture(scope="module")
def fitted():
    with quietly():
        return sk.Trajectory(detect=True).fit(sk.datasets.load("earthquake-synthetic").isel(station=slice(4)))


def lines_of(axes, label):
    return [line for line in axes.lines if line.get_label() == label]


def test_a_station_is_drawn_with_every_position_its_fit_and_its_offsets(fitted):
    east = plots.trajectory(fitted, "S01").axes[0]
    drawn = np.concatenate([lines_of(east, label)[0].get_ydata() for label in ("position", "dropped")])
    assert_allclose(np.sort(drawn), np.sort(fitted.raw.displacement[:, 0, 0].dropna("time")))
    assert str(lines_of(east, "earthquake")[0].get_xdata()[0])[:10] == "2003-09-27"
    assert f"{abs(fitted.velocities.ve[0]):.2f} ± " in east.get_title("right")


def test_what_cannot_be_drawn_is_named(fitted):
    with pytest.raises(sk.InputError, match="S01"):
        plots.trajectory(fitted, "SO1")
    with pytest.raises(sk.InputError, match="whole result"):
        plots.trajectory(fitted.series, "S01")
