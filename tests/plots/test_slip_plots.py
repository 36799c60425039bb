import numpy as np
import pytest
from matplotlib.quiver import Quiver
from matplotlib.text import Text
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from tests.helpers import FAULT, small_event

MIXTURE = sk.MixtureKalmanFilter(basis_size=6, noise_scale=1, random_walk=1, particles=50)


@pytest.fixture(scope="module")
def history():
    return MIXTURE.fit(small_event(), FAULT)


def titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title(loc="left"))]


def words(figure):
    return [text.get_text().strip() for text in figure.findobj(Text)]


def test_fault_planes_show_each_history_on_each_day_on_one_scale(history):
    halved = history.assign(slip_rate=history.slip_rate / 2)
    figure = plots.fault_planes(
        {"a": history, "b": halved}, "slip_rate", [5, 23], day_numbers=True, columns=3
    )
    assert titles(figure) == ["a, day 5", "a, day 23", "b, day 5", "b, day 23"]
    meshes = [axes.collections[0] for axes in figure.axes[:4]]
    assert_allclose(meshes[3].get_array(), halved.slip_rate.sel(time="2020-01-23").values.ravel())
    assert len({mesh.get_clim() for mesh in meshes}) == 1
    assert figure.axes[0].get_ylim() == (FAULT.width, 0)
    assert not figure.axes[4].get_visible()
    assert figure.png()


@pytest.mark.parametrize("draw", [plots.fault_planes, plots.slip_maps])
def test_days_are_dates_or_numbers_inside_the_history(history, draw):
    later = history.isel(time=slice(10, None))
    assert titles(draw(later, days="2020-01-23")) == ["2020-01-23"]
    assert titles(draw(later, days=23, day_numbers=True)) == ["Day 23"]
    with pytest.raises(sk.InputError, match="2020-01-05 is outside the history"):
        draw(later, days=5, day_numbers=True)
    with pytest.raises(sk.InputError, match="not a quantity on the fault"):
        draw(history, "moment")


def test_slip_maps_mark_places(history):
    figure = plots.slip_maps(history, at={"A": (10, 20)}, stations=False)
    (marker,) = figure.panels[0].axes.lines
    crs = figure.panels[0].axes.projection
    assert_allclose(crs.as_geodetic().transform_point(*marker.get_xydata()[0], crs), FAULT.locate(20, 10)[:2])
    assert "A" in words(figure)


@pytest.mark.parametrize(("limit", "ends"), [(0.5, (0, 0.5)), ((0.1, 0.5), (0.1, 0.5))])
def test_slip_along_strike_takes_a_colour_limit(history, limit, ends):
    (mesh,) = plots.along_strike(history, limit=limit).axes[1].collections
    assert (mesh.get_clim(), mesh.colorbar.extend in ("max", "both")) == (ends, True)


def test_a_row_for_each_place_and_a_broken_line_for_a_truth(history):
    truth = history[["slip", "slip_rate"]]
    places = {"near": (5, 15), "far": (35, 25)}
    figure = plots.through_time(
        {"fit": history, "true": truth}, "slip_rate", at=places, bands=False, day_numbers=True
    )
    assert titles(figure) == ["near", "far"]
    fit, true = figure.axes[1].lines
    assert_allclose(fit.get_xydata().T, [range(1, 41), history.slip_rate.sel(along_strike=35, down_dip=25)])
    assert (fit.get_linestyle(), true.get_linestyle()) == ("-", "-.")
    assert not figure.axes[1].collections


def test_day_numbers_run_on_past_the_new_year(history):
    earlier = history.assign_coords(time=history.time - np.timedelta64(10, "D"))
    figure = plots.acceleration_variance({"a": earlier, "b": earlier}, day_numbers=True)
    assert titles(figure) == ["a", "b"]
    assert (figure.axes[1].get_xlim(), figure.axes[1].get_xlabel()) == ((356, 395), "Day of 2019")


def test_station_fits_of_chosen_components(history):
    figure = plots.station_fits(history, ["F", "G"], components="north", slip_alone=False)
    assert titles(figure) == ["Station F", "Station G"]
    _, fit = figure.axes[1].lines
    assert_allclose(
        fit.get_ydata(), (history.from_slip + history.random_walk).sel(station="G", component="north")
    )
    with pytest.raises(sk.InputError, match="north"):
        plots.station_fits(history, components="nort")


def test_observed_and_computed_motion_agree_and_are_in_mm(history):
    figure = plots.station_map(history, motion=True, named="F")
    observed, computed = (np.array([each.U, each.V]) for each in figure.findobj(Quiver))
    assert np.abs(observed - computed).max() < 0.3 * np.abs(computed).max()
    assert computed[0].mean() < 0  # the upper side of a thrust that dips east
    assert any(text.endswith("mm from slip") for text in words(figure))
    assert not any("mm/yr" in text for text in words(figure))
    assert "F" in words(figure)


def test_a_station_map_takes_series_with_gaps_but_shows_motion_only_of_a_history(history):
    series = sk.as_series(small_event())
    assert len(plots.station_map(series, FAULT).panels[0].axes.lines[0].get_xdata()) == 16
    with pytest.raises(sk.InputError, match="from_slip"):
        plots.station_map(series, FAULT, motion=True)
    ended = history.copy(deep=True)
    ended.displacement[20:, 0] = ended.residual[20:, 0] = np.nan
    assert [len(each.U) for each in plots.station_map(ended, motion=True).findobj(Quiver)] == [15, 16]


def test_likelihoods_are_drawn_as_the_mean_over_seeds_less_its_best():
    scan = MIXTURE.likelihoods(small_event(), FAULT, basis_size=[6, 1, 3], seed=[0, 1])
    (axes,) = plots.likelihoods(scan).axes
    *_, curve, ring = axes.lines
    mean = scan.log_likelihood.mean("seed").sortby("basis_size")
    assert_allclose(curve.get_xydata().T, [[1, 3, 6], mean - mean.max()])
    assert_allclose(ring.get_xydata(), [[mean.idxmax(), 0]])
    assert axes.get_xlabel() == "Basis size M"
    with pytest.raises(sk.InputError, match="several values"):
        plots.likelihoods(scan.isel(basis_size=0, seed=0))


def test_a_map_of_a_rate_has_the_tremor_of_its_day_and_one_of_slip_has_all_until_then(history):
    times = np.array(["2019-12-31", "2020-01-05", "2020-01-23T23", "2020-01-24"], "datetime64[ns]")
    tremor = {"time": times, "lon": np.full(4, 20.2), "lat": np.full(4, 40.2)}
    for quantity, count in ("slip_rate", 1), ("slip", 2):
        figure = plots.slip_maps(history, quantity, "2020-01-23", tremor=tremor, stations=False)
        assert len(figure.panels[0].axes.lines[0].get_xdata()) == count
