"""The filter's regression, against generalised least squares with the covariance written out in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from strainkit.timeseries.regression import (
    FLICKER_DAYS,
    FLICKERS,
    LASTING,
    UNKNOWN,
    WALKS,
    WEATHER,
    Errors,
    Regression,
    Spectrum,
)

RANDOM = np.random.default_rng(0)
DAYS = np.sort(RANDOM.choice(900, 150, replace=False)).astype(float)
WHITE = np.where(RANDOM.random(150) < 0.1, np.inf, RANDOM.uniform(1, 3, 150))
SEEN = np.isfinite(WHITE)
ERRORS = Errors(DAYS, 1.5, WHITE, np.ones((150, 5)), np.zeros(150))
TERMS = np.column_stack([np.ones(150), DAYS / 365, np.sin(DAYS / 58)])
VALUES = TERMS @ [3, 10, 2] + RANDOM.normal(0, 2, 150)
PRIOR = np.array([UNKNOWN, UNKNOWN, 5])
SPECTRA = [Spectrum(), Spectrum(3, 0, 4, 0), Spectrum(10, 7, 0, 1)]


def covariance(spectrum):
    walk, lasting = WALKS[spectrum.walk], LASTING[spectrum.lasting]
    variances = FLICKERS[spectrum.flicker] * np.array([WEATHER[spectrum.weather], 1, 1, 1])
    variances[2] += (1 - lasting) * walk * FLICKER_DAYS[2] / 2
    days = DAYS[SEEN] - DAYS[0] + 1
    markov = np.exp(-np.abs(days[:, None] - days)[..., None] / FLICKER_DAYS) @ variances
    return 1.5**2 * (np.diag(WHITE[SEEN]) + markov + lasting * walk * np.minimum.outer(days, days))


def dense(spectrum, terms=TERMS, prior=PRIOR):
    """The coefficients, their covariance, and the restricted log-likelihood at the best scale."""
    weights, terms, values = np.linalg.inv(covariance(spectrum)), terms[SEEN], VALUES[SEEN]
    spread = np.linalg.inv(terms.T @ weights @ terms + np.diag(prior**-2.0))
    coefficients = spread @ terms.T @ weights @ values
    residual = values - terms @ coefficients
    misfit = residual @ weights @ residual + np.sum((coefficients / prior) ** 2)
    determinants = np.linalg.slogdet(weights)[1] + np.linalg.slogdet(spread)[1]
    return coefficients, spread, (determinants - (SEEN.sum() - 2) * np.log(misfit)) / 2


@pytest.fixture(params=SPECTRA)
def spectrum(request):
    return request.param


@pytest.fixture
def fit(spectrum):
    return Regression.of(ERRORS, spectrum, np.column_stack([VALUES, TERMS]), PRIOR)


def test_the_fit_and_its_likelihood(fit, spectrum):
    coefficients, spread, likelihood = dense(spectrum)
    assert_allclose(fit.coefficients, coefficients, rtol=1e-6)
    assert_allclose(fit.covariance, spread, rtol=1e-6)
    assert fit.log_likelihood == pytest.approx(likelihood)


@pytest.mark.parametrize("epoch", [5, 70, 146])
def test_one_pass_gives_the_step_at_every_epoch(fit, spectrum, epoch):
    step = 1.0 * (np.arange(150) >= epoch)
    coefficients, spread, _ = dense(spectrum, np.column_stack([TERMS, step]), np.append(PRIOR, UNKNOWN))
    score, std = np.array(fit.steps())[:, epoch]
    assert_allclose([score * std, std], [coefficients[-1], np.sqrt(spread[-1, -1])], rtol=1e-5)
    assert fit.gains(step[:, None]).item() == pytest.approx(score**2)


def test_the_markov_processes_have_the_spectrum_of_flicker_noise():
    frequency = 1 / np.geomspace(30, 15 * 365, 200)[:, None]
    decay = np.exp(-1 / FLICKER_DAYS)
    power = np.sum((1 - decay**2) / np.abs(1 - decay * np.exp(2j * np.pi * frequency)) ** 2, axis=1)
    flat = power * frequency[:, 0]
    assert_allclose(flat, np.median(flat), rtol=0.1)
