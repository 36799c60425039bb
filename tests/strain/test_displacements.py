"""Displacements give strain, under their own names and units, and are never mixed with rates."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.cli import main
from strainkit.errors import quietly
from strainkit.widgets import StrainExplorer
from tests.helpers import STRAIN, network, place, small_track, values

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
ENDS = (19.5, 39.8), (20.5, 40.2)
METHODS = [
    sk.AdaptiveSpline,
    sk.Abic,
    sk.Shen,
    sk.Visr,
    sk.TensionSpline,
    sk.ElasticSpline,
    sk.Kriging,
    sk.Triangles,
]


@pytest.fixture
def offsets(velocities):
    return velocities.to_dataframe().rename(columns={"ve": "de", "vn": "dn"})


def speaks_of_rates(dataset):
    labels = [
        f"{name} {each.attrs.get('units')} {each.attrs.get('long_name')}" for name, each in dataset.items()
    ]
    return [each for each in labels if each.startswith(("ve", "vn", "v_")) or "yr" in each or " rate" in each]


@pytest.mark.parametrize("kind", METHODS)
def test_every_method_gives_the_same_numbers_as_strain(kind, velocities, offsets):
    field, of_rates = kind().fit(offsets), kind().fit(velocities).grid(step=0.5)
    grid = field.grid(step=0.5)
    assert_allclose(values(grid, ["de", *STRAIN]), values(of_rates, ["ve", *STRAIN]))
    assert (grid.de.units, grid.exx.units, grid.rotation.units) == ("mm", "nanostrain", "nanoradian")
    assert grid.title.startswith("Strain by")
    for result in grid, field.residuals(), field.profile(*ENDS, step=30), sk.difference(grid, grid):
        assert not speaks_of_rates(result)


def test_a_posterior_of_displacements_keeps_its_kind_in_a_file(offsets, tmp_path):
    posterior = sk.Transdimensional(chains=2, iterations=300).fit(offsets, workers=1)
    samples = sk.load_posterior(posterior.save(tmp_path / "chains.nc")).profile_samples(*ENDS, step=30)
    assert "d_across" in samples
    assert not speaks_of_rates(samples) + speaks_of_rates(posterior.mesh())
    assert plots.distributions(samples).png()


def test_validation_samples_and_tiles_keep_the_kind(offsets, velocities):
    held_out, of_rates = (sk.cross_validate(sk.Shen(), each, workers=1) for each in (offsets, velocities))
    assert_allclose(held_out.de_residual, of_rates.ve_residual)
    assert sk.score_table({"": held_out}).mean_error.item() == of_rates.mean_error
    tiled = sk.Abic(tile_stations=60).fit(offsets, workers=1)
    assert not speaks_of_rates(held_out) + speaks_of_rates(tiled.samples(20, 40))


def test_figures_and_files_have_no_rates(offsets, tmp_path):
    field = sk.Abic().fit(offsets)
    grid, stations = field.grid(step=0.25), field.residuals()
    for figure in (
        plots.maps(grid, ["de", "max_shear"], arrows=True, principal_axes=True, residuals=stations),
        plots.sections(field.profile(*ENDS), stations=stations),
        plots.residuals(stations),
        plots.velocities(offsets),
    ):
        text = figure.save(tmp_path / "figure.svg").read_text()
        assert "mm" in text
        assert "/yr" not in text
    for ending in "csv", "velo", "axes":
        assert "/yr" not in sk.save(grid, tmp_path / f"grid.{ending}").read_text()
    xr.testing.assert_identical(sk.load(sk.save(grid, tmp_path / "grid.nc")), grid)


def test_rates_and_displacements_are_never_mixed(offsets, velocities):
    grids = [sk.Shen().fit(each).grid(step=0.5) for each in (offsets, velocities)]
    track = small_track(-12)
    scene = track.assign(los=track.los.drop_attrs().assign_attrs(units="mm"))
    for attempt in (
        lambda: sk.kostrov(sk.Shen(), offsets, [*ENDS, (20, 40.5)]),
        lambda: sk.fit_euler_pole(offsets),
        lambda: sk.change_frame(grids[0], sk.EulerPole(lon=0, lat=0, rate=1)),
        lambda: sk.combine_velocities([velocities, offsets]),
        lambda: sk.difference(*grids),
        lambda: sk.AdaptiveSpline().fit(offsets, insar=track),
        lambda: sk.AdaptiveSpline().fit(velocities, insar=scene),
        lambda: sk.Shen().fit(offsets).line_of_sight(track),
    ):
        with pytest.raises(sk.InputError, match="displacements"):
            attempt()
    assert not speaks_of_rates(sk.Shen().fit(offsets).line_of_sight(scene))


def test_the_strain_of_an_earthquake_is_okadas_away_from_the_fault():
    source = {"depth": 2, "length": 40, "width": 15, "strike": 0, "dip": 90, "strike_slip": -2000}
    table, noise = network(400), np.random.default_rng(7).normal(0, 2, (2, 400))
    east, north = np.array(sk.okada(table.x.values, table.y.values + 20, **source))[:2] + noise
    field = sk.AdaptiveSpline().fit(table[["lon", "lat"]].assign(de=east, dn=north, se=2.0, sn=2.0))
    x, y = 55 * np.array([np.cos(turn := np.linspace(0, 6, 24)), np.sin(turn)])
    gradient = 1000 * np.array(sk.okada(x, y + 20, **source, gradient=True))
    truth = np.array([gradient[0, 0], (gradient[0, 1] + gradient[1, 0]) / 2, gradient[1, 1]])
    assert np.linalg.norm(values(field.predict(*place(x, y)), STRAIN) - truth) < 0.15 * np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("header", "options", "scale"),
    [
        ("site lon lat de(cm) dn(cm) se(cm) sn(cm)", {}, 10),
        ("#Site Lon Lat E(cm) N(cm) E(sig) N(sig)", {}, 10),
        ("# offsets in m\nsite lon lat dE dN sE sN", {}, 1000),
        ("site lon lat east_offset_mm north_offset_mm east_sigma_mm north_sigma_mm", {}, 1),
        ("", {"columns": "station lon lat de dn se sn", "units": "m"}, 1000),
    ],
)
def test_the_reader_takes_the_unit_from_the_file(tmp_path, header, options, scale):
    (tmp_path / "file").write_text(
        f"{header}\nALFA 33.1 40.2 -2.1 0.3 0.4 0.5\nBRAV 33.9 41.4 -0.2 0.1 0.4 0.5"
    )
    found = sk.read_displacements(tmp_path / "file", **options)
    assert_allclose(values(found, ["de", "sn"]), scale * np.array([[-2.1, -0.2], [0.5, 0.5]]))
    assert found.de.units == found.se.units == "mm"


@pytest.mark.parametrize(("unit", "message"), [("", "Give `units=`"), ("(mm/yr)", "give rates")])
def test_the_reader_refuses_an_unknown_unit_and_rates(tmp_path, unit, message):
    (tmp_path / "file").write_text(f"lon lat east{unit} north{unit}\n33.1 40.2 -2.1 0.3\n33.9 41.4 -0.2 0.1")
    with pytest.raises(sk.InputError, match=message):
        sk.read_displacements(tmp_path / "file")


@pytest.mark.parametrize(
    ("header", "is_doubted"),
    [
        ("lon lat E(cm) N(cm)", True),
        ("lon lat east_mm north_mm", True),
        ("lon lat E(cm/yr) N(cm/yr)", False),
        ("lon lat east_mm_per_yr north_mm_per_yr", False),
        ("lon lat Ve(cm) Vn(cm)", False),
        ("# Velocities\nlon lat E(cm) N(cm)", False),
    ],
)
def test_a_length_that_is_read_as_a_rate_gets_a_warning(tmp_path, header, is_doubted):
    (tmp_path / "file").write_text(f"{header}\n33.1 40.2 -2.1 0.3\n33.9 41.4 -0.2 0.1")
    with quietly():
        notes = sk.read_velocities(tmp_path / "file").attrs.get("notes", "")
    assert ("headings are those of displacements" in notes) == is_doubted


def test_the_command_and_the_explorer_map_a_file_of_displacements(offsets, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    offsets.rename(columns=lambda name: name + " (mm)" * (name[0] in "ds")).to_csv("offsets.csv")
    assert main(["check", "offsets.csv"]) == main(["map", "offsets.csv", "--method", "shen"]) == 0
    explorer = StrainExplorer("offsets.csv", "shen")
    explorer.set(arrows="stations", exclude=["3"], start="19.5 39.8", end="20.5 40.2")
    assert not explorer._status.error
    assert not speaks_of_rates(explorer.grid) + speaks_of_rates(sk.load("strain.nc"))
    exec(explorer._export.python.value, names := {})
    xr.testing.assert_allclose(names["grid"], explorer.grid)


def test_the_motion_between_two_dates_has_the_trend_only_if_asked_and_never_the_seasons():
    time = pd.date_range("2010-01-01", "2014-12-31")
    years, random = np.arange(len(time)) / 365.25, np.random.default_rng(0)
    east = (
        10 * years
        + 4 * np.sin(2 * np.pi * years)
        + 30 * (time >= "2012-06-01")
        + random.normal(size=len(time))
    )
    table = {
        "date": time,
        "station": "ALFA",
        "lon": 20,
        "lat": 40,
        "east": east,
        "north": random.normal(size=len(time)),
    }
    fitted = sk.Trajectory(offsets=["2012-06-01"]).fit(sk.as_series(pd.DataFrame(table)))
    kept, removed = (
        fitted.displacements("2011-04-01", "2013-10-01", keep_trend=each) for each in (True, False)
    )
    assert_allclose([kept.de.item(), removed.de.item()], [25, 0], atol=0.8)
    assert 0.15 < kept.se.item() < 0.4  # that of the difference of two means of 31 days is 0.25
    with pytest.raises(sk.InputError, match="No station has positions"):
        fitted.displacements("2005-01-01", "2011-01-01")
