import dataclasses
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import strainkit as sk
from strainkit import plots
from strainkit.fields import statistics
from tests.helpers import CENTRE, STRAIN, network, place, strain_by_differences, values, with_field

pytestmark = pytest.mark.filterwarnings("ignore:The run is too short")

SHORT = sk.Transdimensional(chains=4, iterations=8000)
POINTS = place([-50, 0, 31, 60], [20, 0, -44, 55])


@pytest.fixture(scope="module")
def field():
    return SHORT.fit(with_field(network(120)))


def stop_at(fraction):
    def progress(task, done):
        if done > fraction and task in ("Sampling", "Burning in"):
            raise KeyboardInterrupt

    return progress


def test_statistics_are_those_of_the_samples(field):
    samples = field.samples(*POINTS)
    names = ["ve", "exy", "second_invariant", "e2"]
    each = values(samples, names)
    assert_allclose(samples.second_invariant, np.sqrt(samples.exx**2 + samples.eyy**2 + 2 * samples.exy**2))
    assert_allclose(values(field.predict(*POINTS), names), each.mean(axis=-1))
    assert_allclose(values(field.predict(*POINTS), [f"{name}_std" for name in names]), each.std(axis=-1))
    assert_allclose(values(field.median().predict(*POINTS), names), np.median(each, axis=-1))
    assert_allclose(values(field.quantile(0.9).predict(*POINTS), names), np.quantile(each, 0.9, axis=-1))
    assert field.mode().grid(step=0.3).statistic == "mode"
    assert_allclose(
        field.profile_samples((19, 40), (21, 40)).vn.mean("sample"), field.profile((19, 40), (21, 40)).vn
    )


def test_mode_axes_and_r_hat():
    random = np.random.default_rng(0)
    assert statistics.mode(random.gamma(3, size=50_000)) == pytest.approx(2, abs=0.25)
    assert statistics.unwrapped_axes(np.array([178.0, 179, 2, 3])).mean() % 180 == pytest.approx(0.5)
    chains = random.normal(size=(4000, 2))
    assert_allclose(
        [statistics.r_hat(chains), statistics.r_hat(chains + np.array([0, 3]))], [1, 2], atol=0.03
    )


def test_one_sample_is_its_mesh_and_its_strain_the_derivative(field):
    single = field.thinned(1)
    mesh = single.mesh().isel(node=slice(4, None))
    assert_allclose(
        values(single.predict(mesh.lon, mesh.lat), ["ve", "vn"]), values(mesh, ["ve", "vn"]), atol=1e-6
    )
    expected = strain_by_differences(single, *POINTS, step=1e-3)
    assert_allclose(values(single.predict(*POINTS), [*STRAIN, "rotation"]), expected, atol=0.01)


def test_node_density_adds_up_to_the_nodes(field):
    grid = field.grid((17, 23, 37.5, 42.5), 0.025)
    cell = (0.025 * 111.195) ** 2 * np.cos(np.radians(grid.lat))
    assert (grid.node_density * cell).sum() / 1e4 == pytest.approx(field.summary["node_count"] - 3, rel=0.03)


def test_the_papers_mask_hides_where_velocity_is_unknown(field):
    points = place([0, 145], [0, 145])
    assert_array_equal(field.predict(*points).constrained, [True, False])
    result = dataclasses.replace(SHORT, screen=False).fit(field.velocities).predict(*points)
    assert_array_equal(result.constrained, result.velocity_std < 3)
    assert result.velocity_std[1] > 5 * result.velocity_std[0] >= 5 * max(result.ve_std[0], result.vn_std[0])


def test_uniform_shear_comes_back():
    table = network(60, half_width=20)
    result = (
        SHORT.fit(table.assign(ve=0.1 * table.y, vn=0.1 * table.x, se=0.005, sn=0.005))
        .median()
        .predict(*CENTRE)
    )
    assert_allclose(values(result, [*STRAIN, "rotation", "e1_azimuth"])[:, 0], [0, 100, 0, 0, 45], atol=1)


