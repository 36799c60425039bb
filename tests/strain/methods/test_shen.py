import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import CENTRE, network, place, values, with_field
from tests.strain.methods.literal import LOCAL, local_fit


def test_matches_weighted_least_squares(velocities):
    result = sk.Shen(smoothing_distance=25, origin=CENTRE).fit(velocities).predict(*CENTRE)
    mean, covariance = local_fit(velocities, lambda x, y: np.exp(-(x**2 + y**2) / 25**2))
    assert_allclose(values(result, LOCAL)[:, 0], mean, atol=1e-6)
    assert_allclose(values(result, [f"{name}_std" for name in LOCAL])[:, 0], np.sqrt(np.diag(covariance)))
    assert_allclose(result["corr"], covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))


def test_the_default_distance_follows_the_station_spacing():
    wide, narrow = (sk.Shen().fit(with_field(network(100, half_width=km))).summary for km in (200, 2))
    assert wide["smoothing_distance"] == pytest.approx(100 * narrow["smoothing_distance"], rel=0.1)


def test_where_too_little_weight_holds_the_gradient_its_sigma_says_so(velocities):
    result = sk.Shen(smoothing_distance=8).fit(velocities).predict(*place([0, 125], 0))
    assert result.exx_std[1] > 100 * result.exx_std[0]
