import pytest

from tests.notebooks.papers import run_paper, verdicts

pytestmark = pytest.mark.slow

CHECKS = """
from strainkit.datasets.synthetic.places import SAN_ANDREAS
assert trace == [[point[:2] for point in SAN_ANDREAS[0].trace]]
assert abs(float(section.distance[-1]) - 230) < 1
middle = section.isel(distance=section.sizes["distance"] // 2)
heading = np.arctan2(middle.ve, middle.vn) + np.arctan2(middle.v_across, middle.v_along)
assert np.allclose(np.degrees(heading) % 360, 55, atol=0.5)
by_hand = np.linalg.norm(mean.second_invariant.values - true.second_invariant.values) / true.ve.size**0.5
assert np.isclose(distance(mean), by_hand)
assert np.isclose(distance(rival), min(curve[noises.index(1)] for curve in splines.values()))
assert distance(mean) < 0.5 * distance(0 * true[["second_invariant"]])
assert (spread.speed_std <= np.hypot(spread.ve_std, spread.vn_std) * (1 + 1e-9)).all()
assert 0.5 < (spread.speed_std / spread.velocity_std).where(true.supported).median() <= 1
assert all(abs(recovered[noise] / noise - 1) < 0.25 for noise in (1, 2, 3)), recovered
creeping, locked = (width(each.v_across.median("sample")) for each in profiles.values())
assert creeping < locked
assert (paper.folder / "figure_noise_level.png").exists()
"""
CROSSINGS = """
marks = [[text.get_text() for text in each.axes[0].texts] for each in pair]
assert marks == [["San Andreas"], ["San Andreas", "San Jacinto", "Coyote Creek", "Elsinore"]], marks
"""
SMALL_RUN = """
import strainkit as sk
from strainkit import batch
sampler, spline, load = sk.Transdimensional, sk.TensionSpline, batch.load_velocities
batch.load_velocities = lambda *arguments: load(*arguments).thin(station=3)
sk.Transdimensional = lambda **settings: sampler(**settings | {"chains": 2, "iterations": 40})
sk.TensionSpline = lambda cell_size, **settings: spline(cell_size=2 * cell_size, **settings)
"""


def test_on_the_real_velocities(tmp_path, real_data):
    claims = run_paper("pagani_2021", tmp_path, range(1, 12), CHECKS + CROSSINGS, move_controls=True)
    assert "37.6 against 39.5" in [stated for _, stated, *_ in claims]
    assert verdicts(claims) == (7, [])


def test_on_the_stand_in(tmp_path, no_real_data):
    """No claim is judged on it, so it may have few stations, coarse splines and chains that are far too short."""
    stand_in = "assert 'synthetic' in stations.attrs and not faults"
    assert verdicts(run_paper("pagani_2021", tmp_path, range(1, 12), stand_in, before=SMALL_RUN)) == (
        0,
        [],
    )
