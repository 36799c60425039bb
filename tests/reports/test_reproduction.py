import pytest
import xarray as xr

import strainkit as sk
from strainkit import batch, plots


def verdicts(paper):
    for name, data in (
        ("own", None),
        ("real", xr.Dataset()),
        ("stand-in", xr.Dataset(attrs={"synthetic": "yes"})),
    ):
        paper.claim(name, paper=1, ours=2, holds=name == "own", why="a | b", data=data)
    assert paper.claims() + "\n" == (paper.folder / "claims.md").read_text(encoding="utf-8")
    return [line.split(" | ")[-1][:-2] for line in paper.claims().splitlines()[2:]]


def test_only_a_full_run_is_judged_and_never_on_a_stand_in(tmp_path):
    assert verdicts(batch.Reproduction(tmp_path, "full")) == [
        "holds",
        "does not hold: a &#124; b",
        "not evaluated",
    ]
    assert verdicts(batch.Reproduction(tmp_path, "quick")) == ["not evaluated"] * 3


def test_a_quick_run_judges_what_it_can_and_some_claims_do_not_count(tmp_path):
    paper = batch.Reproduction(tmp_path, "quick")
    paper.claim("a", paper=1, ours=1, holds=True, quick=True)
    paper.claim("b", paper=1, ours=1, holds=True, quick=True, uncounted="it cannot fail")
    assert [line.split(" | ")[-1][:-2] for line in paper.claims().splitlines()[2:]] == [
        "holds",
        "not counted: it cannot fail",
    ]


@pytest.mark.parametrize(
    ("near", "far", "stated", "kind"),
    [
        (227, 224, 300, "number"),
        (-620, -630, -500, "number"),
        (100, 79, (100, 200), "number"),
        (0.82, 0.95, 0.8, "probability"),
        (0.95, 1.0, 0.95, "probability"),
        (5, 7, 176, "direction"),
    ],
)
def test_one_rule_judges_every_claim(near, far, stated, kind):
    assert batch.Reproduction.agrees(near, stated, kind)
    assert not batch.Reproduction.agrees(far, stated, kind)


def test_figures_are_saved_by_number(tmp_path):
    paper = batch.Reproduction(tmp_path / "new", "quick")
    for number in 3, 12, "appendix":
        paper.figure(number, plots.blank_graphs()[0])
    assert sorted(path.stem for path in paper.folder.iterdir()) == [
        "figure_03",
        "figure_12",
        "figure_appendix",
    ]


def test_a_misspelt_quality_is_refused(tmp_path):
    with pytest.raises(sk.InputError, match="Did you mean 'full'"):
        batch.Reproduction(tmp_path, "ful")
