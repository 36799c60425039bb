"""Which stations a fit uses, and which points they support."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import strainkit as sk
from strainkit.cli import main
from tests.helpers import network, place, with_field

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


@pytest.mark.parametrize("given", [["3", "17"], "3, 17", "3 17", '["3", "17"]', "[3, 17]", (3, 17)])
def test_excluding_is_dropping_the_rows(velocities, given):
    grid = sk.Shen(exclude=given).fit(velocities).grid(step=0.2)
    xr.testing.assert_equal(grid, sk.Shen().fit(velocities.drop_sel(station=["3", "17"])).grid(step=0.2))
    assert "2 stations (3, 17), as asked" in grid.notes


def test_a_name_that_is_not_there_is_refused(velocities):
    with pytest.raises(
        sk.InputError, match=r"1 station \(1177\) that the velocities lack. Did you mean '117'"
    ):
        sk.Shen(exclude=["1177"]).fit(velocities)


def test_excluded_stations_are_not_scored(velocities):
    excluded = sk.cross_validate(sk.Shen(exclude=["3"]), velocities, workers=1)
    xr.testing.assert_equal(
        excluded, sk.cross_validate(sk.Shen(), velocities.drop_sel(station="3"), workers=1)
    )


def test_the_command_excludes_and_draws_overlays(velocity_file, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trace.txt").write_text("19.5 39.5\n20.5 40.5\n")
    words = ["map", str(velocity_file), "--method", "shen", "--exclude", "3,5", "7", "--figure"]
    assert main([*words, "a.png"]) == main([*words, "b.png", "--overlay", "trace.txt", "--relief"]) == 0
    assert "3 stations (3, 5, 7)" in sk.load("strain.nc").notes
    assert (tmp_path / "a.png").read_bytes() != (tmp_path / "b.png").read_bytes()


def test_a_sparse_part_is_supported_but_not_the_sea_nor_beyond():
    """A dense patch, a lattice 100 km apart to its east, and one island 400 km to its west."""
    x, y = (each.ravel() for each in np.meshgrid([170.0, 270, 370, 470], [-100.0, 0, 100]))
    lon, lat = place(np.append(x, -500), np.append(y, 0))
    dense = network(200)
    others = dense.iloc[: len(lon)].assign(lon=lon, lat=lat)
    stations = with_field(pd.concat([dense, others], ignore_index=True))
    points = place(np.array([320.0, -300, 320]), np.array([50.0, 0, 170]))
    region = (13, 27, 38, 42)
    assert sk.Abic(region=region).fit(stations).predict(*points).supported.values.tolist() == [
        True,
        False,
        False,
    ]
    assert not sk.Abic(region=region, support_radius=50).fit(stations).predict(*points).supported.any()


def test_the_alpine_fault_is_mapped(shared):
    field = sk.Abic(exclude=["FOX1"]).fit(sk.read_velocities(shared / "formats/nz_dateline_midas_IGS14.txt"))
    along = field.profile((169.05, -43.95), (172.2, -42.35))  # from Haast, the last station on the coast
    assert along.supported.all()
    assert not field.predict([170.5, 180], [-41.0, -42.5]).supported.any()
