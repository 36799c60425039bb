"""Synthetic data that are saved as text must not come back as measurements."""

import pandas as pd
import pytest

import strainkit as sk
from strainkit import plots


@pytest.fixture(scope="module")
def synthetic():
    return sk.datasets.load("anatolia-synthetic")


@pytest.mark.filterwarnings("ignore:.*took the unit")
@pytest.mark.parametrize("suffix", [".csv", ".velo"])
def test_velocities_are_read_back_as_synthetic_only_if_they_were(suffix, synthetic, tmp_path):
    path = tmp_path / f"stations{suffix}"
    assert sk.read_velocities(sk.save(synthetic, path)).synthetic == synthetic.synthetic
    assert "synthetic" not in sk.read_velocities(sk.save(synthetic.drop_attrs(deep=False), path)).attrs


def test_a_figure_of_a_saved_file_says_that_it_is_synthetic(synthetic, tmp_path):
    velocities = sk.read_velocities(sk.save(synthetic, tmp_path / "stations.csv"))
    texts = plots.velocities(velocities).findobj(lambda artist: hasattr(artist, "get_text"))
    assert "Synthetic data, not measurements" in [each.get_text() for each in texts]


@pytest.mark.filterwarnings("ignore:Reading")
@pytest.mark.parametrize(
    ("column", "marked"),
    [(1, True), (1.0, True), (True, True), (0, False), ([1] + [0] * 39, False), (1.5, False), ("no", False)],
)
@pytest.mark.parametrize("columns", [None, "- station lon lat ve vn se sn"])
def test_only_a_column_of_ones_is_the_mark(column, marked, columns, synthetic, tmp_path):
    table = pd.read_csv(path := sk.save(synthetic, tmp_path / "stations.csv"))
    table.assign(synthetic=column).to_csv(path, sep=";", decimal=",")
    assert ("synthetic" in sk.read_velocities(path, columns=columns).attrs) == marked


@pytest.mark.filterwarnings("ignore:.*towards the satellite")
def test_a_track_is_read_back_as_synthetic_only_if_it_was(tmp_path):
    track, path = sk.datasets.load("anatolia_insar-synthetic")[0].thin(pixel=200), tmp_path / "track.csv"
    assert sk.read_insar(sk.save(track, path)).synthetic == track.synthetic
    assert "synthetic" not in sk.read_insar(sk.save(track.drop_attrs(deep=False), path)).attrs


def test_series_are_synthetic_if_one_of_their_tables_is_marked(tmp_path):
    series = sk.datasets.load("one_patch-synthetic").isel(time=slice(5))
    table = series.displacement.to_dataset("component").to_dataframe()
    table.query("station == 'S01'").to_csv(tmp_path / "plain.csv")
    table.query("station == 'S02'").assign(synthetic=1).to_csv(tmp_path / "marked.csv")
    assert sk.read_series(tmp_path, units="mm").synthetic == series.synthetic
    assert "synthetic" not in sk.read_series(tmp_path / "plain.csv", units="mm").attrs
