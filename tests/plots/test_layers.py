import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.quiver import Quiver
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import strainkit as sk
from strainkit import plots
from strainkit.data.patches import geometry_of
from strainkit.datasets.sets import SETS
from strainkit.earth import tensor
from tests.helpers import FAULT, beside_a_locked_fault
from tests.plots.printing import drawn_text, faults_of, words_of


def test_right_lateral_bars_follow_a_right_lateral_fault():
    # The east side of a north-south fault moves south.
    strain = tensor.derived(np.zeros(1), np.array([-100.0]), np.zeros(1)) | {"lon": [20.0], "lat": [40.0]}
    (panel,) = plots.blank_maps((19, 21, 39, 41)).panels
    panel.shear_axes(xr.Dataset({name: ("point", values) for name, values in strain.items()}))
    right, left = (np.ptp(bars.get_segments()[0], axis=0) for bars in panel.axes.collections[-2:])
    assert_allclose(right, [0, left[0]], atol=1e-3 * left[0])
    assert left[1] < 1e-3 * left[0]


REGION = 18, 22, 38.5, 41.5


def sloping(region=REGION):
    """A grid of uniform strain, whose `ve` is ten times its longitude."""
    lon, lat = np.linspace(*region[:2], 61), np.linspace(*region[2:], 46)
    ones = xr.DataArray(np.ones((46, 61)), {"lat": lat, "lon": lon})
    values = {"ve": 10 * ones * ones.lon, "e1": 100 * ones, "e2": -50 * ones, "e1_azimuth": 30 * ones}
    return xr.Dataset(values)


def on_the_ground(panel, points):
    crs = panel.axes.projection
    return crs.as_geodetic().transform_points(crs, *np.transpose(points))[:, :2]


def at_width(figure, inches):
    plots.stacked(figure, width=inches).pixels()
    return figure.panels[0].axes


def test_a_legend_goes_to_an_empty_corner_or_else_below_the_map():
    figure = plots.blank_maps((160, 164, 20, 23))
    (panel,) = figure.panels
    for lon, lat, corner in (163.6, 20.15, (0, 0)), (160.4, 20.15, (0, 1)), (160.4, 22.85, (1, 1)):
        panel.points(lon, lat)
        figure.pixels()
        outermost = panel.legend.box.get_window_extent().get_points()[corner, (0, 1)]
        assert_allclose(panel.axes.transAxes.inverted().transform(outermost), corner, atol=0.02)
    size = panel.axes.bbox.size
    panel.points(163.6, 22.85)
    assert not faults_of(figure)
    assert panel.legend.box.get_window_extent().y1 < panel.axes.bbox.y0
    assert_allclose(panel.axes.bbox.size, size)  # the figure has grown instead


def test_a_legend_goes_where_it_is_told():
    figure = plots.maps(sloping(), "ve", legend="upper right")
    figure.pixels()
    box, frame = figure.panels[0].legend.box.get_window_extent(), figure.panels[0].axes.bbox
    assert 0 < (frame.p1 - box.p1).min() <= (frame.p1 - box.p1).max() < 12
    assert "50 km" in words_of(figure)
    assert "50 km" not in words_of(plots.maps(sloping(), "ve", legend=None))


def test_crowded_arrows_are_thinned_to_the_most_precise_and_counted():
    stations = beside_a_locked_fault(1500)
    stations = stations.assign(se=stations.se.where(stations.station != stations.station[-1], 1e-3))
    stations = stations.assign(sn=stations.se)
    figure, counts = plots.velocities(stations), []
    for inches in 7, 3.5:
        axes = at_width(figure, inches)
        (arrows,) = axes.findobj(Quiver)
        kept = axes.transData.transform(arrows.XY[~arrows.Umask])
        assert pdist(kept).min() > 0.08 * figure.dpi
        assert not arrows.Umask[-1]
        assert any(f"({len(kept)} of 1500 shown)" in text.get_text() for text in axes.findobj(Text))
        counts.append(len(kept))
    assert counts[1] < 0.7 * counts[0]
    assert not np.any(plots.velocities(stations, thin=False).findobj(Quiver)[0].Umask)
    residuals = stations.assign(ve_residual=stations.ve, vn_residual=stations.vn)
    assert not np.any(plots.residuals(residuals).findobj(Quiver)[0].Umask)


def test_one_vague_station_has_no_ellipse_and_the_legend_says_so():
    stations = beside_a_locked_fault(30)
    figure = plots.velocities(
        stations.assign(se=stations.se.where(stations.station != stations.station[3], 300))
    )
    (ellipses,), (arrows,) = figure.findobj(EllipseCollection), figure.findobj(Quiver)
    assert len(ellipses.get_widths()) == 29
    assert np.flatnonzero(arrows.get_facecolor()[:, 3] < 1).tolist() == [3]
    assert "ellipse too wide to draw" in words_of(figure)


