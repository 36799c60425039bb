"""The default sampler: stations screened by a smooth fit, and a prior that is centred on it."""

import numpy as np
import pytest

import strainkit as sk
from strainkit.cli import main
from tests.helpers import network, place, with_field

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
EFFORT = {"chains": 4, "iterations": 40_000}


@pytest.mark.slow
def test_outliers_are_named_and_buy_no_nodes():
    clean = with_field(network(200))
    spoilt = clean.copy(deep=True)
    spoilt.ve[::40] += 8
    before, screened = (sk.Transdimensional(**EFFORT).fit(each) for each in (clean, spoilt))
    literal = sk.Transdimensional(screen=False, noise_scale=1, **EFFORT).fit(spoilt)
    verdicts = screened.residuals()
    assert set(verdicts.station[verdicts.distrusted].values) == set(spoilt.station[::40].values)
    assert "Gave little weight to 5 stations" in screened.attrs["notes"]
    change = [
        float(abs(each.predict(clean.lon, clean.lat).exx - before.predict(clean.lon, clean.lat).exx).mean())
        for each in (screened, literal)
    ]
    assert change[0] < change[1] / 5
    assert screened.summary["node_count"] < 1.2 * before.summary["node_count"]


def test_a_creeping_fault_survives_the_screening():
    table = network(300)
    noise = np.random.default_rng(0).normal(0, 0.3, (2, 300))
    field = sk.Transdimensional(**EFFORT).fit(
        table.assign(ve=noise[0], vn=10 * np.sign(table.x) + noise[1], se=0.3, sn=0.3)
    )
    west, on, east = (field.predict(*place([x] * 5, np.linspace(-60, 60, 5))) for x in (-15, 0, 15))
    assert float((east.vn - west.vn).mean()) == pytest.approx(20, abs=1)
    assert float(on.second_invariant.median()) > 1000


def test_beyond_the_stations_the_smooth_prior_does_not_inflate_strain(velocities):
    beyond = place([-135, 135, 0, 0], [0, 0, -135, 135])
    smooth, uniform = (
        sk.Transdimensional(prior=prior, **EFFORT)
        .fit(velocities)
        .predict(*beyond)
        .second_invariant_std.mean()
        for prior in ("smooth", "uniform")
    )
    assert smooth < uniform / 2


def test_with_no_signal_there_is_no_strain():
    table, noise = network(150), np.random.default_rng(1).normal(0, 0.5, (2, 150))
    grid = (
        sk.Transdimensional(**EFFORT)
        .fit(table.assign(ve=noise[0], vn=noise[1], se=0.5, sn=0.5))
        .grid(step=0.1)
    )
    assert float((abs(grid.dilatation) > 3 * grid.dilatation_std).where(grid.supported).mean()) < 0.01
    assert float(grid.second_invariant.where(grid.supported).median()) < 5


@pytest.mark.slow
def test_chains_from_few_nodes_and_from_many_agree():
    velocities = sk.datasets.simulate(
        "san_andreas-synthetic", network(500, half_width=150, centre=(-121, 36.5))
    )
    field = sk.Transdimensional(chains=6).fit(velocities)
    counts = field.diagnostics.node_count.values
    assert counts[0, 0] > 5 * counts[0, 1]
    assert counts[100:, 0::2].mean() == pytest.approx(counts[100:, 1::2].mean(), rel=0.15)
    assert field.summary["r_hat"] < 1.1


def test_the_papers_bounds_choose_its_prior(velocities):
    field = sk.Transdimensional(chains=2, iterations=2000, velocity_range=(-50, 50)).fit(velocities)
    assert field.summary["prior"] == "uniform"
    with pytest.raises(sk.InputError, match="bounds the uniform prior"):
        sk.Transdimensional(prior="smooth", velocity_range=(-50, 50))


@pytest.mark.parametrize(("option", "prior"), [([], "smooth"), (["--no-screen"], "uniform")])
def test_the_command_can_switch_it_off(option, prior, velocity_file, tmp_path):
    words = ["--method", "transdimensional", "--chains", "2", "--iterations", "2000", "--step", "0.5"]
    main(["map", str(velocity_file), *words, *option, "-o", str(tmp_path / "strain.nc")])
    assert f'"prior": "{prior}"' in sk.load(tmp_path / "strain.nc").summary
