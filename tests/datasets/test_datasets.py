import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.cli import main
from strainkit.datasets import download
from strainkit.datasets.sets import SETS
from strainkit.widgets import StrainExplorer
from tests.helpers import STRAIN, place, strain_by_differences, values
from tests.widgets.driving import press

STAND_INS = ["japan-synthetic", "southern_california-synthetic", "southwest_us-synthetic"]
TABLE = b"A 135 35 1 2 3 .1 .1 .1\nB 136 36 4 5 6 .1 .1 .1\n"


@pytest.mark.parametrize(
    ("name", "count"),
    [("japan", 1229), ("southern_california", 1092), ("southwest_us", 1895), ("world", 19871)],
)
def test_real_sets_have_their_stations_in_mm_a_year(real_data, name, count):
    velocities = sk.datasets.load(name)
    assert velocities.sizes["station"] == count
    assert 10 < np.median(np.hypot(velocities.ve, velocities.vn)) < 40
    assert abs(velocities["corr"]).max() < 1


def test_the_catalogue_is_that_of_the_data(real_data):
    tables = [pd.read_csv(path, sep="\t", comment="#") for path in real_data.glob("catalogue*.tsv")]
    paths = tuple(each.path.split("/")[0] + "/" for each in SETS.values() if each.path)
    listed = [row for table in tables for row in table.to_numpy() if row[0].startswith(paths)]
    assert {(file, *sorted(entry.values())) for file, entry in download.catalogue().items()} == {
        (row[0], *sorted(cell for cell in map(str, row[1:]) if len(cell) == 64 or "://" in cell))
        for row in listed
    }


def test_an_absent_set_gives_the_command_or_a_stand_in_that_says_so(no_real_data):
    with pytest.raises(sk.InputError, match="Run `strainkit fetch japan`"):
        sk.datasets.load("japan")
    with pytest.warns(sk.InputWarning, match="synthetic stand-in"):
        velocities = sk.datasets.load("japan", stand_in=True)
    assert "synthetic" in sk.Shen().fit(velocities).predict(135, 35).attrs
    with pytest.raises(sk.InputError, match="Did you mean 'japan'"):
        sk.datasets.load("japon")


class Unreliable(SimpleHTTPRequestHandler):
    """Each mishap is a status with its Retry-After. A status of 200 is a reply that is cut short."""

    mishaps = ()

    def do_GET(self):
        if not self.mishaps:
            return super().do_GET()
        status, retry_after = self.mishaps.pop(0)
        self.send_response(status)
        self.send_header("Retry-After", retry_after)
        self.send_header("Content-Length", 1000 if status == 200 else 0)
        return self.end_headers()


@pytest.fixture
def pauses():
    return []


