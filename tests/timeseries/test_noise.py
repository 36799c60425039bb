import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.datasets.synthetic.raw import raw_errors
from strainkit.numerics import innovations
from strainkit.timeseries.noise import Noise, steady_terms
from strainkit.timeseries.record import Record

NAME = "subduction-synthetic"


@pytest.fixture(scope="module")
def learned():
    series = sk.datasets.load(NAME)
    days, jumps = np.arange(series.sizes["time"]), np.zeros(series.displacement.shape[:2], bool)
    errors = raw_errors(
        days, series.lon.values, series.lat.values, np.random.default_rng(0), offsets_per_year=0
    )
    jumps[[300, 1000], [2, 7]] = True
    errors += 20 * np.cumsum(jumps, axis=0)[..., None]
    record = Record.of(series.assign(displacement=series.displacement.copy(data=errors)), jumps)
    return record, Noise.learned(record, record.means, with_noisy_periods=True)


def test_the_innovations_are_those_of_the_dense_covariance():
    random, count, decay = np.random.default_rng(0), 25, 0.8
    white, values = random.uniform(0.5, 2, (count, 1)), random.normal(size=(count, 1))
    white[[3, 10, 11]] = np.inf
    gains = innovations.gains(white, np.full((count, 1), 0.3), np.full((count, 1), 0.05), decay)
    epochs, seen = np.arange(count), np.isfinite(white[:, 0])
    covariance = 0.3 / (1 - decay**2) * decay ** abs(epochs - epochs[:, None])
    covariance += 0.05 * (np.minimum.outer(epochs, epochs) + 1) + np.diag(white[:, 0])
    expected = np.linalg.solve(np.linalg.cholesky(covariance[np.ix_(seen, seen)]), values[seen])
    assert_allclose(innovations.whitened(values[None], *gains, decay)[0, seen], expected)


def test_the_transpose_is_the_transpose(learned):
    record, noise = learned
    a, b = np.random.default_rng(0).normal(size=(2, *record.means.shape))
    assert np.sum(noise.whiten(a) * b) == pytest.approx(np.sum(a * noise.transpose(b)))


def test_whitened_noise_is_white_between_series_and_through_time(learned):
    record, noise = learned
    white = noise.whiten(record.means)
    assert white[np.isfinite(record.variance)].std() == pytest.approx(1, abs=0.1)
    assert abs(np.mean(white[1:] * white[:-1])) < 0.1
    pairs = np.triu_indices(white.shape[1], 1)
    before, after = (np.corrcoef(each.T)[pairs] for each in (np.diff(record.means, axis=0), white))
    assert np.sqrt(np.mean(after**2)) < 1.5 / np.sqrt(len(white)) < np.sqrt(np.mean(before**2))


def test_levels_trends_and_offsets_do_not_show(learned):
    record, noise = learned
    steady = 1000 + 30 * steady_terms(record.centres)[:, :1] + 20 * np.cumsum(record.breaks, axis=0)
    assert abs(noise.whiten(steady)).max() < 0.2
