import socket

import numpy as np
import pytest
from matplotlib.collections import EllipseCollection, LineCollection, QuadMesh
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox
from matplotlib.quiver import Quiver
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal

import strainkit as sk
from strainkit import plots
from tests.helpers import carry


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a plot used the network"))


@pytest.fixture
def grid(velocities):
    return sk.Visr().fit(velocities).grid((18, 22, 38.5, 41.5), 0.1)


def words(figure):
    figure.png()
    return " | ".join(text.get_text() for text in figure.findobj(Text) if text.get_visible())


def layer(figure, kind, panel=0):
    return [each for each in figure.panels[panel].axes.collections if type(each) is kind]


def test_a_map_has_units_degrees_coasts_and_only_supported_cells(grid):
    figure = plots.maps(grid, "dilatation")
    (mesh,) = layer(figure, QuadMesh)
    assert mesh.norm.vmin == -mesh.norm.vmax
    assert_array_equal(~mesh.get_array().mask, grid.supported)
    assert all(text in words(figure) for text in ("Dilatation rate (nanostrain/yr)", "20°E", "40°N"))
    assert sum(map(len, layer(figure, LineCollection)[1].get_segments())) > 100
    assert not layer(plots.maps(grid, mask=None), QuadMesh)[0].get_array().mask.any()


def test_compared_maps_share_a_scale_and_name_their_kind_of_sigma(grid, velocities):
    figure = plots.uncertainty(
        {"VISR": grid, "ABIC": sk.Abic().fit(velocities).grid()}, "max_shear", limit=250
    )
    assert [layer(figure, QuadMesh, panel)[0].get_clim() for panel in (0, 1)] == [(0, 250)] * 2
    assert all(text in words(figure) for text in ("Formal σ", "Posterior σ", "Smoothing distance (km)"))


def test_every_map_of_one_grid_has_a_title(grid):
    def titles(figure):
        return [panel.axes.get_title(loc="left") for panel in figure.panels]

    assert titles(plots.uncertainty(grid)) == [
        "(a) Dilatation rate",
        "(b) Formal σ",
        "(c) Smoothing distance",
    ]
    assert titles(plots.maps(grid)) == ["VISR"]
    assert titles(plots.maps(grid, ["ve", "vn_std"])) == [
        "(a) East velocity",
        "(b) Formal σ of north velocity",
    ]


def test_a_quantity_that_one_grid_lacks_is_named_in_words(grid):
    figure = plots.uncertainty({"with": grid, "without": grid.drop_vars("smoothing_distance")})
    assert "This method gives no\nsmoothing distance" in words(figure)


def test_the_colours_of_a_fine_grid_stay_inside_the_frame(velocities):
    fine = sk.Shen().fit(velocities).grid((17, 23, 38, 42), 0.08)
    assert not fine.supported.all()
    figure = plots.maps(fine, "max_shear", region=(19.7, 20.3, 39.8, 40.2))
    assert (figure.pixels()[:, -10:] == 255).all()


@pytest.mark.parametrize("centre", [(20, 40), (180, -45), (30, 85)])
def test_arrows_and_ellipses_point_the_right_way_on_the_map(velocities, centre):
    stations = carry(velocities, centre)
    ones = np.ones(stations.sizes["station"])
    stations = stations.assign(ve=("station", 3 * ones), vn=("station", 3 * ones), se=("station", ones))
    figure = plots.velocities(stations.assign(sn=stations.se, corr=0.6 * stations.se), thin=False)
    (arrows,), (ellipses,) = layer(figure, Quiver), layer(figure, EllipseCollection)
    crs, lon, lat = figure.panels[0].axes.projection, stations.lon.values, stations.lat.values
    ahead = crs.transform_points(crs.as_geodetic(), lon + 1e-4 / np.cos(np.radians(lat)), lat + 1e-4)
    expected = np.degrees(np.arctan2(ahead[:, 1] - arrows.Y, ahead[:, 0] - arrows.X))
    assert_allclose(np.degrees(np.arctan2(arrows.V, arrows.U)), expected, atol=0.2)
    assert_allclose(np.sin(np.radians(ellipses.get_angles() - expected)), 0, atol=0.004)
    per_mm = np.hypot(arrows.U, arrows.V) / np.hypot(3, 3)
    assert_allclose(ellipses.get_widths() / 2 / per_mm, 2.4477 * np.sqrt(1.6), rtol=1e-4)
    assert "mm/yr, 95% ellipses" in words(figure)


