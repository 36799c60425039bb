"""Histories of α²: their likelihood, their posterior by particles, and the mixture of their smoothed states."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from strainkit._types import Array, Progress
from strainkit.slip import kalman
from strainkit.slip.kalman import FilterState
from strainkit.slip.model import Model, Parts

STACK_BYTES = 1e6  # the size of the states that are worked on together
TREE_BYTES = 2e8  # the size of the states that the smoother may hold, beyond those of one history


class Mixture(NamedTuple):
    """The mean (epochs, 2, size) and covariance (epochs, 2, size, size) of the coefficients and of their rates."""

    mean: Array
    covariance: Array


def state_bytes(parts: Parts) -> int:
    return sum(array.nbytes for model in parts.models for array in FilterState.first(model))


def log_likelihood(parts: Parts, alpha2: Array) -> Array:
    """The log-likelihood of each row of `alpha2`, which is over (histories, epochs)."""
    return sum((_filter(model, alpha2) for model in parts.models), start=_noise_log_likelihood(parts))


def sample(
    parts: Parts,
    candidates: Array,
    first: Array,
    persistence: float,
    particles: int,
    seed: int,
    progress: Progress,
) -> tuple[Array, float]:
    """The particles' histories, as indices of the candidates (particles, epochs), and the log marginal likelihood.

    Each day a particle draws its parent and its α² together, in proportion to their prior probability times the
    likelihood of the day's data. The paper draws α² from its prior and then resamples, which gives the same
    posterior with more noise. Particles with one history share one state.
    """
    random, count, epochs = np.random.default_rng(seed), len(candidates), len(parts.models[0].steps)
    transition = (
        np.where(np.eye(count), persistence, (1 - persistence) / (count - 1))
        if count > 1
        else np.ones((1, 1))
    )
    most = max(int(STACK_BYTES / state_bytes(parts)), 1)
    stacks = [[FilterState.first(model) for model in parts.models]]
    probability, total, tree = (first @ transition)[None], float(_noise_log_likelihood(parts)[0]), []
    for epoch in range(epochs):
        progress("Following the particles", epoch / epochs)
        updated = [
            [kalman.update(model, epoch, state) for model, state in zip(parts.models, stack, strict=True)]
            for stack in _drained(stacks)
        ]
        scores = [
            sum(
                kalman.score(model, epoch, each, candidates)
                for model, each in zip(parts.models, stack, strict=True)
            )
            for stack in updated
        ]
        with np.errstate(divide="ignore"):
            weights = np.log(probability) + np.vstack(scores)
        total += (evidence := logsumexp(weights))
        weights = np.exp(weights - evidence).ravel()
        copies = random.multinomial(particles, weights / weights.sum()).reshape(-1, count)
        parents, choices = np.nonzero(copies)
        copies = copies[parents, choices]
        tree.append((parents, choices))
        probability = copies[:, None] / particles * transition[choices]

        start = 0
        for stack in _drained(updated):
            stop = start + len(stack[0].covariance)
            children = np.flatnonzero((parents >= start) & (parents < stop))
            for some in np.array_split(children, -(-len(children) // most)) if len(children) else []:
                arguments = parents[some] - start, candidates[choices[some]]
                stacks.append(
                    [
                        kalman.advance(model, epoch, each, *arguments)
                        for model, each in zip(parts.models, stack, strict=True)
                    ]
                )
            start = stop

    histories, node = np.empty((particles, epochs), np.int16), np.repeat(np.arange(len(copies)), copies)
    for epoch, (parents, choices) in reversed(list(enumerate(tree))):
        histories[:, epoch], node = choices[node], parents[node]
    return histories, total


def smooth(parts: Parts, alpha2: Array, progress: Progress) -> Mixture:
    """Equation 29: the average over histories (histories, epochs) of their smoothed Gaussians."""
    histories, copies = np.unique(alpha2, axis=0, return_counts=True)
    (count, epochs), size = histories.shape, len(parts.rotation)
    mean, second = np.zeros((epochs, 2, size)), np.zeros((epochs, 2, size, size))
    groups = np.cumsum(_branching(histories).sum(axis=1)) * state_bytes(parts) // TREE_BYTES
    for group in np.split(np.arange(count), np.flatnonzero(np.diff(groups)) + 1):
        weights = copies[group] / copies.sum()
        passes = [smoothed(model, histories[group], weights) for model in parts.models]
        for epoch, results in zip(reversed(range(epochs)), zip(*passes, strict=True), strict=True):
            progress("Smoothing", (group[0] + len(group) * (1 - epoch / epochs)) / count)
            means, start = [], 0
            for model, (own, covariance) in zip(parts.models, results, strict=True):
                means.append(own[:, : 2 * model.size].reshape(len(group), 2, -1))
                stop = start + means[-1].shape[2]
                for order in range(2):
                    block = slice(order * model.size, (order + 1) * model.size)
                    second[epoch, order, start:stop, start:stop] += np.kron(
                        covariance[block, block], np.eye(own.shape[2])
                    )
                start = stop
            together = np.concatenate(means, axis=2).transpose(1, 0, 2)
            mean[epoch] += weights @ together
            second[epoch] += together.mT @ (weights[:, None] * together)
    covariance = second - mean[..., None] * mean[..., None, :]
    return Mixture(mean @ parts.rotation.T, parts.rotation @ covariance @ parts.rotation.T)


def smoothed(model: Model, alpha2: Array, weights: Array) -> Iterator[tuple[Array, Array]]:
    """From the last epoch back: each sorted history's smoothed mean, and the weighted sum of their covariances.

    The smoother's step is linear, so histories with a common past take it once, on their summed covariances.
    """
    epochs, states = alpha2.shape[1], [FilterState.first(model)]
    new = _branching(alpha2)
    nodes = np.column_stack([np.zeros(len(alpha2), int), np.cumsum(new, axis=0) - 1])
    for epoch in range(epochs):
        updated = kalman.update(model, epoch, states[-1]._replace(covariance=states[-1].covariance.copy()))
        states.append(
            kalman.advance(model, epoch, updated, nodes[new[:, epoch], epoch], alpha2[new[:, epoch], epoch])
        )

    means, covariance = kalman.moments(model, states.pop())
    covariance *= weights[:, None, None]
    for epoch in reversed(range(epochs)):
        yield means, covariance.sum(axis=0)
        firsts = np.flatnonzero(new[:, epoch])
        parents = nodes[firsts, epoch]
        back = kalman.smoother_step(
            model, epoch, FilterState(*(array[parents] for array in states.pop())), alpha2[firsts, epoch]
        )
        means = _applied(back.gain, nodes[:, epoch + 1], means) + back.offset[nodes[:, epoch + 1]]
        covariance = (
            back.gain @ covariance @ back.gain.mT
            + np.add.reduceat(weights, firsts)[:, None, None] * back.covariance
        )
        if len(parents) > parents[-1] + 1:
            siblings = sparse.csr_array((np.ones(len(parents)), (parents, np.arange(len(parents)))))
            covariance = (siblings @ covariance.reshape(len(parents), -1)).reshape(-1, *covariance.shape[1:])


def _branching(histories: Array) -> Array:
    """Mark the epochs at which each sorted history has diverged from the one before, and needs its own states."""
    new = np.ones(histories.shape, bool)
    new[1:] = np.logical_or.accumulate(histories[1:] != histories[:-1], axis=1)
    return new


def _applied(matrices: Array, which: Array, vectors: Array) -> Array:
    """`matrices[which] @ vectors`, without copying a large matrix for each vector."""
    if matrices[0].nbytes * len(which) < STACK_BYTES:
        return matrices[which] @ vectors
    return np.stack([matrices[k] @ vector for k, vector in zip(which, vectors, strict=True)])


def _filter(model: Model, alpha2: Array) -> Array:
    state, parents, total = FilterState.first(model), np.zeros(len(alpha2), int), np.zeros(len(alpha2))
    for epoch in range(alpha2.shape[1]):
        updated = kalman.update(model, epoch, state)
        total += kalman.score(model, epoch, updated, alpha2[:, epoch, None])[:, 0]
        state = kalman.advance(model, epoch, updated, parents, alpha2[:, epoch])
        parents = np.arange(len(alpha2))
    return total


def _noise_log_likelihood(parts: Parts) -> Array:
    return sum(
        (_filter(model, np.ones((1, len(model.steps)))) for model in parts.noise_only), start=np.zeros(1)
    )


def _drained(items: list[list[Any]]) -> Iterator[list[Any]]:
    """Empty a list as it is read, so that one generation of states is never held beside the next."""
    while items:
        yield items.pop(0)
