"""One epoch of the Kalman filter, and of its smoother, for a stack of histories of α².

The state is kept in two parts. The coefficients and their rates, u = (c, ċ), whose variances span any number of
decades, are in square-root information form. The benchmarks l, whose variances are tame, are a Gaussian given u.
The day's data are absorbed before α² is known, so one factorisation scores every candidate.
"""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from strainkit._types import Array
from strainkit.numerics.stacks import cholesky, diagonals, inverse, log_determinant, solve_lower, triangle
from strainkit.slip.model import FIRST_SLIP, Model


class State(NamedTuple):
    """R u = b + white noise, and l ~ N(A u + m, E)."""

    information: Array  # [R | b]
    loading: Array  # [A | m]
    spread: Array  # E

    @classmethod
    def first(cls, model: Model) -> Self:
        _, series, columns = model.data.shape
        roots = np.repeat([1 / FIRST_SLIP, model.steps.sum() / (model.haste * model.initial_std)], model.size)
        information = np.hstack([np.diag(roots), np.zeros((len(roots), columns))])
        return cls(
            information[None],
            np.zeros((1, series, len(roots) + columns)),
            model.initial_std**2 * np.eye(series)[None],
        )


class Absorbed(NamedTuple):
    """A state that has seen a day's data, but not the day's change η of u. ũ is u as it would be without."""

    information: Array  # rows over (ũ, η_c | data)
    loading: Array  # of l on (ũ, c | data)
    spread: Array
    log_likelihood: Array  # but for the part that η_c can explain


def absorb(model: Model, epoch: int, state: State) -> Absorbed:
    """Uses up the state's `spread`."""
    size, states, step = model.size, 2 * model.size, model.steps[epoch]
    information, loading = (_coasted(matrix, size, step) for matrix in state[:2])
    stack, columns, spread, (seen, noise) = len(loading), model.data.shape[2], state.spread, model.day(epoch)
    diagonals(spread)[:] += model.walk * step

    # Whitened: the loading on ũ, that on c, the residual, and the covariance with l.
    white = np.empty((stack, len(seen), 3 * size + columns + spread.shape[2]))
    on_state, on_slip, residual, cross = np.split(white, [states, 3 * size, 3 * size + columns], axis=2)
    on_state[:], on_slip[:], cross[:] = loading[:, seen, :states], model.shapes[seen], spread[:, seen]
    residual[:] = model.data[epoch, seen] - loading[:, seen, states:]
    root = np.take(cross, seen, axis=2)
    root += noise
    root = cholesky(root)
    white, gain = np.split(solve_lower(root, white), [3 * size + columns], axis=2)

    spread -= gain.mT @ gain
    on_state, on_slip, shift = np.split(gain.mT @ white, [states, 3 * size], axis=2)
    loading = np.concatenate(
        [loading[..., :states] - on_state, -on_slip, loading[..., states:] + shift], axis=2
    )
    white[..., :size] += white[..., states : 3 * size]
    rows = np.zeros((stack, states + max(len(seen), size), 3 * size + columns))
    rows[:, :states, :states], rows[:, :states, 3 * size :] = np.split(information, [states], axis=2)
    rows[:, states : states + len(seen)] = white
    rows = triangle(rows)

    volume = log_determinant(state.information) - log_determinant(rows[:, : 2 * size]) - log_determinant(root)
    misfit = np.sum(rows[:, 3 * size :] ** 2, axis=(1, 2))
    log_likelihood = columns * (volume - len(seen) * np.log(2 * np.pi) / 2) - misfit / 2
    return Absorbed(rows[:, : 3 * size], loading, spread, log_likelihood)