def test_the_extension_bar_lies_along_e1(grid):
    uniform = grid.assign(e1=grid.e1 * 0 + 100, e2=grid.e2 * 0 - 50, e1_azimuth=grid.e1 * 0 + 30)
    *_, extension, shortening = layer(plots.maps(uniform, principal_axes=True), LineCollection)
    (long,), (short,) = (np.diff(bars.get_segments()[0], axis=0) for bars in (extension, shortening))
    assert np.degrees(np.arctan2(*long)) % 180 == pytest.approx(30)
    assert_allclose([long @ short / (long @ long), np.hypot(*short) / np.hypot(*long)], [0, 0.5], atol=1e-9)


def test_a_reused_figure_equals_a_new_one(grid, velocities):
    earlier = plots.maps(grid, "rotation", arrows=velocities, principal_axes=True)
    earlier.png()
    assert plots.maps(grid, "max_shear", log=True, reuse=earlier) is earlier
    assert earlier.png() == plots.maps(grid, "max_shear", log=True).png()


def test_every_figure_of_synthetic_data_says_so():
    field = sk.Abic(knot_spacing=60).fit(sk.datasets.load("japan-synthetic"))
    figures = [
        plots.maps(field.grid(step=0.5)),
        plots.velocities(field.velocities),
        plots.residuals(field.residuals()),
        plots.histograms(field.residuals(), "ve_residual"),
        plots.sections(field.profile((133, 32), (133, 36)), stations=field.velocities),
        plots.abic_curves(field.abic_curve()),
    ]
    assert all("Synthetic data" in words(figure) for figure in figures)


def test_real_data_keep_their_credit_beside_synthetic_data(grid):
    both = {"real": grid.assign_attrs(references="A survey"), "made": grid.assign_attrs(synthetic="Made up.")}
    assert "Includes synthetic data. Real data: A survey" in words(plots.maps(both))


def test_overlays_are_drawn(real_data):
    grid = sk.datasets.truth("japan-synthetic").grid(step=(1, 1.2))
    figure = plots.maps(grid, overlays=["faults", "plate_boundaries", "volcanoes"])
    assert all(len(lines.get_segments()) > 3 for lines in layer(figure, LineCollection)[2:])
    assert len(figure.panels[0].axes.lines[0].get_xdata()) > 100


def test_a_title_is_text_and_never_mathematics(grid):
    assert r"$\broken{ $" in words(plots.maps({r"$\broken{ $": grid}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantity": "dilation"}, "Did you mean 'dilatation'"),
        ({"limit": -3}, "`limit`"),
        ({"overlays": "fault"}, "overlay"),
    ],
)
def test_mistakes_are_named(grid, options, message):
    with pytest.raises(sk.InputError, match=message):
        plots.maps(grid, **options)


def test_a_legend_has_one_column_of_symbols_and_one_of_labels(velocities):
    figure = plots.velocities(velocities, legend="upper left")
    panel = figure.panels[0]
    panel.points(velocities.lon, velocities.lat, "large", markersize=7)
    panel.points(velocities.lon, velocities.lat, "small")
    panel.lines([], "line")
    figure.pixels()
    (legend,) = panel.axes.findobj(AnchoredOffsetbox)
    symbols = [box.get_children()[0].get_window_extent() for box in legend.findobj(AuxTransformBox)]
    labels = [text.get_window_extent() for text in legend.findobj(Text)]
    assert len(symbols) == len(labels) == 5  # with the scales of arrows and of distance
    assert np.ptp([box.x0 + box.width / 2 for box in symbols]) < 1
    assert np.ptp([box.x0 for box in labels]) < 1
