"""However a history is sorted, cut or transposed, each patch is saved and drawn where it is."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import PolyCollection
from matplotlib.quiver import Quiver

import strainkit as sk
from strainkit import batch, plots
from strainkit.data.history import as_history
from strainkit.data.patches import Patches
from tests.helpers import as_triangles

STORED = Path(__file__).parents[1] / "stored" / "additions"
DATES = np.arange("2010-12-30", "2011-01-03", dtype="datetime64[D]").astype("datetime64[ns]")
PLANES = {
    "dipping": sk.Fault(lon=179.8, lat=52, depth=3, length=80, width=45, strike=70, dip=25, patch_size=15),
    "vertical": sk.Fault(lon=30, lat=40, depth=0, length=60, width=30, strike=280, dip=90, patch_size=15),
}
FAULTS = PLANES | {f"{name} mesh": sk.MeshFault(as_triangles(plane)) for name, plane in PLANES.items()}
PER_DATE = 1000


def numbered(fault):
    """A history whose slip is the number of the patch, plus a thousand for each date."""
    slip = np.arange(fault.area.size) + PER_DATE * np.arange(1.0, len(DATES) + 1)[:, None]
    values = {"slip": slip, "strike_slip": slip, "dip_slip": 0 * slip, "moment": slip.sum(axis=1)}
    values |= {"slip_rate": slip, "moment_rate": values["moment"]}
    return as_history(fault, DATES, values, rake=0.0)


def true_corners(fault):
    if isinstance(fault, sk.MeshFault):
        return fault.corners
    down, along = fault.edges
    nodes = np.stack(fault.locate(down[:, None], along), axis=-1)
    return np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2).reshape(
        -1, 4, 3
    )


@st.composite
def selections(draw):
    name = draw(st.sampled_from(sorted(FAULTS)))
    history = numbered(FAULTS[name])
    for dim in history.slip.dims:
        index = st.integers(0, history.sizes[dim] - 1)
        history = history.isel({dim: draw(index | st.lists(index, min_size=1, unique=True))})
    history = history.transpose(*draw(st.permutations(list(history.dims))))
    if "time" not in history.dims and draw(st.booleans()):
        history = history.drop_vars("time")
    return name, history


def latest_slip(history):
    slip = history.slip.max("time") if "time" in history.dims else history.slip
    return np.sort(slip.values.ravel())


def polygons(figure):
    """The corners of each coloured patch, by its value."""
    cells = next(
        each
        for each in figure.axes[0].collections
        if type(each) is PolyCollection and each.get_array() is not None
    )
    return {
        value: path.vertices[:-1] for value, path in zip(cells.get_array(), cells.get_paths(), strict=True)
    }


def assert_same_places(found, expected):
    difference = np.asarray(found) - expected
    difference[..., 0] = (difference[..., 0] + 180) % 360 - 180
    np.testing.assert_allclose(difference, 0, atol=1e-4)


@settings(max_examples=30, deadline=None)
@given(selections())
def test_each_patch_is_saved_where_it_is(tmp_path_factory, selection):
    (name, history), folder = selection, tmp_path_factory.mktemp("patches")
    corners, history = true_corners(FAULTS[name]), sk.load(sk.save(history, folder / "slip.nc"))

    features = json.loads(sk.save(history, folder / "slip.geojson").read_text())["features"]
    assert sorted(each["properties"]["slip"] for each in features) == latest_slip(history).tolist()
    for each in features:
        ring = np.array(each["geometry"]["coordinates"][0][:-1]) / [1, 1, -1000]
        assert_same_places(ring, corners[int(each["properties"]["slip"]) % PER_DATE])

    segments = sk.save(history, folder / "slip.gmt").read_text().split("> -Z")[1:]
    assert len(segments) == len(features)
    for value, *rows in map(str.splitlines, segments):
        assert_same_places(np.loadtxt(rows)[:-1], corners[int(value) % PER_DATE])


@pytest.fixture(scope="module")
def whole_figures():
    """For each fault: a map to draw on, and the patches of the whole history from above and face on."""
    figures = {}
    for name, fault in FAULTS.items():
        lon, lat = fault.corners[0, 0, :2] if "mesh" in name else (fault.lon, fault.lat)
        region = lon - 2, lon + 2, lat - 1, lat + 1
        figure = plots.slip_maps(numbered(fault), region=region)
        figures[name] = figure, region, polygons(figure), polygons(plots.fault_planes(numbered(fault)))
    return figures


@settings(max_examples=20, deadline=None)
@given(selections())
def test_each_patch_is_drawn_where_it_is(whole_figures, selection):
    name, history = selection
    figure, region, from_above, face_on = whole_figures[name]
    drawn = (
        polygons(plots.slip_maps(history, region=region, reuse=figure)),
        polygons(plots.fault_planes(history)),
    )
    for found, whole in zip(drawn, (from_above, face_on), strict=True):
        assert sorted(found) == latest_slip(history).tolist()
        for value, corners in found.items():
            expected = whole[value % PER_DATE + PER_DATE * len(DATES)]
            np.testing.assert_allclose(corners, expected, atol=0.02 * np.ptp(expected, axis=0).max())


@pytest.mark.parametrize("name", ["dipping", "dipping mesh"])
def test_a_whole_history_is_drawn_on_its_fault(whole_figures, name):
    figure, _, from_above, face_on = whole_figures[name]
    for patch, corners in enumerate(true_corners(FAULTS[name])):
        expected = figure.panels[0]._map.project(corners[:, 0], corners[:, 1])
        np.testing.assert_allclose(from_above[patch + PER_DATE * len(DATES)], expected, atol=1)
    everywhere = np.vstack(list(face_on.values()))
    np.testing.assert_allclose([everywhere.min(axis=0), everywhere.max(axis=0)], [[0, 0], [80, 45]], atol=0.3)


def test_a_vertical_mesh_keeps_its_strike_and_its_arrows_in_any_order():
    history = numbered(FAULTS["vertical mesh"])
    backwards = history.isel(patch=slice(None, None, -1))
    np.testing.assert_array_equal(Patches(backwards).strike, Patches(history).strike[::-1])
    first, second = (
        next(each for each in plots.slip_maps(one).axes[0].collections if isinstance(each, Quiver))
        for one in (history, backwards)
    )
    np.testing.assert_allclose([first.U, first.V], [second.U, second.V])


@pytest.mark.parametrize("name", FAULTS)
def test_the_upper_edge_is_the_shallowest(name):
    patches = Patches(FAULTS[name])
    upper, others = (patches.corners.depth.ravel()[sides] for sides in patches.rim)
    down, along = PLANES[name.removesuffix(" mesh")].shape
    assert (len(upper), len(others)) == (along, along + 2 * down)
    np.testing.assert_allclose(upper, patches.corners.depth.min(), atol=1e-9)


@pytest.mark.parametrize("name", ["dipping", "dipping mesh"])
def test_graphs_do_not_depend_on_the_order(name):
    history = numbered(FAULTS[name])
    shuffled = history.isel(dict.fromkeys(history.slip.dims, slice(None, None, -1))).transpose()
    curves = (plots.through_time(each, "slip", at=(21, 9)).axes[0].lines[0] for each in (history, shuffled))
    np.testing.assert_array_equal(*(curve.get_xydata() for curve in curves))
    images = (plots.along_strike(each).axes[1].collections[0].get_array() for each in (history, shuffled))
    np.testing.assert_array_equal(*images)


def test_a_shuffled_search_has_the_same_summary_and_figures():
    search = sk.load(STORED / "search_on_a_plane.nc")
    backwards = slice(None, None, -1)
    shuffled = search.isel(time=backwards, component=backwards, down_dip=backwards).transpose()
    assert batch.slip_summary(shuffled) == batch.slip_summary(search)
    for draw in plots.event_maps, lambda each: plots.station_map(each, motion=True):
        first, second = (draw(each).pixels().astype(float) for each in (search, shuffled))
        # Only the shading at the edges of lines, which depends on the order in which they are drawn, may differ.
        assert np.mean(np.abs(first - second) > 128) < 1e-4
    assert len(sk.slip_events(search.isel(time=0, drop=True))) == search.sizes["event"]


def test_what_needs_dates_or_patches_says_so(tmp_path):
    history = numbered(FAULTS["dipping mesh"])
    for draw in plots.through_time, plots.along_strike:
        with pytest.raises(sk.InputError, match="two dates or more"):
            draw(history.isel(time=-1))
    with pytest.raises(sk.InputError, match="no dates"):
        plots.slip_maps(history.isel(time=-1, drop=True), days="2011-01-01")
    with pytest.raises(sk.InputError, match="no patch"):
        plots.slip_maps(history.isel(patch=[]))
    with pytest.raises(sk.InputError, match="lost its triangles"):
        sk.save(history[["slip"]], tmp_path / "slip.gmt")


@pytest.mark.parametrize("file", ["reordered_plane.nc", "one_day.nc"])
def test_a_plane_that_was_stored_as_an_attribute_gets_its_coordinates(file, tmp_path):
    as_stored, history = xr.load_dataset(STORED / file, engine="h5netcdf"), sk.load(STORED / file)
    assert "patch_length" not in as_stored
    fault = sk.Fault(**json.loads(history.attrs.pop("fault")))
    np.testing.assert_allclose(history.area, fault.patch_area)
    for each in as_stored, history:
        last = each.isel(time=-1, missing_dims="ignore")
        peak = last.isel(last.slip.argmax(...))
        features = json.loads(sk.save(each, tmp_path / "slip.geojson").read_text())["features"]
        ring = max(features, key=lambda feature: feature["properties"]["slip"])["geometry"]["coordinates"][0]
        middle = np.mean(ring[:-1], axis=0) / [1, 1, -1000]
        np.testing.assert_allclose(middle, fault.locate(peak.down_dip, peak.along_strike), atol=1e-3)