def test_dots_and_crosses_follow_the_size_of_the_map_and_what_is_asked():
    def drawn(count, inches, **options):
        stations = beside_a_locked_fault(count)
        axes = at_width(
            plots.maps(sloping(), "ve", stations=stations, principal_axes=True, **options), inches
        )
        return axes.lines[0].get_markersize(), len(axes.collections[-1].get_segments())

    large, small, crowded, halved = drawn(30, 7), drawn(30, 3), drawn(3000, 3), drawn(30, 7, symbol_size=0.5)
    assert large[0] > small[0] > crowded[0]
    assert large[1] > 3 * small[1]
    assert halved[0] == pytest.approx(large[0] / 2)
    assert halved[1] > 2 * large[1]


@pytest.mark.parametrize("west", [18, 178])
def test_contours_of_a_grid_lie_at_their_levels_and_are_labelled(west):
    levels = [10 * west + 10, 10 * west + 30]
    figure = plots.maps(sloping((west, west + 4, 38.5, 41.5)), "e1", contours={"ve": levels})
    (panel,) = figure.panels
    for level, line in zip(levels, panel.axes.findobj(LineCollection)[-1].get_segments(), strict=True):
        assert_allclose(on_the_ground(panel, line)[:, 0] % 360, level / 10)
        (label,) = (text for text in drawn_text(figure) if text.get_text() == str(level))
        assert on_the_ground(panel, [label.get_position()])[0, 0] % 360 == pytest.approx(level / 10)


def test_depth_contours_lie_at_their_depth_with_labels_off_the_dark():
    slip = geometry_of(FAULT)
    slip["slip"] = (100.0 * (slip.along_strike < 0.6 * FAULT.length) + 0 * slip.depth).transpose(
        "down_dip", ...
    )
    depth = FAULT.depth + 0.5 * FAULT.width * np.sin(np.radians(FAULT.dip))
    figure = plots.slip_maps(slip, depths=[depth, 500])
    (panel,) = figure.panels
    (line,) = panel.axes.findobj(LineCollection)[-1].get_segments()
    ends = np.transpose(FAULT.locate(FAULT.width / 2, np.array([0, FAULT.length]))[:2])
    assert_allclose(
        sorted(on_the_ground(panel, line[[0, -1]]).tolist(), key=lambda end: end[1]), ends, atol=2e-3
    )
    (label,) = (text for text in drawn_text(figure) if text.get_text() == f"{depth:g} km")
    assert on_the_ground(panel, [label.get_position()])[0, 1] > FAULT.locate(0, 0.6 * FAULT.length)[1]


def test_places_are_named_beside_their_marks_and_inside_the_frame():
    places = {"West": (18.02, 40), "East": (21.98, 40), "Twin": (21.98, 40.01), "Far away": (30, 40)}
    figure = plots.blank_maps(REGION, places=places)
    boxes, axes = {text.get_text(): box for text, box in drawn_text(figure).items()}, figure.panels[0].axes
    assert not faults_of(figure)
    assert "Far away" not in boxes
    for name, mark in zip(["West", "East", "Twin"], axes.lines, strict=True):
        assert axes.bbox.count_contains(boxes[name].get_points()) == 2
        assert boxes[name].padded(10).contains(*axes.transData.transform(mark.get_xydata())[0])


def test_a_locator_shows_the_region_in_a_corner_that_the_legend_leaves():
    figure = plots.blank_maps(REGION, locator="lower right")
    figure.pixels()
    (panel,) = figure.panels
    (inset,) = panel.axes.child_axes
    assert (
        inset.bbox.x0 > panel.axes.bbox.intervalx.mean(),
        inset.bbox.y1 < panel.axes.bbox.intervaly.mean(),
    ) == (True, True)
    assert not inset.bbox.overlaps(panel.legend.box.get_window_extent())
    # The region is 3° high, and the locator shows 30°.
    assert np.ptp(inset.lines[0].get_ydata()) / np.ptp(inset.get_ylim()) == pytest.approx(0.1, rel=0.05)


def test_a_shared_scale_says_when_it_is_capped():
    grid = sloping()
    wild = grid.assign(e1=50 * grid.e1)
    assert "The scale is capped at 300; sizes reach 5000" in words_of(
        plots.maps({"a": grid, "b": wild}, "e1")
    )
    assert "capped" not in words_of(plots.maps({"a": grid, "b": grid}, "e1"))


def test_overlays_are_credited_once(real_data):
    figure = plots.maps({"a": sloping(), "b": sloping()}, "ve", overlays=["faults", "plate_boundaries"])
    figure.credit("our own survey")
    assert (
        "Data: GEM active faults (CC BY-SA 4.0); plate boundaries of Bird 2003 (ODC-By); our own survey"
        in words_of(figure)
    )
    assert "GEM" not in words_of(plots.maps({"a": sloping(), "b": sloping()}, "ve", reuse=figure))


def test_every_overlay_has_a_credit():
    assert all(each.credit for each in SETS.values() if each.kind == "overlay")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"legend": "top left"}, "place for the legend"),
        ({"locator": "below"}, "corner for the locator"),
        ({"symbol_size": 0}, "`symbol_size`"),
        ({"places": [(20, 40)]}, "`places`"),
        ({"places": {"Town": (20, 140)}}, "lat"),
        ({"contours": "vee"}, "Did you mean 've'"),
        ({"contours": True}, "`contours`"),
        ({"contours": {"ve": ["many"]}}, "levels"),
        ({"width": 90}, "inches"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(sk.InputError, match=message):
        plots.maps(sloping(), "ve", **options)
