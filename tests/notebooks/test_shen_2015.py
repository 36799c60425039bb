import pytest

from tests.notebooks.papers import run_paper, verdicts

pytestmark = pytest.mark.slow

EXACT = """
assert np.allclose(grid.weight.values[grid.supported & (grid.smoothing_distance < 99)], 24, rtol=0.3)
widths = [by_threshold[each].smoothing_distance for each in (6, 12, 24, 48)]
assert not any((narrow > wide + 1e-6).any() for narrow, wide in pairwise(widths))
assert after < before
"""


def test_on_the_real_data(tmp_path, real_data):
    claims = run_paper(
        "shen_2015", tmp_path, range(1, 11), EXACT + "assert stations.sizes['station'] == 1092"
    )
    held, failed = verdicts(claims)
    places = ["creeping", "Brawley", "Oak Ridge", "Mojave block", "Coachella", "San Bernardino"]
    assert (held, len(failed)) == (19, len(places))
    assert all(place in claim for place, claim in zip(places, failed, strict=True))


def test_on_the_stand_in(tmp_path, no_real_data):
    run_paper("shen_2015", tmp_path, range(1, 11), EXACT + "assert stations.synthetic", move_controls=True)
