"""One epoch of the Kalman filter, and of its smoother, for a stack of histories of α².

The state is kept in two parts. The coefficients and their rates, u = (c, ċ), have variances that span many orders of
magnitude, so they are in square-root information form. The benchmarks' positions l are a Gaussian given u.
The measurement update is made before α² is known, so one factorisation gives the likelihood of every candidate.
"""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from strainkit._types import Array
from strainkit.numerics.stacks import (
    cholesky,
    cut,
    diagonals,
    inverse,
    log_determinant,
    solve_lower,
    triangle,
)
from strainkit.slip.model import FIRST_SLIP, Model


class FilterState(NamedTuple):
    """R u = b + white noise, and l ~ N(A u + m, E)."""

    information: Array  # [R | b]
    loading: Array  # [A | m]
    covariance: Array  # E

    @classmethod
    def first(cls, model: Model) -> Self:
        _, series, columns = model.data.shape
        rate_root = model.steps.sum() / (model.initial_rate_factor * model.initial_std)
        roots = np.repeat([1 / FIRST_SLIP, rate_root], model.size)
        information = np.hstack([np.diag(roots), np.zeros((len(roots), columns))])
        return cls(
            information[None],
            np.zeros((1, series, len(roots) + columns)),
            model.initial_std**2 * np.eye(series)[None],
        )


class Updated(NamedTuple):
    """A state updated with a day's data, before the day's process noise η is added. ũ is u without that noise."""

    information: Array  # rows over (ũ, η_c | data)
    loading: Array  # of l on (ũ, c | data)
    covariance: Array
    log_likelihood: Array  # without the part that η_c can explain


def update(model: Model, epoch: int, state: FilterState) -> Updated:
    """Make the measurement update for one day. This overwrites the state's `covariance`."""
    size, states, step = model.size, 2 * model.size, model.steps[epoch]
    information, loading = (_propagated(matrix, size, step) for matrix in state[:2])
    stack, columns, covariance = len(loading), model.data.shape[2], state.covariance
    seen, noise = model.day(epoch)
    diagonals(covariance)[:] += model.walk * step

    # Whitened: the loading on ũ, that on c, the residual, and the covariance with l.
    white = np.empty((stack, len(seen), 3 * size + columns + covariance.shape[2]))
    on_state, on_slip, residual, cross = cut(white, states, 3 * size, 3 * size + columns)
    on_state[:], on_slip[:], cross[:] = loading[:, seen, :states], model.shapes[seen], covariance[:, seen]
    residual[:] = model.data[epoch, seen] - loading[:, seen, states:]
    root = np.take(cross, seen, axis=2)
    root += noise
    root = cholesky(root)
    white, gain = cut(solve_lower(root, white), 3 * size + columns)

    covariance -= gain.mT @ gain
    on_state, on_slip, shift = cut(gain.mT @ white, states, 3 * size)
    loading = np.concatenate(
        [loading[..., :states] - on_state, -on_slip, loading[..., states:] + shift], axis=2
    )
    white[..., :size] += white[..., states : 3 * size]
    rows = np.zeros((stack, states + max(len(seen), size), 3 * size + columns))
    rows[:, :states, :states], rows[:, :states, 3 * size :] = cut(information, states)
    rows[:, states : states + len(seen)] = white
    rows = triangle(rows)

    volume = log_determinant(state.information) - log_determinant(rows[:, : 2 * size]) - log_determinant(root)
    misfit = np.sum(rows[:, 3 * size :] ** 2, axis=(1, 2))
    log_likelihood = columns * (volume - len(seen) * np.log(2 * np.pi) / 2) - misfit / 2
    return Updated(rows[:, : 3 * size], loading, covariance, log_likelihood)


def score(model: Model, epoch: int, updated: Updated, alpha2: Array) -> Array:
    """The log-likelihood of the day's data, (stack, k), for α² of shape (k,) or (stack, k)."""
    size = model.size
    root, residual = cut(updated.information[:, 2 * size :, 2 * size :], size)
    if size == 1:
        strength = root[:, 0] ** 2
    else:
        strength, directions = np.linalg.eigh(root @ root.mT)
        residual = directions.mT @ residual
    variance = 1 + (alpha2 * model.steps[epoch] ** 3 / 3)[..., None] * np.maximum(strength, 0)[:, None]
    terms = residual.shape[2] * np.log(variance) + np.sum(residual**2, axis=2)[:, None] / variance
    return updated.log_likelihood[:, None] - terms.sum(axis=2) / 2


