import gzip

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import strainkit as sk
from strainkit.data.variables import REASONS
from tests.helpers import CENTRE, EARTH, network, place, values, with_field
from tests.strain.methods.literal import LOCAL, local_fit, on_plane

TABLES = {
    "gauss_voronoi_wt24_0p1deg.txt.gz": ("gaussian", "voronoi", 24),
    "gauss_voronoi_wt24_creep_0p1deg.txt.gz": ("gaussian", "voronoi", 24),
    "gauss_azimuth_wt24_0p1deg.txt.gz": ("gaussian", "azimuth", 24),
    "quad_azimuth_wt6_0p1deg.txt.gz": ("quadratic", "azimuth", 6),
    "quad_voronoi_wt3_0p1deg.txt.gz": ("quadratic", "voronoi", 3),
    "gauss_voronoi_wt24_creep_0p5deg.txt": ("gaussian", "voronoi", 24),
}
VELOCITY = ["ve", "ve_std", "vn", "vn_std", "corr"]
RATES = ["rotation", "exx", "exy", "eyy", "e1", "e2", "max_shear", "e1_azimuth", "dilatation"]
SEARCH = ["smoothing_distance", "weight", "chi_square", "station_count"]


@pytest.fixture(scope="module")
def cmm4(real_data):
    return sk.read_velocities(real_data / "southern_california/velh.cmm4", format="visr", units="mm/yr")


def assert_matches(result, rows, names):
    solved = np.array(["index" not in row for row in rows])
    assert_allclose(np.array([row[:2] for row in rows], float).T, [result.lon, result.lat], atol=1e-3)
    assert_array_equal(
        result.reason, [0 if ok else int(row[-1]) for row, ok in zip(rows, solved, strict=True)]
    )
    table = np.array([row[2:] for row in rows if "index" not in row], float)
    for name, expected in zip(names, table.T, strict=True):
        error = result[name].values[solved] * (-1 if name == "rotation" else 1) - expected
        if name == "e1_azimuth":
            error = (error + 45 + 90) % 180 - 90
        assert np.all(np.abs(error) <= np.maximum(0.01 * np.abs(expected), 0.06)), name


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("table", TABLES)
def test_matches_the_original_programs_grids(shared, cmm4, table):
    kernel, coverage, threshold = TABLES[table]
    method = sk.Visr(
        match_original=True,
        region=(-122.5, -114, 32, 37.5),
        kernel=kernel,
        coverage=coverage,
        weight_threshold=threshold,
        barriers=sk.datasets.overlay("creeping_segment") if "creep" in table else (),
    )
    grid = method.fit(cmm4).grid(step=0.1 if "0p1deg" in table else 0.5)
    with (gzip.open if table.endswith(".gz") else open)(shared / "reference/visr" / table, "rt") as file:
        rows = [line.split() for line in file][2:]
    names = [*VELOCITY, *(name + twin for name in RATES for twin in ("", "_std")), *SEARCH]
    assert_matches(grid.stack(node=["lat", "lon"]), rows, names)


@pytest.mark.filterwarnings("ignore:Left out")
def test_matches_the_original_programs_velocities_at_sites(shared, cmm4):
    text = (shared / "reference/visr/velocity_gauss_voronoi_wt12_creep_sites.txt").read_text()
    rows = [line.split()[1:] for line in text.splitlines()[1:]]
    lon, lat = np.array([row[:2] for row in rows], float).T
    method = sk.Visr(
        match_original=True,
        region=(lon.min(), lon.max(), lat.min(), lat.max()),
        weight_threshold=12,
        distance_range=(10, 100),
        barriers=sk.datasets.overlay("creeping_segment"),
    )
    assert_matches(method.fit(cmm4).predict(lon, lat), rows, [*VELOCITY, *SEARCH])


def voronoi_areas(x, y):
    """Section 2 of the paper, with GEOS's cells."""
    points = np.column_stack([x, y])
    cells = shapely.voronoi_polygons(
        shapely.MultiPoint(points), extend_to=shapely.box(-1e5, -1e5, 1e5, 1e5)
    ).geoms
    area = np.array([next(cell.area for cell in cells if cell.contains(shapely.Point(p))) for p in points])
    circle = np.pi * np.sort(cdist(points, points), axis=1)[:, 1:7].mean(axis=1) ** 2
    return np.where(area > 2 * circle, circle, area)


