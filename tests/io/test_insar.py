import h5py
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import values

pytestmark = pytest.mark.filterwarnings("ignore:Reading")
LOOK = ["look_east", "look_north", "look_up"]
LON, LAT = np.meshgrid(30.05 + 0.1 * np.arange(6), 40.45 - 0.1 * np.arange(5))
LOS = np.arange(30.0).reshape(5, 6) - 10.5
ASCENDING = [-0.6156, -0.1308, 0.7771]  # a heading of -12° and an incidence of 39°
CORNER = rasterio.Affine(0.1, 0, 30, 0, -0.1, 40.5)


def geotiff(path, values, transform=CORNER, crs="EPSG:4326"):
    path.parent.mkdir(exist_ok=True)
    size = {"height": values.shape[0], "width": values.shape[1], "count": 1}
    with rasterio.open(path, "w", "GTiff", dtype="float32", crs=crs, transform=transform, **size) as image:
        image.write(values.astype("f4"), 1)
    return path


def frame(folder, names=("vel.geo.tif", "E.geo.tif", "N.geo.tif", "U.geo.tif"), sign=1):
    for name, layer in zip(
        names, [LOS, *(np.full(LOS.shape, sign * each) for each in ASCENDING)], strict=True
    ):
        geotiff(folder / name, layer)
    return folder


def mintpy(path, layers, **attributes):
    with h5py.File(path, "w") as file:
        file.update(layers)
        file.attrs.update({"FILE_TYPE": "velocity", "UNIT": "m/year", **attributes})
    return path


def check(track, look=ASCENDING):
    assert_allclose(values(track, ["lon", "lat", "los"]), [LON.ravel(), LAT.ravel(), LOS.ravel()], atol=1e-5)
    assert_allclose(values(track, LOOK).T, [look] * 30, atol=1e-4)


@pytest.mark.parametrize("inside", ["", "vel.geo.tif"])
def test_a_licsbas_folder_or_its_velocity_file(inside, tmp_path):
    with pytest.warns(sk.InputWarning, match=r"towards the satellite.*mm/yr was assumed"):
        check(track := sk.read_insar(frame(tmp_path / "014A") / inside))
    assert track.source == "014A"


def test_comet_frames_in_one_folder_keep_their_own_geometry(tmp_path):
    for name, sign in ("014A_04939_131313", 1), ("094D_04913_101213", np.nan):
        frame(
            tmp_path, [f"{name}.{end}.tif" for end in ("vel_filt.mskd.geo", "geo.E", "geo.N", "geo.U")], sign
        )
    check(sk.read_insar(tmp_path / "014A_04939_131313.vel_filt.mskd.geo.tif"))
    with pytest.raises(sk.InputError, match="2 velocity files"):
        sk.read_insar(tmp_path)


def test_the_mask_and_the_sigmas_are_used_and_reversed_look_vectors_turned(tmp_path):
    frame(tmp_path, sign=-1)
    geotiff(tmp_path / "mask.geo.tif", LOS > 0)
    geotiff(tmp_path / "vstd.geo.tif", LOS / 10)
    track = sk.read_insar(tmp_path, units="cm/yr")
    assert_allclose(values(track, ["los", "sigma"]), [10 * LOS[LOS > 0], LOS[LOS > 0]], rtol=1e-6)
    assert "reversed the look vectors" in track.notes
    assert_allclose(track.look_up, ASCENDING[2], atol=1e-6)


def test_a_projected_geotiff(tmp_path):
    path = geotiff(tmp_path / "los.tif", LOS, rasterio.Affine(1000, 0, 499_500, 0, -1000, 500), "EPSG:32636")
    assert_allclose(values(sk.read_insar(path, -12, 39), ["lon", "lat"])[:, 0], [33, 0], atol=1e-9)


