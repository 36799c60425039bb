"""Small networks and spherical geometry, written without the package's own."""

import numpy as np
import pandas as pd
import xarray as xr

import strainkit as sk

EARTH = 6371.0
CENTRE = (20.0, 40.0)
STRAIN = ["exx", "exy", "eyy"]
INVARIANTS = ["dilatation", "max_shear", "second_invariant", "e1", "e2"]


def axes(lon, lat):
    """East, north and up, as the rows of (..., 3, 3) matrices."""
    lam, phi = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    east = np.stack([-np.sin(lam), np.cos(lam), 0 * lam], -1)
    north = np.stack([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)], -1)
    return np.stack([east, north, np.cross(east, north)], -2)


def to_lon_lat(points):
    x, y, z = points.T
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def place(x, y, centre=CENTRE):
    """The points about x km east and y km north of `centre`."""
    x, y = np.broadcast_arrays(np.atleast_1d(x), y)
    return to_lon_lat(np.column_stack([x, y, np.full(len(x), EARTH)]) @ axes(*centre))


def network(count, half_width=100.0, seed=0, centre=CENTRE):
    random = np.random.default_rng(seed)
    x, y = random.uniform(-half_width, half_width, (2, count))
    lon, lat = place(x, y, centre)
    se, sn = random.uniform(0.2, 0.6, (2, count))
    corr = random.uniform(-0.4, 0.4, count)
    return pd.DataFrame({"x": x, "y": y, "lon": lon, "lat": lat, "se": se, "sn": sn, "corr": corr})


def with_field(table, seed=1):
    noise = np.random.default_rng(seed).normal(size=(2, len(table)))
    ve = 3 * np.sin(table.y / 60) + table.se * noise[0]
    vn = 8 * np.arctan((table.x + 0.3 * table.y) / 30) + table.sn * noise[1]
    return sk.as_velocities(table.assign(ve=ve, vn=vn))


def add_rigid_rotation(velocities, pole, rate):
    """`rate` is in degrees/Myr."""
    frame = axes(velocities.lon.values, velocities.lat.values)
    motion = np.cross(np.radians(rate) * axes(*pole)[2], EARTH * frame[:, 2])
    east, north, _ = np.einsum("nij,nj->in", frame, motion)
    return velocities.assign(ve=velocities.ve + east, vn=velocities.vn + north)


def carry_points(lon, lat, destination):
    return to_lon_lat(axes(lon, lat)[:, 2] @ axes(*CENTRE).T @ axes(*destination))


def carry(velocities, destination):
    """The network moved rigidly from CENTRE, its velocities and error ellipses with it."""
    lon, lat = carry_points(velocities.lon.values, velocities.lat.values, destination)
    moved = axes(velocities.lon.values, velocities.lat.values) @ axes(*CENTRE).T @ axes(*destination)
    turn = (axes(lon, lat) @ moved.mT)[:, :2, :2]
    ve, vn = np.einsum("nij,jn->in", turn, [velocities.ve, velocities.vn])
    spread = turn @ covariance_of(velocities) @ turn.mT
    se, sn = np.sqrt(spread[:, 0, 0]), np.sqrt(spread[:, 1, 1])
    corr = spread[:, 0, 1] / se / sn
    return sk.as_velocities({"lon": lon, "lat": lat, "ve": ve, "vn": vn, "se": se, "sn": sn, "corr": corr})


def covariance_of(velocities):
    se, sn, corr = (velocities[name].values for name in ("se", "sn", "corr"))
    return np.array([[se**2, corr * se * sn], [corr * se * sn, sn**2]]).transpose(2, 0, 1)


def strain_by_differences(field, lon, lat, step=1e-4):
    """exx, exy, eyy and rotation from a field's velocities, by the formulas of spherical coordinates."""
    here = field.predict(lon, lat)
    by_lon = field.predict(lon + step, lat)[["ve", "vn"]].drop_vars(["lon", "lat"])
    by_lon = by_lon - field.predict(lon - step, lat)[["ve", "vn"]].drop_vars(["lon", "lat"])
    by_lat = field.predict(lon, lat + step)[["ve", "vn"]].drop_vars(["lon", "lat"])
    by_lat = by_lat - field.predict(lon, lat - step)[["ve", "vn"]].drop_vars(["lon", "lat"])
    span, cos, tan = 2 * np.radians(step), np.cos(np.radians(lat)), np.tan(np.radians(lat))
    east_by_north, north_by_east = by_lat.ve / span, by_lon.vn / span / cos + here.ve * tan
    rates = [
        by_lon.ve / span / cos - here.vn * tan,
        (north_by_east + east_by_north) / 2,
        by_lat.vn / span,
        (north_by_east - east_by_north) / 2,
    ]
    return np.array(rates) * 1e3 / EARTH


def values(dataset, names):
    return np.array([dataset[name].values for name in names])


FAULT = sk.Fault(*CENTRE, depth=5, length=60, width=40, strike=0, dip=20, patch_size=10)


