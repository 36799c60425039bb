"""A stated unit is converted or refused, and values that cannot be in their unit get a warning."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.quiver import Quiver
from matplotlib.text import Text
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.slip.whitening import LearnedNoise
from tests.helpers import FAULT, beside_a_locked_fault, small_event, small_track

MM = {"m": 1000, "cm": 10, "mm": 1}
RATES, POSITIONS = ["ve", "vn", "se", "sn"], ["east", "north", "up", "se", "sn", "su"]
FILTER = sk.NetworkInversionFilter(basis_size=3, noise_scale=1, random_walk=1, acceleration_variance=1)


def in_unit(dataset, names, unit, mm):
    return dataset.assign({name: (dataset[name] / mm).assign_attrs(units=unit) for name in names})


def with_attrs(table, **attrs):
    table.attrs = attrs
    return table


def tables(table, names, unit, mm):
    """A DataFrame that states its unit in each of the ways that it can."""
    scaled = table.assign(**{name: table[name] / mm for name in names})
    yield with_attrs(scaled.copy(), units=unit)
    yield with_attrs(scaled.copy(), units=dict.fromkeys(names, unit))
    yield scaled.rename(columns={name: f"{name} ({unit})" for name in names})
    yield scaled.rename(columns={names[0]: f"{names[0]} [{unit}]"})  # which the others then share


@pytest.fixture(scope="module")
def stations():
    return beside_a_locked_fault(30)


@pytest.mark.parametrize("length", MM)
def test_velocities_give_the_same_strain_wherever_their_unit_is_stated(stations, length):
    unit, mm = f"{length}/yr", MM[length]
    labelled = in_unit(stations, RATES, unit, mm)
    bare = labelled.drop_attrs()
    stated = [labelled, bare.assign_attrs(units=unit), dict(labelled)]
    stated += [*tables(stations.to_dataframe(), RATES, unit, mm), sk.as_velocities(bare, units=unit)]
    expected = sk.Triangles().fit(stations).predict(20, 40)
    for each in stated:
        field = sk.Triangles().fit(each)
        xr.testing.assert_allclose(field.predict(20, 40), expected)
        assert (field.velocities.ve.units, field.velocities.attrs.get("units")) == ("mm/yr", None)
        assert_allclose(sk.as_velocities(field.velocities).se, stations.se)


@pytest.mark.parametrize("length", MM)
def test_series_give_the_same_magnitude_wherever_their_unit_is_stated(length):
    table = small_event().query("'2020-01-15' <= time <= '2020-01-30'")
    series, names = sk.as_series(table), [name for name in POSITIONS if name in table]
    labelled = in_unit(series, ["displacement", "sigma"], length, MM[length])
    stated = [labelled, labelled.drop_attrs().assign_attrs(units=length)]
    stated += [*tables(table, names, length, MM[length]), sk.as_series(labelled.drop_attrs(), units=length)]
    for each in stated:
        xr.testing.assert_allclose(sk.as_series(each), series)
        assert "units" not in sk.as_series(each).attrs
    expected = FILTER.fit(series, FAULT)
    for each in stated[0], stated[2]:
        history = FILTER.fit(each, FAULT)
        assert_allclose(history.magnitude[-1], expected.magnitude[-1])
        assert history.displacement.units == "mm"


def test_the_noise_that_series_bring_is_converted_too():
    series, seen = sk.as_series(small_event()), np.ones((small_event().station.nunique(), 3), bool)
    series = series.assign(
        LearnedNoise(np.full(seen.size, 2.0), np.zeros((seen.size, 1)), 1.0).variables(seen)
    )
    assert_allclose(LearnedNoise.of(in_unit(series, ["noise_sigma"], "m", 1000), series, seen).std, 2)


@pytest.mark.parametrize(
    ("unit", "mm"),
    [
        ("mm/a", 1),
        ("MM/YR", 1),
        ("m yr-1", 1000),
        ("m.a^-1", 1000),
        ("meters/year", 1000),
        ("centimetre per year", 10),
        ("mm/day", 365.25),
        ("m s-1", 1000 * 365.25 * 86400),
    ],
)
def test_the_usual_spellings_are_understood(stations, unit, mm):
    xr.testing.assert_allclose(sk.as_velocities(in_unit(stations, RATES, unit, mm)), stations)


def test_each_column_may_have_its_own_unit(stations):
    mixed = in_unit(in_unit(stations, ["ve"], "m/yr", 1000), ["sn"], "cm/yr", 10)
    xr.testing.assert_allclose(sk.as_velocities(mixed), stations)


@pytest.mark.parametrize("unit", ["furlongs/yr", "m", "mm/Myr", "km/h", "1"])
def test_a_unit_that_is_no_known_speed_is_refused(stations, unit):
    with pytest.raises(sk.InputError, match=f"unit of ve is given as '{unit}'"):
        sk.Triangles().fit(in_unit(stations, RATES, unit, 1))


def test_positions_must_be_lengths_and_places_must_be_in_degrees(stations):
    with pytest.raises(sk.InputError, match="cannot be converted to mm"):
        sk.as_series(with_attrs(small_event(), units="mm/yr"))
    with pytest.raises(sk.InputError, match="must be in degrees"):
        sk.as_velocities(in_unit(stations, ["lon", "lat"], "radian", 57.3))


def test_a_label_that_arithmetic_carried_over_from_another_variable_states_nothing(stations):
    made = stations.assign(ve=(20 * np.tanh(stations.lat - 40)).assign_attrs(stations.lat.attrs))
    assert_allclose(sk.as_velocities(made).ve, made.ve)


@pytest.mark.parametrize(
    ("names", "mm", "message"),
    [(RATES, 1000, "under 0.3"), (RATES[:2], 1000, "under 0.3"), (RATES, 1e-3, "over 1000")],
)
def test_velocities_that_cannot_be_in_their_unit_get_a_warning(stations, names, mm, message):
    wrong = in_unit(stations, names, "mm/yr", mm)
    for each in wrong, wrong.to_dataframe():
        with pytest.warns(sk.InputWarning, match=message):
            assert message in sk.Triangles().fit(each).predict(20, 40).notes


def test_a_quiet_network_with_sigmas_to_match_gets_no_warning(stations):
    assert (
        "notes" not in sk.as_velocities(stations.assign(ve=stations.ve / 100, se=0 * stations.se + 0.1)).attrs
    )


@pytest.mark.parametrize(("mm", "message"), [(1000, "under 0.05"), (1e-3, "over 500")])
def test_series_that_cannot_be_in_their_unit_get_a_warning(mm, message):
    table = small_event()
    with pytest.warns(sk.InputWarning, match=message):
        sk.as_series(table.assign(**{name: table[name] / mm for name in POSITIONS if name in table}))


def test_a_file_that_is_read_in_the_wrong_unit_gets_the_same_warning(stations, tmp_path):
    path = sk.save(in_unit(stations, RATES, "m/yr", 1000), tmp_path / "metres.csv")
    xr.testing.assert_allclose(sk.read_velocities(path), stations)
    assert_allclose(sk.as_velocities(pd.read_csv(path)).se, stations.se)
    with pytest.warns(sk.InputWarning, match="under 0.3"):
        assert "under 0.3" in sk.read_velocities(path, units="mm/yr").notes


def test_tracks_are_converted(stations):
    field, track = sk.Triangles().fit(stations), small_track(-12, side=8)
    track = track.assign(sigma=1 + 0 * track.los)
    seen = field.line_of_sight(in_unit(track, ["los", "sigma"], "m/yr", 1000))
    xr.testing.assert_allclose(seen, field.line_of_sight(track))
    assert seen.los.units == seen.sigma.units == "mm/yr"


def test_results_in_another_unit_are_drawn_written_and_compared_rightly(stations, tmp_path):
    grid = sk.Triangles().fit(stations).grid((19, 21, 39.5, 40.5), step=0.25)
    metres = in_unit(grid, ["ve", "vn", "ve_std", "vn_std"], "m/yr", 1000)
    assert abs(sk.difference(metres, grid).ve).max() < 1e-9
    assert_allclose(*(np.loadtxt(sk.save(each, tmp_path / "arrows.velo")) for each in (metres, grid)))
    figures = [plots.maps(each, arrows=True) for each in (metres, grid)]
    arrows = [
        next(each for each in figure.axes[0].collections if isinstance(each, Quiver)) for figure in figures
    ]
    assert_allclose(arrows[0].U, arrows[1].U)
    first, second = ([text.get_text() for text in figure.findobj(Text)] for figure in figures)
    assert first == second


def test_a_grid_changes_its_frame_as_its_stations_do(stations):
    pole, box = sk.EulerPole(lon=30, lat=31, rate=1.2), (19.5, 20.5, 39.5, 40.5)
    grid = sk.Abic().fit(stations).grid(box, step=0.5)
    moved = sk.change_frame(in_unit(grid, ["ve", "vn"], "m/yr", 1000).transpose(), pole)
    refitted = sk.Abic().fit(sk.change_frame(stations, pole)).grid(box, step=0.5)
    for name in "ve", "vn", "rotation", "exy":
        assert_allclose(moved[name].T, refitted[name], atol=1e-4)
