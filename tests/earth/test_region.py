import numpy as np
import pytest

from strainkit.earth.region import enclosing_region

AROUND = np.arange(0.0, 360, 45)


@pytest.mark.parametrize(
    ("lon", "lat", "region"),
    [
        (AROUND, np.linspace(-88.65, -89.9, 8), (-180, 180, -90, -88.6)),
        (AROUND, np.linspace(71, 85, 8), (-180, 180, 70, 90)),
        (np.array([171.2, -171.2]), np.array([-40.5, -30.5]), (171, 189, -41, -30)),
        (np.array([170.2, -160.2]), np.array([-40.5, -30.5]), (170, 200, -42, -30)),
        (np.arange(0.0, 360, 10), np.linspace(-50, 60, 36), (-180, 180, -90, 90)),
    ],
)
def test_the_box_around_a_pole_the_180th_meridian_and_the_globe(lon, lat, region):
    assert enclosing_region(lon, lat) == region