@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.slow
def test_an_inferred_noise_scale_recovers_the_true_one(factor):
    table = network(700, half_width=150, centre=(-121, 36.5))
    velocities = sk.datasets.simulate("san_andreas-synthetic", table, noise=factor)
    summary = sk.Transdimensional(chains=4, iterations=100_000).fit(velocities).summary
    assert summary["noise_scale"] == pytest.approx(factor, rel=0.1)


@pytest.mark.filterwarnings("ignore:Suspect")
@pytest.mark.slow
def test_student_errors_resist_outliers():
    clean = with_field(network(200))
    spoilt = clean.copy(deep=True)
    spoilt.ve[::20] += 8

    def shift(errors):
        method = sk.Transdimensional(chains=4, iterations=40_000, errors=errors, screen=False)
        before, after = (method.fit(each).predict(clean.lon, clean.lat).ve for each in (clean, spoilt))
        return float(np.sqrt(((after - before) ** 2).mean()))

    assert shift("student") < shift("gaussian") / 2


def test_the_seed_fixes_the_result_on_any_number_of_workers(field):
    for workers in (1, 3):
        xr.testing.assert_identical(
            SHORT.fit(field.velocities, workers=workers).samples(*POINTS), field.samples(*POINTS)
        )
    assert (
        not dataclasses.replace(SHORT, seed=1)
        .fit(field.velocities)
        .samples(*POINTS)
        .equals(field.samples(*POINTS))
    )


def test_a_saved_ensemble_opens_whole(field, tmp_path):
    again = sk.load_posterior(field.mode().save(tmp_path / "ensemble.nc"))
    xr.testing.assert_identical(again.median().grid(step=0.3), field.median().grid(step=0.3))
    xr.testing.assert_identical(again.diagnostics, field.diagnostics)
    xr.testing.assert_identical(again.residuals(), field.residuals())
    with pytest.raises(sk.InputError, match="no ensemble"):
        sk.load_posterior(sk.save(field.predict(*POINTS), tmp_path / "points.nc"))


@pytest.mark.parametrize(
    ("fraction", "message"), [(0.2, "not a posterior"), (0.8, "stopped after 6,400 of 8,000")]
)
def test_a_stopped_run_keeps_its_samples_and_resumes_to_the_same_end(field, tmp_path, fraction, message):
    method = dataclasses.replace(SHORT, checkpoint=tmp_path / "run.nc")
    with pytest.warns(sk.InputWarning, match=message):
        stopped = method.fit(field.velocities, progress=stop_at(fraction))
    assert np.isfinite(stopped.predict(*POINTS).exy).all()
    resumed = method.fit(field.velocities)
    xr.testing.assert_equal(resumed.samples(*POINTS), field.samples(*POINTS))
    assert resumed.summary == field.summary
    with pytest.raises(sk.InputError, match="differs in `seed`, the velocities"):
        dataclasses.replace(method, seed=5).fit(field.velocities.isel(station=slice(100)))


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_end(velocity_file, tmp_path):
    method = sk.Transdimensional(chains=4, iterations=300_000, checkpoint=tmp_path / "run.nc")
    code = "import strainkit as sk; sk.strain.methods.transdimensional.CHECKPOINT_SECONDS = 0.3; "
    with subprocess.Popen(
        [sys.executable, "-c", code + f"sk.{method!r}.fit(sk.read_velocities({str(velocity_file)!r}))"]
    ) as child:
        while not (tmp_path / "run.nc").exists() and child.poll() is None:
            time.sleep(0.02)
        child.kill()
    assert sk.load_posterior(tmp_path / "run.nc").summary["iterations"] < 300_000
    velocities = sk.read_velocities(velocity_file)
    unbroken = dataclasses.replace(method, checkpoint=None).fit(velocities)
    xr.testing.assert_equal(method.fit(velocities).samples(*POINTS), unbroken.samples(*POINTS))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"iterations": 300}, "too short to trust"),
        ({"iterations": 1000, "chains": 12}, "still drifting"),
        ({"noise_scale": 0.02}, "as many nodes as there are stations"),
        ({"chains": 1}, "under 4 `chains`"),
        ({"max_nodes": 3}, "press against `max_nodes`"),
        ({"velocity_range": (-1, 1)}, "outside `velocity_range`"),
        ({"noise_scale": 0.1, "max_nodes": 30}, "uncertainties are too small"),
    ],
)
def test_a_run_that_cannot_be_trusted_says_so(velocities, settings, message):
    with pytest.warns(sk.InputWarning) as caught:
        field = dataclasses.replace(SHORT, **settings).fit(velocities)
    assert any(message in str(warning.message) for warning in caught)
    assert message in field.grid(step=0.3).notes


