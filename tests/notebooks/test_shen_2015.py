import pytest

from tests.notebooks.papers import run_paper

pytestmark = pytest.mark.slow

EXACT = """
assert np.allclose(grid.weight.values[grid.supported & (grid.smoothing_distance < 99)], 24, rtol=0.3)
widths = [by_threshold[each].smoothing_distance for each in (6, 12, 24, 48)]
assert not any((narrow > wide + 1e-6).any() for narrow, wide in pairwise(widths))
assert after < before
"""


def test_on_the_real_data(tmp_path, real_data):
    assert len(run_paper("shen_2015", tmp_path, 10, EXACT + "assert stations.sizes['station'] == 1092")) > 20


def test_on_the_stand_in(tmp_path, no_real_data):
    run_paper("shen_2015", tmp_path, 10, EXACT + "assert stations.synthetic", move_controls=True)