@pytest.fixture
def served(tmp_path, pauses, monkeypatch, no_real_data):
    """A file on a loopback server, which the catalogue gives as Japan's."""
    (tmp_path / "file").write_bytes(TABLE)
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Unreliable, directory=tmp_path))
    monkeypatch.setattr(Unreliable, "mishaps", [])
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=pauses.append, time=lambda: 0.0))
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    entry = {
        "url": f"http://127.0.0.1:{server.server_port}/file",
        "sha256": hashlib.sha256(TABLE).hexdigest(),
    }
    monkeypatch.setattr(download, "catalogue", lambda: {"japan/velocities.txt": entry})
    monkeypatch.setenv("STRAINKIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield tmp_path / "file"
    server.shutdown()
    server.server_close()


def test_fetch_fills_the_cache_and_mends_it(served):
    assert main(["fetch"]) == 0
    assert list(sk.datasets.load("japan").ve) == [1, 4]
    (cached,) = sk.datasets.paths("japan")
    cached.write_text("damaged")
    sk.datasets.fetch("japan")
    served.unlink()
    assert sk.datasets.fetch("japan")[0].read_bytes() == TABLE


def test_a_busy_server_and_a_cut_connection_are_tried_again(served, pauses):
    Unreliable.mishaps += [(503, "7"), (200, ""), (429, "Thu, 01 Jan 1970 00:00:20 GMT")]
    (path,) = sk.datasets.fetch("japan")
    assert (path.read_bytes(), pauses) == (TABLE, [7, 3, 20])
    assert path.stat().st_mode & 0o044 == path.parent.stat().st_mode & 0o044 != 0


def test_a_missing_file_is_not_tried_again(served, pauses):
    served.unlink()
    with pytest.raises(sk.InputError, match="404"):
        sk.datasets.fetch("japan")
    assert not pauses


def test_the_explorers_button_downloads_the_real_data_and_shows_them(served, velocities, monkeypatch):
    table = velocities.assign(lon=velocities.lon + 115, vu=0 * velocities.ve, su=velocities.se).to_dataframe()
    table[["lon", "lat", "ve", "vn", "vu", "se", "sn", "su"]].to_csv(served, sep=" ", header=False)
    download.catalogue()["japan/velocities.txt"]["sha256"] = hashlib.sha256(served.read_bytes()).hexdigest()
    monkeypatch.setattr(
        sk.datasets,
        "is_present",
        lambda name: (
            "synthetic" in name or (name == "japan" and bool(download.locate("japan/velocities.txt")))
        ),
    )
    explorer = StrainExplorer("japan", "shen")
    Unreliable.mishaps.append((503, ""))
    press(explorer, "Download the real data")
    assert (explorer.grid.source, explorer.field.summary["stations"], explorer._status.error) == (
        "japan",
        120,
        "",
    )


def test_a_download_with_the_wrong_hash_is_discarded(served):
    served.write_bytes(TABLE + b"more")
    with pytest.raises(sk.InputError, match="hash is not the expected one"):
        sk.datasets.fetch("japan")
    assert not sk.datasets.is_present("japan")


@pytest.mark.parametrize("name", STAND_INS)
@pytest.mark.slow
def test_a_stand_in_is_its_truth_plus_the_stated_noise(name):
    velocities, truth = sk.datasets.load(name), sk.datasets.truth(name)
    exact = truth.predict(velocities.lon, velocities.lat)
    noise = (values(velocities, ["ve", "vn"]) - values(exact, ["ve", "vn"])) / values(
        velocities, ["se", "sn"]
    )
    assert_allclose([noise.mean(), noise.std()], [0, 1], atol=0.06)
    lon, lat = velocities.lon.values[:20], velocities.lat.values[:20]
    assert_allclose(
        values(exact, [*STRAIN, "rotation"])[:, :20], strain_by_differences(truth, lon, lat), atol=0.01
    )


@pytest.mark.parametrize("name", STAND_INS)
def test_a_stand_in_moves_like_the_real_place(real_data, name):
    real = sk.datasets.load(name.removesuffix("-synthetic"))
    model = sk.datasets.truth(name).predict(real.lon, real.lat)
    observed = values(real, ["ve", "vn"])
    assert np.median(np.hypot(*(observed - values(model, ["ve", "vn"])))) < 0.5 * np.hypot(
        *observed.std(axis=1)
    )


def test_the_ideal_san_andreas_is_the_arctangent_at_any_stations():
    # A line across the middle of the straight stretch from the Big Bend to San Francisco.
    # The bends on either side account for the few per cent.
    km = np.linspace(-30, 30, 13)
    lon, lat = place(km * np.sin(np.radians(47)), km * np.cos(np.radians(47)), centre=(-120.82, 36.285))
    exact = sk.datasets.simulate("san_andreas-synthetic", {"lon": lon, "lat": lat}, noise=0)
    along = exact.vn.values * np.cos(np.radians(43)) - exact.ve.values * np.sin(np.radians(43))
    assert_allclose(along - along[6], -50 / np.pi * np.arctan(km / 30), rtol=0.04)


@pytest.mark.parametrize("name", ["boso-synthetic", "anatolia_insar-synthetic"])
def test_only_velocities_are_simulated_at_other_stations(name):
    with pytest.raises(sk.InputError, match="only velocities"):
        sk.datasets.simulate(name, {"lon": [33, 34], "lat": [40, 41]})


def test_synthetic_tracks_without_noise_are_their_truth_along_the_line_of_sight():
    track = sk.datasets.simulate("anatolia_insar-synthetic", noise=0)[0]
    track = track.isel(pixel=track.lat > 41).thin(pixel=100)  # far from the subsiding basin
    exact = sk.datasets.truth("anatolia_insar-synthetic").predict(track.lon, track.lat)
    assert_allclose(
        track.los, track.look_east * exact.ve.values + track.look_north * exact.vn.values, atol=1e-6
    )
