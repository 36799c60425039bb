import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import LinearNDInterpolator
from threadpoolctl import threadpool_limits

from strainkit.numerics import truncated
from strainkit.strain.methods.transdimensional import chain
from strainkit.strain.methods.transdimensional.lattice import SIDE
from tests.strain.methods.transdimensional.literal import plain_chain

SIZE = np.array([SIDE, SIDE // 2])
START = np.vstack([[[0, 0], [1, 0], [1, 1], [0, 1]] * SIZE, np.array([[3, 2], [7, 3], [5, 8]]) * SIZE // 10])
MOST = 8


def sample(observed, rules, draws, steps, noise=1.0):
    random, state = np.random.default_rng(0), (START, np.zeros((len(START), 2)), noise)
    for _ in range(draws):
        *state, chi_square, _ = chain.run(*state, observed, rules, steps, random)
        yield *state, chi_square


def smooth_layers(x, y):
    """A smooth prior that the table holds exactly, at places from 0 to 1. The density's mean is 1."""
    return np.stack([0.2 * x - 0.1, 0.1 - 0.2 * y, 25 + 20 * y, 45 - 20 * x, 0.4 + 1.2 * x], axis=-1)


SMOOTH = smooth_layers(*np.mgrid[0:1:5j, 0:1:4j]).astype(np.float32, order="C")


def smooth_log_prior(nodes, values):
    centre, pull, density = np.split(smooth_layers(*(nodes / SIZE).T), [2, 4], axis=1)
    return (
        np.log(4 * density[:, 0])
        + np.sum(np.log(pull / 2 / np.pi) - pull * (values - centre) ** 2, axis=1) / 2
    )


every_mix = pytest.mark.parametrize(
    "mix",
    [
        {},
        {"jumps": 1.0, "moves": 0.0, "anywhere": 1.0, "by_station": 0.0},
        {"jumps": 1.0, "moves": 0.0, "anywhere": 0.0, "by_station": 0.0},
        {"jumps": 1.0, "moves": 0.0, "anywhere": 0.1, "by_station": 0.9},
        {"jumps": 0.0, "moves": 1.0},
        {"jumps": 0.0, "moves": 0.0},
    ],
    ids=["all", "births anywhere", "births by triangle", "births by station", "moves", "changes"],
)


@every_mix
def test_with_the_likelihood_off_it_samples_the_prior(mix):
    crowded = (np.random.default_rng(1).uniform(0.05, 0.3, (20, 2)) * SIZE).astype(int)
    rules = chain.ChainRules(MOST, False, np.inf, **mix)
    draws = list(sample((crowded, np.ones((20, 2)), np.zeros((20, 2))), rules, 1500, 600))
    corner_east, last_north = np.transpose([[values[0, 0], values[-1, 1]] for _, values, *_ in draws])
    uniform = [stats.kstest(each, stats.uniform(-1, 2).cdf) for each in (corner_east, last_north)]
    if rules.jumps:
        uniform.append(
            stats.chisquare(np.bincount([len(points) - 5 for points, *_ in draws], minlength=MOST))
        )
    if rules.jumps or rules.moves:
        places = np.vstack([points[4:] for points, *_ in draws]) / SIZE
        uniform.append(stats.chisquare(np.histogram2d(*places.T, 5, [[0, 1], [0, 1]])[0].ravel()))
    assert min(test.pvalue for test in uniform) > 0.001


@every_mix
def test_with_the_likelihood_off_it_samples_the_smooth_prior(mix):
    crowded = (np.random.default_rng(1).uniform(0.05, 0.3, (20, 2)) * SIZE).astype(int)
    rules = chain.ChainRules(MOST, False, np.inf, prior=SMOOTH, **mix)
    draws = list(sample((crowded, np.ones((20, 2)), np.zeros((20, 2))), rules, 1500, 600))
    places, values = (np.vstack([draw[k][4:] for draw in draws]) for k in (0, 1))
    x, y = (places / SIZE).T
    centre, pull, _ = np.split(smooth_layers(x, y), [2, 4], axis=1)
    tests = [stats.kstest(each, stats.norm.cdf) for each in ((values - centre) * np.sqrt(pull)).T]
    if rules.jumps:
        tests.append(stats.chisquare(np.bincount([len(points) - 5 for points, *_ in draws], minlength=MOST)))
    if rules.jumps or rules.moves:
        tests.append(stats.chisquare(np.histogram2d(0.4 * x + 0.6 * x**2, y, 5, [[0, 1], [0, 1]])[0].ravel()))
    assert min(test.pvalue for test in tests) > 0.001


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "log_prior"), [(chain.UNIFORM, None), (SMOOTH, smooth_log_prior)], ids=["uniform", "smooth"]
)
@threadpool_limits.wrap(1)  # idle BLAS threads would spin through every tiny triangulation
def test_it_agrees_with_a_plain_sampler(prior, log_prior):
    """Few data, some at the prior's bound, so that the plain sampler mixes and the bounds matter."""
    random = np.random.default_rng(2)
    stations = (random.uniform(0.1, 0.9, (10, 2)) * SIZE).astype(int)
    observed = np.column_stack(
        [np.sign(stations[:, 0] / SIDE - 0.5) * 0.9, np.cos(stations[:, 1] / SIDE * 14) / 2]
    )
    sigma, probes = random.uniform(0.25, 0.5, (10, 2)), np.array([[0.15, 0.5], [0.5, 0.5], [0.8, 0.3]]) * SIZE

    def features(surfaces):
        """Means and their standard errors, by batches."""
        rows = np.array(
            [[len(each.points), *each(probes).ravel(), *each(probes).ravel() ** 2] for each in surfaces]
        )
        batches = rows.reshape(20, -1, rows.shape[1]).mean(axis=1)
        return batches.mean(axis=0), batches.std(axis=0, ddof=1) / np.sqrt(20)

    draws = sample(
        (stations, observed, sigma**-2), chain.ChainRules(MOST, False, np.inf, prior=prior), 4000, 200
    )
    fast, fast_error = features(LinearNDInterpolator(points, values) for points, values, *_ in draws)
    steps = plain_chain(
        START.astype(float), np.zeros((7, 2)), stations, observed, sigma, MOST, 240_000, random, log_prior
    )
    plain, plain_error = features(surface for step, surface in enumerate(steps) if step % 25 == 0)
    error = np.hypot(fast_error, plain_error)
    assert error[0] < 0.2
    assert error[1:].max() < 0.02
    assert np.all(np.abs(fast - plain) < 3.5 * error)


def test_student_errors_give_the_student_posterior():
    # Stations on the corners see one velocity each, whose posterior is then a truncated Student's t.
    observed, sigma = np.array([[0.3, -0.2]] * 4), 0.25
    draws = sample(
        (START[:4].copy(), observed, np.full((4, 2), sigma**-2)), chain.ChainRules(MOST, False, 4.0), 3000, 60
    )
    east = np.ravel([values[:4, 0] for _, values, *_ in draws])
    grid = np.linspace(-1, 1, 801)
    density = (1 + ((grid[:, None] - 0.3) ** 2 + (grid + 0.2) ** 2) / sigma**2 / 4) ** -3
    assert (
        stats.kstest(
            east, lambda x: np.interp(x, grid, np.cumsum(density.sum(axis=1)) / density.sum())
        ).pvalue
        > 0.001
    )


def test_the_misfit_that_local_updates_keep_is_the_true_one():
    random = np.random.default_rng(3)
    stations = (random.uniform(0, 1, (300, 2)) * SIZE).astype(int)
    observed = np.sin(stations / SIDE * 9) * 0.8 + random.normal(0, 0.03, (300, 2))
    rules = chain.ChainRules(200, True, np.inf)
    ((points, values, _, chi_square),) = sample(
        (stations, observed, np.full((300, 2), 0.03**-2)), rules, 1, 100_000
    )
    assert len(points) > 30
    assert chi_square == pytest.approx(
        np.sum((LinearNDInterpolator(points, values)(stations) - observed) ** 2) / 0.03**2
    )


@pytest.mark.parametrize(
    ("low", "high"), [(-9, 9), (-0.5, 0.4), (0.2, 5), (2, 2.3), (-60, -45), (40, 40.01), (-3, 0.1)]
)
def test_truncated_normals(low, high):
    random, exact = np.random.default_rng(0), stats.truncnorm(low, high)
    inside = (low + high) / 2
    assert_allclose(
        truncated.log_mass(float(low), float(high)),
        stats.norm.logpdf(inside) - exact.logpdf(inside),
        atol=1e-8,
    )
    assert (
        stats.kstest([truncated.draw(random, float(low), float(high)) for _ in range(3000)], exact.cdf).pvalue
        > 0.001
    )