def paper_weights(x, y, distance, kernel, coverage, visible=True):
    """G = L Z of equations 4 and 5."""
    ratio = np.hypot(x, y) / distance
    used = (ratio <= (2.15 if kernel == "gaussian" else 10) + 1e-9) & visible
    n, z = used.sum(), np.zeros(len(x))
    if coverage == "azimuth":
        order = np.flatnonzero(used)[np.argsort(np.arctan2(y, x)[used])]
        angle = np.arctan2(y, x)[order]
        z[order] = n * ((np.roll(angle, -1) - np.roll(angle, 1)) % (2 * np.pi)) / (4 * np.pi)
    else:
        area = voronoi_areas(x, y)[used] if coverage == "voronoi" else np.ones(n)
        z[used] = n * area / area.sum()
    return z * (np.exp(-(ratio**2)) if kernel == "gaussian" else 1 / (1 + ratio**2))


@pytest.mark.parametrize("kernel", ["gaussian", "quadratic"])
@pytest.mark.parametrize("coverage", ["voronoi", "azimuth", "none"])
def test_follows_the_paper(velocities, kernel, coverage):
    method = sk.Visr(kernel=kernel, coverage=coverage, weight_threshold=12, origin=CENTRE)
    result = method.fit(velocities).predict(*CENTRE).isel(point=0)
    distance, (x, y, *_) = float(result.smoothing_distance), on_plane(velocities)
    weights = paper_weights(x, y, distance, kernel, coverage)
    assert result.weight == pytest.approx(2 * weights.sum())
    assert result.station_count == np.count_nonzero(weights)
    assert 2 * paper_weights(x, y, distance * 0.9999, kernel, coverage).sum() < 12 <= result.weight + 1e-6
    mean, covariance = local_fit(velocities, lambda x, y: weights)
    assert_allclose(values(result, LOCAL), mean, atol=1e-5)
    assert_allclose(
        values(result, [f"{name}_std" for name in LOCAL]), np.sqrt(np.diag(covariance)), rtol=1e-6
    )


@pytest.mark.parametrize("kernel", ["gaussian", "quadratic"])
@pytest.mark.parametrize("coverage", ["azimuth", "none"])
def test_no_shorter_trial_distance_reaches_the_threshold(velocities, kernel, coverage):
    points = np.random.default_rng(0).uniform(-120, 120, (2, 40))
    lon, lat = place(*points)
    result = sk.Visr(kernel=kernel, coverage=coverage, origin=CENTRE).fit(velocities).predict(lon, lat)
    x, y, *_ = on_plane(velocities)
    points *= 2 / (1 + np.sqrt(1 + (points**2).sum(axis=0) / EARTH**2))  # from gnomonic to stereographic
    for (east, north), found, weight in zip(points.T, *values(result, SEARCH[:2]), strict=True):
        *shorter, last = (
            2 * paper_weights(x - east, y - north, distance, kernel, coverage).sum()
            for distance in [*np.arange(1, found), found]
        )
        assert max(shorter) < 24
        assert last == pytest.approx(weight, rel=1e-9)


@pytest.mark.parametrize("match_original", [False, True])
@pytest.mark.parametrize("coverage", ["voronoi", "azimuth"])
def test_a_points_value_does_not_depend_on_the_one_before(velocities, coverage, match_original):
    field = sk.Visr(coverage=coverage, match_original=match_original).fit(velocities)
    lon, lat = place(*np.mgrid[-150:150:30j, -150:150:30j].reshape(2, -1))
    order, names = np.random.default_rng(0).permutation(len(lon)), [*LOCAL, *SEARCH, "reason"]
    assert_allclose(
        values(field.predict(lon[order], lat[order]), names), values(field.predict(lon, lat), names)[:, order]
    )


def test_barriers_hide_the_stations_behind_them(velocities):
    corners = [[(-40, 10), (5, 15), (20, -5)], [(-15, -30), (-12, 0)], [(300, 0), (300, 50)]]
    barriers = [np.column_stack(place(*np.transpose(line))) for line in corners]
    result = sk.Visr(barriers=barriers, origin=CENTRE).fit(velocities).predict(*CENTRE).isel(point=0)
    x, y, *_ = on_plane(velocities)
    walls = shapely.MultiLineString(corners)
    visible = np.array(
        [not shapely.LineString([(0, 0), end]).intersects(walls) for end in zip(x, y, strict=True)]
    )
    weights = paper_weights(x, y, float(result.smoothing_distance), "gaussian", "voronoi", visible)
    assert_allclose(values(result, LOCAL), local_fit(velocities, lambda x, y: weights)[0], atol=1e-5)


def test_a_barrier_keeps_creep_from_looking_like_strain():
    table = network(300)
    creeping = table.assign(ve=0.0, vn=np.where(table.x > 0, -15.0, 15.0))
    fault = np.column_stack(place(0, np.linspace(-400, 400, 15)))
    beside = place([-5, 5], 0)
    assert np.all(sk.Visr().fit(creeping).predict(*beside).max_shear > 200)
    assert np.all(sk.Visr(barriers=fault).fit(creeping).predict(*beside).max_shear < 1)