def advance(model: Model, epoch: int, updated: Updated, parents: Array, alpha2: Array) -> FilterState:
    """Add the day's process noise. Each new state has one of the `parents` in the stack, and its own α²."""
    size, states = model.size, 2 * model.size
    information, loading, covariance = (array[parents] for array in updated[:3])
    on_state, on_change, data = cut(information, states, 3 * size)
    rows = _eliminated(model, epoch, alpha2, on_state, data, on_change)

    on_state, on_slip, mean = cut(loading, states, 3 * size)
    link = solve_lower(rows[:, :states, :states].mT, on_state.mT.copy()).mT
    shift = link @ rows[:, :states, states:]
    loading = np.concatenate([on_state + shift[..., :states], mean - shift[..., states:]], axis=2)
    loading[..., :size] += on_slip
    covariance += link @ link.mT
    return FilterState(rows[:, states : 2 * states, states:], loading, covariance)


class Conditional(NamedTuple):
    """Given the next state x′, the state x = (u, l) has the mean `gain` x′ + `offset`, and this `covariance`."""

    gain: Array
    offset: Array
    covariance: Array


def moments(model: Model, state: FilterState) -> tuple[Array, Array]:
    """The mean and covariance of (u, l)."""
    states = 2 * model.size
    root, data = cut(state.information, states)
    effect = np.concatenate(
        [np.broadcast_to(np.eye(states), root.shape), state.loading[..., :states]], axis=1
    )
    factor = solve_lower(root.mT, effect.mT.copy()).mT
    mean, covariance = factor @ data, factor @ factor.mT
    mean[:, states:] += state.loading[..., states:]
    covariance[:, states:, states:] += state.covariance
    return mean, covariance


def smoother_step(model: Model, epoch: int, earlier: FilterState, alpha2: Array) -> Conditional:
    """The state before an epoch given the state at it, for the Rauch-Tung-Striebel smoother."""
    size, states, step = model.size, 2 * model.size, model.steps[epoch]
    information, loading = (_propagated(matrix, size, step) for matrix in earlier[:2])
    stack, walk = len(loading), model.walk * step
    predicted = earlier.covariance.copy()
    diagonals(predicted)[:] += walk
    white = solve_lower(factor := cholesky(predicted), loading.copy())
    precision = inverse(factor)
    pulled = precision @ loading

    # The change η, from its own prior, from what was known of ũ = u′ − η, and from l′.
    on_state = np.concatenate([information[..., :states], white[..., :states]], axis=1)
    data = np.concatenate([information[..., states:], -white[..., states:]], axis=1)
    rows = _eliminated(model, epoch, alpha2, on_state, data)[:, :states]
    root = solve_lower(rows[..., :states].mT, np.tile(np.eye(states), (stack, 1, 1))).mT
    on_benchmarks = root @ (root.mT @ pulled[..., :states].mT)
    gain = np.concatenate([np.eye(states) + root @ rows[..., states : 2 * states], on_benchmarks], axis=2)

    # Both parts follow from ũ: u by undoing the transition F, and l as l′ drawn back towards A ũ + m.
    undo = np.kron([[1, -step], [0, 1]], np.eye(size))
    drawn = walk * pulled
    effect = np.concatenate([np.broadcast_to(undo, root.shape), drawn[..., :states]], axis=1)
    gain, offset, factor = effect @ gain, -effect @ (root @ rows[..., 2 * states :]), effect @ root
    covariance, kept = factor @ factor.mT, -walk * precision
    diagonals(kept)[:] += 1
    gain[:, states:, states:] += kept
    offset[:, states:] += drawn[..., states:]
    covariance[:, states:, states:] += walk * kept
    return Conditional(gain, offset, covariance)


def _propagated(matrix: Array, size: int, step: float) -> Array:
    """Rewrite a matrix that multiplies u as one that multiplies the predicted state ũ = F u."""
    matrix = matrix.copy()
    matrix[..., size : 2 * size] -= step * matrix[..., :size]
    return matrix


def _eliminated(
    model: Model, epoch: int, alpha2: Array, on_state: Array, data: Array, on_change: Array | float = 0.0
) -> Array:
    """Add the prior of η to rows over (ũ, η_c | data), and reduce them to a triangle over (η, u′ | data)."""
    size, states, step = model.size, 2 * model.size, model.steps[epoch]
    rows = np.zeros((len(alpha2), states + on_state.shape[1], 2 * states + data.shape[2]))
    rows[:, :states, :states] = _change_root(size, step) / np.sqrt(alpha2)[:, None, None]
    rows[:, states:] = np.concatenate([-on_state, on_state, data], axis=2)
    rows[:, states:, :size] += on_change
    return triangle(rows)


@lru_cache(64)
def _change_root(size: int, step: float) -> Array:
    """The rows that whiten η when α² is 1: equation 12."""
    covariance = np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
    return np.kron(np.linalg.inv(np.linalg.cholesky(covariance)), np.eye(size))
