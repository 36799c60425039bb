"""The guides, followed as a newcomer with no data would."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
GUIDES = ROOT / "docs/guides"

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


@pytest.fixture
def follow(no_real_data, tmp_path, monkeypatch):
    """Runs a guide's Python in an empty folder, and returns the names that it defines."""
    monkeypatch.chdir(tmp_path)

    def run(guide):
        names = {}
        for block in re.findall(r"```python\n(.*?)```", (GUIDES / guide).read_text("utf-8"), re.DOTALL):
            exec(block, names)
        assert list(tmp_path.glob("*.pdf"))
        return names

    return run


@pytest.mark.parametrize("guide", sorted(GUIDES.glob("*.md")), ids=lambda guide: guide.name)
def test_links_in_the_guides_lead_somewhere(guide):
    links = re.findall(r"\]\((?!http)([^)#]+)", guide.read_text("utf-8"))
    assert [link for link in links if not (GUIDES / link).exists()] == []


@pytest.mark.slow
def test_the_strain_map_passes_the_guides_own_check(follow):
    assert 85 < follow("strain_map.md")["scores"]["AdaptiveSpline"].within_90 < 95


@pytest.mark.slow
def test_insar_helps_as_the_guide_says(follow, monkeypatch):
    monkeypatch.setattr("strainkit.strain.methods.adaptive.cells.MOST_PER_TRACK", 150)  # for speed
    scores = follow("insar.md")["scores"]
    assert scores["GNSS and InSAR"].mean_error < scores["GNSS"].mean_error


@pytest.mark.slow
def test_the_search_finds_the_events_that_the_guide_promises(follow):
    assert len(follow("slow_slip.md")["events"]) == 5