def as_triangles(plane):
    """The corners of two triangles for each patch."""
    nodes = np.stack(plane.locate(plane.edges[0][:, None], plane.edges[1]), axis=-1)
    a, b, c, d = nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)


def small_event():
    """40 days at 16 stations. A patch in the middle of FAULT thrusts at 8 mm/day over days 20 to 25."""
    random = np.random.default_rng(0)
    lon, lat = place(*np.mgrid[-5:45:4j, 0:60:4j].reshape(2, -1))
    down, along = np.meshgrid(*FAULT.centres, indexing="ij")
    patch = np.sin(np.pi * down / 40) * np.sin(np.pi * along / 60)
    motion = np.sum(FAULT.greens_functions(lon, lat)[:, :, 1] * patch, axis=(2, 3))
    moved = np.interp(range(40), [20, 25], [0, 40])[:, None, None] * motion + random.normal(size=(40, 1, 3))
    moved += 100 + random.normal(0, 0.5, moved.shape)
    table = pd.DataFrame(moved.reshape(-1, 3), columns=["east", "north", "up"]).assign(se=0.5, sn=0.5, su=0.5)
    places = {
        name: np.tile(each, 40)
        for name, each in (("lon", lon), ("lat", lat), ("station", list("ABCDEFGHIJKLMNOP")))
    }
    return table.assign(time=pd.date_range("2020-01-01", periods=40).repeat(16), **places)


def random_faults(seed, count=500):
    """Stations around a few locked faults and a deep chamber, and the true exx, exy, eyy at points among them."""
    random = np.random.default_rng(seed)
    angles, offsets = random.uniform(0, np.pi, 3), random.uniform(-120, 120, 3)
    depths, slips = random.uniform(8, 25, 3), random.uniform(-1, 1, (3, 2)) * (25, 8)
    chamber, swelling = random.uniform(-150, 150, 2) @ [1, 1j], random.uniform(-2e4, 2e4)

    def motion(z):
        total = swelling * (z - chamber) / (abs(z - chamber) ** 2 + 30**2) ** 1.5
        for angle, offset, depth, (along, across) in zip(angles, offsets, depths, slips, strict=True):
            distance = (z * np.exp(-1j * angle)).imag - offset
            total = total + (along + 1j * across) * np.exp(1j * angle) * np.arctan(distance / depth) / np.pi
        return total

    table, points = network(count, 200, seed, (0, 0)), random.uniform(-180, 180, (1500, 2)) @ [1, 1j]
    table[["se", "sn"]] *= random.uniform(0.5, 2)
    noise = random.normal(size=(2, count)) * [table.se, table.sn]
    velocity = motion(table.x.values + 1j * table.y.values) + [1, 1j] @ noise
    by_x, by_y = ((motion(points + step) - motion(points - step)) * 1e3 / 0.02 for step in (0.01, 0.01j))
    truth = np.array([by_x.real, (by_x.imag + by_y.real) / 2, by_y.imag])
    table = table.assign(ve=velocity.real, vn=velocity.imag, corr=0.0)
    return sk.as_velocities(table), place(points.real, points.imag, (0, 0)), truth


def locked_fault(x, y):
    """East and north velocity around a fault that runs east along y = 0."""
    return 7 * np.arctan(y / 15), 0 * x


def beside_a_locked_fault(count=15, seed=0):
    table, noise = network(count, 110, seed), np.random.default_rng(seed).normal(size=(2, count))
    ve, vn = locked_fault(table.x, table.y)
    return sk.as_velocities(table.assign(ve=ve + table.se * noise[0], vn=vn + table.sn * noise[1], corr=0.0))


def small_track(heading, seed=0, uplift=None, motion=locked_fault, side=22):
    """A track over 200 km, with a ramp, and noise of 0.5 mm/yr that is correlated over 40 km."""
    random = np.random.default_rng([seed, abs(heading)])
    x, y = np.mgrid[-100 : 100 : side * 1j, -100 : 100 : side * 1j].reshape(2, -1)
    bearing, tilt = np.radians(heading - 90), np.radians(38 + x / 20)  # the satellite is left of the track
    east, north, up = np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing), np.cos(tilt)
    covariance = 0.25 * np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / 40) + 0.01 * np.eye(len(x))
    los = np.linalg.cholesky(covariance) @ random.normal(size=len(x)) + 3 + 0.02 * x - 0.01 * y
    los += east * motion(x, y)[0] + north * motion(x, y)[1] + (up * uplift(x, y) if uplift else 0)
    columns = dict(zip(("lon", "lat"), place(x, y), strict=True))
    columns |= {"los": los, "look_east": east, "look_north": north, "look_up": up, "x": x, "y": y}
    return xr.Dataset(
        {name: ("pixel", each) for name, each in columns.items()}, attrs={"source": f"heading {heading}"}
    )


def dense_matrix(diagonals):
    matrix = np.zeros((diagonals.values.shape[1],) * 2)
    for offset, diagonal in zip(diagonals.offsets, diagonals.values, strict=True):
        index = np.arange(len(matrix) - offset)
        matrix[index + offset, index] = matrix[index, index + offset] = diagonal[index]
    return matrix
