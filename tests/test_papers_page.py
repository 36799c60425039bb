import importlib.util
from pathlib import Path

import pytest
from PIL import Image

from strainkit import batch

ROOT = Path(__file__).parent.parent


@pytest.fixture
def tool(tmp_path):
    spec = importlib.util.spec_from_file_location("make_papers_page", ROOT / "tools/make_papers_page.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    module.DOCS = tmp_path / "docs"
    (module.DOCS / "images").mkdir(parents=True)
    (module.DOCS / "papers.md").write_text(f"Our own words.\n\n{module.START}\nStale.\n")
    return module


def run(folder, quality):
    paper = batch.Reproduction(folder, quality)
    paper.claim("Right", paper=1, ours=1, holds=True)
    paper.claim("Wrong", paper=1, ours=2, holds=False, why="other data")
    paper.claims()
    Image.new("RGB", (300, 200), "black").save(folder / "figure_01.png")


def test_the_page_keeps_its_introduction_and_counts_the_claims(tool, tmp_path):
    for name in tool.PAPERS:
        run(tmp_path / name, "full")
    tool.main(tmp_path)
    page = (tool.DOCS / "papers.md").read_text(encoding="utf-8")
    assert page.startswith("Our own words.")
    assert "Stale" not in page
    assert page.count("Of the 2 claims judged, 1 hold") == page.count("does not hold: other data") == 4
    with Image.open(tool.DOCS / "images/shen_2015.jpg") as sheet:
        assert sheet.convert("L").getpixel((200, 200)) < 10


def test_a_quick_or_missing_run_changes_nothing(tool, tmp_path):
    *others, last = tool.PAPERS
    for name in others:
        run(tmp_path / name, "full")
    for _ in "missing", "quick":
        with pytest.raises(SystemExit, match=f"No claim in .*{last} was judged"):
            tool.main(tmp_path)
        run(tmp_path / last, "quick")
    assert "Stale" in (tool.DOCS / "papers.md").read_text(encoding="utf-8")
    assert not list(tool.DOCS.glob("images/*"))


def test_the_pictures_in_the_docs_stay_under_4_mb():
    assert 0 < sum(path.stat().st_size for path in ROOT.glob("docs/images/*")) < 4e6
