"""An awkward station name, file name or title is shown as typed, and is never run. For CSV, see test_writers."""

import html
import json
import sys
from html.parser import HTMLParser

import ipywidgets as w
import mistune
import pytest
import xarray as xr
from matplotlib.text import Text

import strainkit as sk
from strainkit import batch, plots
from strainkit.jobs.code import papermill_command
from strainkit.widgets import StrainExplorer
from tests.widgets.driving import descendants, press

AWKWARD = "<img src=x> $a^^$ $(touch ran) `b` 'c' \"d\" _e_ *f* [g](h) i|j &lt; ~~k~~"


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def assert_drawn_as_typed(figure):
    figure.png()  # as mathematics, the text is an error
    assert any(AWKWARD in " ".join(text.get_text().split()) for text in figure.findobj(Text))


def test_in_figures_of_strain(velocities):
    field = sk.Abic().fit(velocities)
    grid, section = field.grid(step=0.1), field.profile((19.5, 40), (20.5, 40))
    layered = plots.maps(grid, "e1")
    layered.panels[0].text(20, 40, AWKWARD)
    layered.panels[0].points(20, 40, label=AWKWARD)
    for figure in (
        layered,
        plots.maps({AWKWARD: grid}, "e1"),
        plots.velocities(velocities.assign_attrs(references=AWKWARD)),
        plots.sections({AWKWARD: section}, "e1"),
        plots.histograms({AWKWARD: grid}, "e1"),
        plots.abic_curves({AWKWARD: field.abic_curve()}),
    ):
        assert_drawn_as_typed(figure)


def test_in_figures_of_slip():
    series, fault = sk.slip_inputs("one_patch-synthetic")
    series = series.isel(time=slice(30)).assign_coords(station=[AWKWARD, *series.station.values[1:]])
    settings = {"basis_size": 5, "noise_scale": 1, "random_walk": 1, "acceleration_variance": 0.1}
    with pytest.warns(sk.InputWarning, match="no magnitude"):  # these days are before the event
        history = sk.NetworkInversionFilter(**settings).fit(series, fault)
    assert_drawn_as_typed(plots.station_fits(history, AWKWARD))
    for draw in plots.station_fits, plots.slip_maps, plots.through_time:
        assert_drawn_as_typed(draw({AWKWARD: history, "other": history}))


def test_in_a_report():
    about = xr.Dataset(attrs=dict.fromkeys(["source", "references", "notes", "synthetic"], AWKWARD))
    page = Page(mistune.html(f"{batch.describe(about)}\n\n{batch.table([{AWKWARD: AWKWARD}])}"))
    assert page.tags <= {"ul", "li", "strong", "table", "thead", "tbody", "tr", "th", "td", "span"}
    assert "".join(page.texts).count(AWKWARD) == 6
    assert max(text.count("$") for text in page.texts) == 1  # or MathJax would find a pair


@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such file name")
def test_in_an_explorer_and_the_code_that_it_writes(velocities, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = velocities.to_dataframe().rename(columns={"ve": "ve (mm/yr)"}, index={"7": AWKWARD})
    table.loc[AWKWARD, "vn"] = 900
    table.to_csv(path := f"{AWKWARD}.csv")
    explorer = StrainExplorer(path, "shen")
    exec(explorer._export.python.value, names := {})
    xr.testing.assert_identical(names["grid"], explorer.grid)
    press(explorer, "Save the map as PNG")
    explorer.set(region=AWKWARD)
    page = Page("".join(each.value for each in descendants(explorer) if isinstance(each, w.HTML)))
    assert "img" not in page.tags
    assert html.escape(AWKWARD) in explorer._remarks.value
    assert "<img" in explorer._status.error


@pytest.mark.parametrize("name", [AWKWARD, "0550", "1E23", "-r"])
def test_in_a_command(name, program, tmp_path):
    command = papermill_command(
        "strain_map", "report.ipynb", {"velocities": name, "settings": {"barriers": name}}
    )
    words = program("sh", "-c", f"printf '%s\\n' {command}").splitlines()
    assert words[3:] == ["-r", "velocities", name, "-r", "settings", json.dumps({"barriers": name})]
    assert list(tmp_path.iterdir()) == []