def score(model: Model, epoch: int, absorbed: Absorbed, alpha2: Array) -> Array:
    """The log-likelihood of the day's data, (stack, k), for α² of shape (k,) or (stack, k)."""
    size = model.size
    root, residual = np.split(absorbed.information[:, 2 * size :, 2 * size :], [size], axis=2)
    if size == 1:
        strength = root[:, 0] ** 2
    else:
        strength, directions = np.linalg.eigh(root @ root.mT)
        residual = directions.mT @ residual
    variance = 1 + (alpha2 * model.steps[epoch] ** 3 / 3)[..., None] * np.maximum(strength, 0)[:, None]
    terms = residual.shape[2] * np.log(variance) + np.sum(residual**2, axis=2)[:, None] / variance
    return absorbed.log_likelihood[:, None] - terms.sum(axis=2) / 2


def advance(model: Model, epoch: int, absorbed: Absorbed, parents: Array, alpha2: Array) -> State:
    """The states of some children, each of one parent in the stack and with its own α²."""
    size, states = model.size, 2 * model.size
    information, loading, spread = (array[parents] for array in absorbed[:3])
    on_state, on_change, data = np.split(information, [states, 3 * size], axis=2)
    rows = _eliminated(model, epoch, alpha2, on_state, data, on_change)

    on_state, on_slip, mean = np.split(loading, [states, 3 * size], axis=2)
    link = solve_lower(rows[:, :states, :states].mT, on_state.mT.copy()).mT
    shift = link @ rows[:, :states, states:]
    loading = np.concatenate([on_state + shift[..., :states], mean - shift[..., states:]], axis=2)
    loading[..., :size] += on_slip
    spread += link @ link.mT
    return State(rows[:, states : 2 * states, states:], loading, spread)


class Conditional(NamedTuple):
    """x = (u, l) as `gain` x′ + `offset`, give or take `covariance`."""

    gain: Array
    offset: Array
    covariance: Array


def moments(model: Model, state: State) -> tuple[Array, Array]:
    """The mean and covariance of (u, l)."""
    states = 2 * model.size
    root, data = np.split(state.information, [states], axis=2)
    effect = np.concatenate(
        [np.broadcast_to(np.eye(states), root.shape), state.loading[..., :states]], axis=1
    )
    factor = solve_lower(root.mT, effect.mT.copy()).mT
    mean, covariance = factor @ data, factor @ factor.mT
    mean[:, states:] += state.loading[..., states:]
    covariance[:, states:, states:] += state.spread
    return mean, covariance


def look_back(model: Model, epoch: int, earlier: State, alpha2: Array) -> Conditional:
    """The state before an epoch given the state at it, for the Rauch-Tung-Striebel smoother."""
    size, states, step = model.size, 2 * model.size, model.steps[epoch]
    information, loading = (_coasted(matrix, size, step) for matrix in earlier[:2])
    stack, walk = len(loading), model.walk * step
    spread = earlier.spread.copy()
    diagonals(spread)[:] += walk
    white = solve_lower(factor := cholesky(spread), loading.copy())
    precision = inverse(factor)
    pulled = precision @ loading

    # The change η, from its own prior, from what was known of ũ = u′ − η, and from l′.
    on_state = np.concatenate([information[..., :states], white[..., :states]], axis=1)
    data = np.concatenate([information[..., states:], -white[..., states:]], axis=1)
    rows = _eliminated(model, epoch, alpha2, on_state, data)[:, :states]
    root = solve_lower(rows[..., :states].mT, np.tile(np.eye(states), (stack, 1, 1))).mT
    on_benchmarks = root @ (root.mT @ pulled[..., :states].mT)
    gain = np.concatenate([np.eye(states) + root @ rows[..., states : 2 * states], on_benchmarks], axis=2)

    # Both parts follow from ũ: u by undoing the coast, and l as l′ drawn back towards A ũ + m.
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


def _coasted(matrix: Array, size: int, step: float) -> Array:
    """Columns over u, as columns over ũ = F u."""
    matrix = matrix.copy()
    matrix[..., size : 2 * size] -= step * matrix[..., :size]
    return matrix


def _eliminated(
    model: Model, epoch: int, alpha2: Array, on_state: Array, data: Array, on_change: Array | float = 0.0
) -> Array:
    """Rows over (ũ, η_c | data), with the prior of η added, as a triangle over (η, u′ | data)."""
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
