"""The guides, followed as a newcomer with no data would."""

import re
import shlex
from pathlib import Path

import pytest

import strainkit as sk
from strainkit.cli import main

ROOT = Path(__file__).parent.parent
GUIDES = ROOT / "docs/guides"

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


@pytest.fixture
def follow(no_real_data, tmp_path, monkeypatch):
    """Runs a guide's Python in an empty folder, and returns the names that it defines."""
    monkeypatch.chdir(tmp_path)

    def run(guide):
        names = {}
        for block in re.findall(r"```python\n(.*?)```", (GUIDES / guide).read_text("utf-8"), re.DOTALL):
            exec(block, names)
        assert list(tmp_path.glob("*.pdf"))
        return names

    return run


@pytest.mark.slow
def test_the_strain_map_passes_the_guides_own_check(follow):
    assert 85 < follow("strain_map.md")["scores"]["AdaptiveSpline"].within_90 < 95


@pytest.mark.slow
def test_insar_helps_as_the_guide_says(follow, monkeypatch):
    monkeypatch.setattr("strainkit.strain.methods.adaptive.cells.MOST_PER_TRACK", 150)  # for speed
    scores = follow("insar.md")["scores"]
    assert scores["GNSS and InSAR"].mean_error < scores["GNSS"].mean_error


@pytest.mark.slow
def test_the_search_finds_the_events_that_the_guide_promises(follow):
    assert len(follow("slow_slip.md")["events"]) == 5


@pytest.mark.slow
def test_the_raw_series_give_the_earthquake_and_the_sigma_that_the_guide_promises(follow, tmp_path):
    names = follow("velocities.md")
    assert names["fitted"].summary["earthquakes"] == ["2003-09-27"]
    assert 0.4 < names["fitted"].summary["median horizontal σ (mm/yr)"] < 0.6
    assert abs(names["relative"].ve.sel(station=names["stable"]).mean()) < 0.1
    assert (tmp_path / "velocities_earthquake_2003-09-27.csv").exists()


@pytest.mark.slow
def test_the_three_faults_of_the_guide_are_recovered(follow):
    names = follow("fault.md")
    section, locking, slip = names["section"], names["locking"], names["slip"]
    assert abs(section.slip_rate - 22) < 2 * section.slip_rate_std
    assert abs(section.locking_depth - 15) < 2 * section.locking_depth_std
    assert abs(locking.coupling - sk.datasets.truth("locked-synthetic").coupling).mean() < 0.1
    truth = sk.datasets.truth("thrust-synthetic")
    assert abs(slip.moment - 3e13 * (truth.slip * truth.area).sum()) < 2 * slip.moment_std


@pytest.mark.slow
def test_the_readmes_two_commands_turn_a_real_folder_into_a_map(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^strainkit (.*?) +#", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    velocities, strain_map = (shlex.split(command) for command in commands[:2])
    velocities[velocities.index("my_series/")] = str(real_data / "california")
    for_speed = ["--start", "2013-01-01", "--end", "2015-12-31", "--no-figures", "--workers", "1"]
    assert main(velocities + for_speed) == main(strain_map) == 0
    shear = sk.load("strain.nc").max_shear
    san_andreas, sierra_nevada = (
        shear.sel(lon=lon, lat=lat, method="nearest") for lon, lat in [(-119.83, 35.27), (-120.6, 38.2)]
    )
    assert san_andreas > 150
    assert sierra_nevada < 30
    assert (tmp_path / "map.png").exists()