def test_a_grid_of_gmt_with_heading_and_incidence(tmp_path, program):
    pd.DataFrame({"x": LON.ravel(), "y": LAT.ravel(), "z": LOS.ravel() / 1000}).to_csv(
        tmp_path / "xyz", header=False, index=False
    )
    program("gmt", "xyz2grd", "xyz", "-R30/30.6/40/40.5", "-I0.1", "-r", "-Gvel.grd")
    check(track := sk.read_insar(tmp_path / "vel.grd", heading=-12, incidence=39))
    assert "m/yr was assumed" in track.notes
    with pytest.raises(sk.InputError, match=r"no viewing geometry. Give `heading` and `incidence`"):
        sk.read_insar(tmp_path / "vel.grd")
    with pytest.raises(sk.InputError, match="degrees from the vertical"):
        sk.read_insar(tmp_path / "vel.grd", -12, 0.68)


def test_mintpy_with_and_without_its_geometry_file(tmp_path):
    place = {"X_FIRST": "30", "Y_FIRST": "40.5", "X_STEP": "0.1", "Y_STEP": "-0.1"}
    path = mintpy(
        tmp_path / "velocity.h5",
        {"velocity": LOS / 1000},
        **place,
        HEADING="-168",
        incidenceAngle="39",
        azimuthAngle="-10",
    )
    check(sk.read_insar(path), [0.6156, -0.1308, 0.7771])
    (tmp_path / "inputs").mkdir()
    mintpy(
        tmp_path / "inputs/geometryGeo.h5", {"incidenceAngle": 39 + 0 * LOS, "azimuthAngle": 102 + 0 * LOS}
    )
    check(sk.read_insar(tmp_path))


def test_mintpy_in_radar_coordinates(tmp_path):
    path = mintpy(tmp_path / "velocity.h5", {"velocity": LOS / 1000})
    with pytest.raises(sk.InputError, match="radar coordinates"):
        sk.read_insar(path, -12, 39)
    mintpy(tmp_path / "geometryRadar.h5", {"longitude": LON, "latitude": LAT})
    check(sk.read_insar(path, -12, 39))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", [LON, LAT, LOS, *ASCENDING]),
        ("", [LON, LAT, LOS, 1.5, *ASCENDING]),
        ("", [LON, LAT, LOS, *ASCENDING, 1.5]),
        ("lat,lon,velocity (m/yr),e,n,u", [LAT, LON, LOS / 1000, *ASCENDING]),
        ("Longitude,Latitude,incidence,heading,mean_velocity,mean_velocity_std", [LON, LAT, 39, -12, LOS, 1]),
    ],
)
def test_tables_of_points(header, columns, tmp_path):
    rows = np.reshape(np.broadcast_arrays(*columns), (len(columns), -1)).T
    np.savetxt(tmp_path / "points.txt", rows, "%.6f", ",", header=header, comments="")
    check(sk.read_insar(tmp_path / "points.txt"))


def test_what_cannot_be_read_says_why(tmp_path):
    def refused(message, path=tmp_path):
        with pytest.raises(sk.InputError, match=message):
            sk.read_insar(path)

    refused("no file of velocities")
    refused("no such file", tmp_path / "absent.tif")
    frame(tmp_path / "one")
    refused("holds 1 track .one.. Read each")
    frame(tmp_path)
    geotiff(tmp_path / "mask.geo.tif", 0 * LOS)
    refused("every pixel is masked")
    geotiff(tmp_path / "mask.geo.tif", LOS[:4])
    refused("unequal shapes: mask.geo.tif is 4 by 6, and the velocities are 5 by 6")
    geotiff(tmp_path / "mask.geo.tif", LOS, rasterio.Affine(0.1, 0, 31, 0, -0.1, 40.5))
    refused("another area")
    (tmp_path / "mask.geo.tif").write_bytes((tmp_path / "vel.geo.tif").read_bytes()[:60])
    refused("not a whole GeoTIFF")


def test_a_track_is_saved_and_opened(tmp_path):
    track = sk.read_insar(frame(tmp_path))
    xr.testing.assert_identical(sk.load(sk.save(track, tmp_path / "track.nc")), track)


def test_the_real_frames(real_data):
    tracks = sk.datasets.load("anatolia_insar")
    assert [each.source[3] for each in tracks] == list("AADD")
    assert [bool(each.look_east.mean() < -0.5) for each in tracks] == [True, True, False, False]
    assert all(25_000 < each.sizes["pixel"] < 50_000 for each in tracks)
