import pytest

import strainkit as sk
from tests.helpers import FAULT, small_event
from tests.notebooks.papers import run_paper, verdicts

pytestmark = pytest.mark.slow

THE_TWO_TESTS = """
assert all(of_mixture < 0.8 * of_constant for of_mixture, of_constant in errors.values())
assert all(jump > 1 for jump in jumps)
assert np.allclose(mixture.probability.sum("acceleration_variance"), 1)
assert 1.8 < mixture.residual.std() < 2.05, "the white noise is 2 mm"
at_the_papers = method.likelihoods(daily, plane, basis_size=[18]).log_likelihood.item()
assert np.isclose(at_the_papers, mixture.log_likelihood, rtol=1e-12)
misfit = {name: float((fit.residual[:3].sel(station=station) ** 2).mean()) for name, fit in afterslip_fits.items()}
assert misfit["constant filter"] > 2 * misfit["mixture filter"]
"""
THE_STAND_IN = """
assert abs(event.mixture.time[event.peak].dt.dayofyear - 281) <= 2
assert peaks[0] > peaks[1]
assert abs(first_days[0] - 277) <= 1 and first_days[1] < first_days[0]
"""
THE_PEAKS = """
assert 20 <= event.peak <= 25
assert "2015-12-20" < str(cascadia.mixture.time.values[cascadia.peak]) < "2016-01-12"
"""


def subjects(claims):
    return {claim.split(":")[0] for claim, *_ in claims}


def test_on_the_stand_in(tmp_path, no_real_data):
    claims = run_paper(
        "fukuda_2008", tmp_path, range(1, 21), THE_TWO_TESTS + THE_STAND_IN, move_controls=True
    )
    assert subjects(claims) == {"One patch", "Two patches", "Boso"}
    assert verdicts(claims) == (4, [])
    assert not list(tmp_path.glob("figures/figure_cascadia_*.png"))


def test_on_cascadia_and_a_users_own_series(tmp_path, real_data):
    table = small_event().sample(frac=0.95, random_state=0).sort_values("time")
    table.rename(columns={"east": "east (mm)"}).to_csv(tmp_path / "series.csv", index=False)
    assert sk.read_series(tmp_path / "series.csv").displacement.isnull().any()
    fault = str([FAULT.lon, FAULT.lat, FAULT.depth, FAULT.length, FAULT.width, FAULT.strike, FAULT.dip])
    synthetic = [("## Figure 1\n", "## A slow slip event"), ("## The paper's claims", "def claim_findings")]
    own = {"series": "series.csv", "fault": fault}
    claims = run_paper("fukuda_2008", tmp_path, range(13, 21), THE_PEAKS, skip=synthetic, **own)
    assert subjects(claims) == {"Your event", "Cascadia"}
    assert len(list(tmp_path.glob("figures/figure_cascadia_*.png"))) == 8
