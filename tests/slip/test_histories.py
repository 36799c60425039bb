import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from strainkit.slip import histories
from strainkit.slip.model import Model, split
from tests.slip.literal import kalman

WALK, COMMON, INITIAL = 0.05, 3.0, 8.0
ALIKE = ("alike", "horizontal", "alike, two functions")
KINDS = ["alike", "horizontal", "daily sigmas", "gaps", "one function", "alike, two functions"]


def silently(task, fraction):
    pass


def problem(kind, epochs=12):
    """A model with a sudden slip, and a function that runs the literal filter on it."""
    random = np.random.default_rng(0)
    modes, size = (
        2 if kind == "horizontal" else 3,
        {"one function": 1, "alike, two functions": 2}.get(kind, 5),
    )
    components = np.tile(np.arange(modes), 6)
    shapes = np.linalg.qr(random.normal(size=(len(components), size)))[0]
    steps = random.choice([1.0, 1.0, 2.0, 0.5], epochs)
    data = 3 * np.outer(np.maximum(np.cumsum(steps) - epochs / 2, 0), shapes.sum(axis=1)) + random.normal(
        size=(epochs, len(shapes))
    )
    variance = np.broadcast_to(
        random.uniform(0.5, 2, (epochs, 1 if kind in ALIKE else len(shapes))), data.shape
    )
    if kind == "gaps":
        data[random.random(data.shape) < 0.2] = data[2] = data[:4, :3] = data[3, 2:] = np.nan
    model = Model(shapes, COMMON * np.eye(modes)[components], data[..., None], variance, steps, WALK, INITIAL)
    return model, lambda alpha2, **more: kalman(
        shapes, components, data, variance, steps, alpha2, WALK, COMMON, INITIAL, **more
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("memory", [2e8, 1], ids=["one tree", "a history at a time"])
def test_likelihood_and_smoothed_mixture_equal_the_literal_filters(kind, memory, monkeypatch):
    monkeypatch.setattr(histories, "TREE_BYTES", memory)
    model, literal = problem(kind)
    parts = split(model)
    assert (len(parts.models) > 1) == (kind in ALIKE)
    alpha2 = 10.0 ** np.random.default_rng(1).integers(-4, 3, (6, 12))
    alpha2[1:4, :7], alpha2[2, :10], alpha2[5] = alpha2[0, :7], alpha2[0, :10], alpha2[4]
    likelihoods, means, covariances = map(np.array, zip(*map(literal, alpha2), strict=True))
    assert_allclose(histories.log_likelihood(parts, alpha2), likelihoods, rtol=1e-10)

    mixture = histories.smooth(parts, alpha2, silently)
    departures = means - means.mean(axis=0)
    covariance = (covariances + departures[..., None] * departures[..., None, :]).mean(axis=0)
    for order in (0, 1):
        own = slice(order, 2 * model.size, 2)
        assert_allclose(mixture.mean[:, order], means.mean(axis=0)[:, own], atol=1e-8)
        assert_allclose(mixture.covariance[:, order], covariance[:, own, own], atol=1e-8)


@pytest.mark.parametrize("kind", ["alike", "gaps"])
def test_particles_agree_with_the_enumeration_of_all_histories(kind, monkeypatch):
    monkeypatch.setattr(histories, "STACK_BYTES", 1e5)
    model, literal = problem(kind, epochs=6)
    candidates, first, beta = np.array([0.01, 1.0, 30.0]), np.array([0.6, 0.3, 0.1]), 0.6
    transition = np.where(np.eye(3), beta, (1 - beta) / 2)
    every = np.array(list(itertools.product(range(3), repeat=6)))
    prior = (first @ transition)[every[:, 0]] * transition[every[:, :-1], every[:, 1:]].prod(axis=1)
    joint = np.log(prior) + [literal(candidates[history], smooth=False) for history in every]
    exact = np.einsum("h,hek->ek", np.exp(joint - logsumexp(joint)), np.eye(3)[every])

    drawn, evidence = histories.sample(split(model), candidates, first, beta, 200_000, 0, silently)
    assert exact.min(axis=1).max() > 0.05
    assert_allclose(np.eye(3)[drawn].mean(axis=0), exact, atol=0.015)
    assert evidence == pytest.approx(logsumexp(joint), abs=0.03)


@pytest.mark.parametrize("kind", ["alike", "gaps"])
def test_covariances_stay_positive_over_22_decades(kind):
    parts = split(problem(kind, epochs=40)[0])
    wild = 10.0 ** np.random.default_rng(2).choice([-9, 13], 40)
    for alpha2 in [*(np.full(40, 10.0**power) for power in range(-9, 14, 2)), wild]:
        assert np.isfinite(histories.log_likelihood(parts, alpha2[None])).all()
        assert np.linalg.eigvalsh(histories.smooth(parts, alpha2[None], silently).covariance).min() > 0


def test_the_two_paths_agree_where_the_literal_filter_fails():
    model, _ = problem("alike", epochs=30)
    alpha2 = 10.0 ** np.random.default_rng(3).choice([-9, 0, 13], (3, 30))
    whole = split(model)._replace(models=[model], rotation=np.eye(model.size), noise_only=[])
    assert_allclose(
        histories.log_likelihood(whole, alpha2), histories.log_likelihood(split(model), alpha2), rtol=1e-7
    )