@pytest.mark.slow
def test_a_long_enough_run_has_no_warning(velocities):
    assert "notes" not in sk.Transdimensional(iterations=60_000).fit(velocities).attrs


def test_its_figures_show_the_samples(field):
    section = plots.distributions(field.profile_samples((19, 40), (21, 40)), "vn")
    assert_allclose(section.axes[0].lines[0].get_ydata(), field.profile((19, 40), (21, 40)).vn)
    rose = plots.roses(field.samples(*CENTRE)).axes[0]
    darkest = max(rose.patches[:18], key=lambda petal: petal.get_facecolor()[3])
    assert np.degrees(darkest.get_center()[0]) == pytest.approx(
        field.predict(*CENTRE).e1_azimuth.item(), abs=10
    )
    assert len(plots.chains(field.diagnostics).axes[0].lines) == 5


def test_velocity_is_resolved_along_a_section_and_to_its_left(field):
    north = field.profile_samples((20, 39.5), (20, 40.5))
    assert_allclose(north.v_along, north.vn, atol=1e-9)
    assert_allclose(north.v_across, -north.ve, atol=1e-9)
    slanting = field.profile_samples((19.5, 39.6), (20.5, 40.4))
    middle = slanting.isel(distance=slanting.sizes["distance"] // 2)
    azimuth = np.arctan2(np.cos(np.radians(40)), 0.8)
    assert_allclose(middle.v_along, middle.ve * np.sin(azimuth) + middle.vn * np.cos(azimuth), atol=0.02)
    assert_allclose(np.hypot(slanting.v_along, slanting.v_across), np.hypot(slanting.ve, slanting.vn))


def test_distributions_mark_each_crossing_and_resolve_other_profiles(field):
    ends = (20, 39.5), (20, 40.5)
    zigzag, beyond = [(19, 39.75), (21, 39.75), (21, 40.25), (19, 40.25)], [(19, 42), (21, 42)]
    figure = plots.distributions(
        field.profile_samples(*ends),
        ["v_across", "second_invariant"],
        compare={"median again": field.median().profile(*ends)},
        crossings={"zigzag": [zigzag], "beyond": [beyond], "none": []},
        titles=["one", "two"],
        columns=2,
    )
    first, second, _ = figure.axes
    assert [text.get_text() for text in first.texts] == ["zigzag", "zigzag"]
    assert [line.get_xdata()[0] for line in second.lines[-2:]] == pytest.approx([27.8, 83.4], abs=0.6)
    curves = {line.get_label(): line.get_ydata() for line in first.lines}
    assert_allclose(curves["median again"], curves["median"], atol=1e-9)
    assert [axes.get_title("left") for axes in (first, second)] == ["one", "two"]
    assert first.get_position().y0 == second.get_position().y0


def test_a_narrow_peak_stays_in_view(field):
    samples = field.profile_samples((19, 40), (21, 40))
    samples["second_invariant"].values[100] += 1e4
    assert plots.distributions(samples, "second_invariant").axes[0].get_ylim()[1] > 1e4


def test_distributions_refuse_what_they_cannot_lay_out(field):
    samples = field.profile_samples((19, 40), (21, 40))
    with pytest.raises(sk.InputError, match="do not fill 3 `columns`"):
        plots.distributions(samples, columns=3)
    with pytest.raises(sk.InputError, match="`compare` takes"):
        plots.distributions(samples, compare=field.predict(*CENTRE))


def test_roses_take_names(field):
    figure = plots.roses(field.samples([20, 20.2], [40, 40]), titles=["West"])
    assert [axes.get_title("left") for axes in figure.axes[:2]] == ["West (20°, 40°)", "(20.2°, 40°)"]


def test_only_magnitudes_get_a_logarithmic_axis(field):
    figure = plots.distributions(field.profile_samples((19, 40), (21, 40)), log=True)
    assert [axes.get_yscale() for axes in figure.axes[:2]] == ["linear", "log"]
