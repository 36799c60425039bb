import pytest

from tests.notebooks.papers import run_paper, verdicts

pytestmark = pytest.mark.slow

EXACT = """
assert biases.loc["ABIC", ["plane x", "plane y"]].abs().max() < 1e-8 < biases["plane y"][1:].abs().min()
assert appendix_error < 1e-3
assert abs(discrepancy(abic(), izu["ABIC"]).discrepancy).max() < 0.01, "ABIC's strain is its velocity's slope"
assert abs(islands["Shen, D = 25 km"].discrepancy).max() > 1
assert all(curve.rms.is_monotonic_increasing for curve in (by_d, by_w))
"""


def test_on_the_real_data(tmp_path, real_data):
    independent = "assert np.allclose(scan.abic[[50, 30, 20, 15]], [9583.5, 9499.3, 9494.1, 9490.2], atol=1)"
    assert verdicts(run_paper("okazaki_2021", tmp_path, range(1, 18), EXACT + independent)) == (12, [])


def test_on_the_stand_in(tmp_path, no_real_data):
    run_paper("okazaki_2021", tmp_path, range(1, 18), EXACT + "assert stations.synthetic", move_controls=True)