def lines(*corners):
    """On the equator, where a block that moves north at one speed is very nearly rigid."""
    return [np.column_stack(place(*np.transpose(line), (0, 0))) for line in corners]


GAPS = {
    "a slit": [[(0, -400), (0, -0.25)], [(0, 0.25), (0, 400)]],
    "a step": [[(-0.2, -400), (-0.2, 1)], [(0.2, -1), (0.2, 400)]],
    "uneven dashes": [
        [(0, start), (0, end)] for start, end in [(-400, -3), (-2.9, -2), (2, 2.5), (2.6, 400)]
    ],
    "two broken strands": [[(x, 2 * side), (x, 400 * side)] for x in (-0.2, 0.2) for side in (-1, 1)],
    "a branch that stops short": [[(0, 0), (-400, 0)], [(0, 2), (0, 400)], [(0, 0), (0, -400)]],
    "a ring left open": [[(0, 1), (0, 400), (400, 400), (400, -400), (0, -400), (0, -1)]],
}


@pytest.mark.parametrize("gap", GAPS)
def test_no_slip_leaks_through_a_small_gap_between_barriers(gap):
    table = network(300, centre=(0, 0))
    blocks = table.assign(ve=0.0, vn=np.where(table.x > 0, 20.0, 0))[table.x.abs() > 0.2]
    points = place(*np.mgrid[-21:21:22j, -21:21:22j].reshape(2, -1), (0, 0))
    result = sk.Visr(barriers=lines(*GAPS[gap])).fit(blocks).predict(*points)
    assert np.all(result.second_invariant < 0.1)


@pytest.mark.parametrize(("gap", "match_original"), [(30, False), (3, True)])
def test_a_wide_gap_stays_open_and_so_does_any_in_the_original(gap, match_original):
    table = network(300, centre=(0, 0))
    barriers = lines([(0, -400), (0, -gap / 2)], [(0, gap / 2), (0, 400)])
    field = sk.Visr(barriers=barriers, match_original=match_original).fit(
        table.assign(ve=0.0, vn=np.where(table.x > 0, 20.0, 0))
    )
    assert field.predict(*place(1, 0, (0, 0))).max_shear > 100


@pytest.mark.parametrize(("width", "reason"), [(3, "collinear"), (40, "solved")])
def test_a_sliver_between_barriers_has_no_value(width, reason):
    table = network(300, centre=(0, 0))
    noise = np.random.default_rng(1).normal(size=(2, 300))
    blocks = table.assign(
        ve=table.se * noise[0], vn=10 * np.digitize(table.x, [-width / 2, width / 2]) + table.sn * noise[1]
    )
    field = sk.Visr(barriers=lines(*([(x, -400), (x, 400)] for x in (-width / 2, width / 2)))).fit(blocks)
    between, beside = (field.predict(*place(x, np.arange(-60, 61, 10), (0, 0))) for x in (0, width))
    assert {REASONS[code] for code in between.reason.values} == {reason}
    assert np.all(between.second_invariant < 20 if reason == "solved" else np.isnan(between.exx))
    assert np.all(beside.second_invariant < 20)


def test_it_says_why_a_point_has_no_value_or_no_support(velocities):
    fault = np.column_stack(place(0, np.array([0, 30])))
    result = sk.Visr(barriers=fault).fit(velocities).predict(*place([50, 0, 900, 110], 0))
    assert [REASONS[code] for code in result.reason.values] == [
        "solved",
        "on_a_barrier",
        "too_few_stations",
        "solved",
    ]
    assert_array_equal(result.supported, [True, False, False, False])


def test_the_sigma_floor_is_a_maximum():
    velocities = with_field(network(80))
    raised = velocities.assign(se=np.maximum(velocities.se, 0.45), sn=np.maximum(velocities.sn, 0.45))
    floored = sk.Visr(sigma_floor=0.45).fit(velocities).predict(*CENTRE)
    assert_allclose(floored.exy_std, sk.Visr().fit(raised).predict(*CENTRE).exy_std)


def test_the_drawn_cells_hold_their_stations_and_no_others(velocities):
    cells, circles = sk.Visr().fit(velocities).voronoi_cells()
    assert len(cells) + len(circles) == velocities.sizes["station"] > 2 * len(circles) > 0
    for cell in cells:
        assert (
            shapely.contains_xy(shapely.Polygon(cell), velocities.lon.values, velocities.lat.values).sum()
            == 1
        )


def test_a_long_barrier_follows_its_great_circle_on_any_plane():
    table = network(200)
    plates = table.assign(ve=0.0, vn=np.where(table.lon > 20, 10.0, 0))
    field = sk.Visr(origin=(28, 40), barriers=[(20, 20), (20, 60)]).fit(plates)
    assert field.predict([19.9, 20.1], [40, 40]).max_shear.max() < 3
