import runpy
from pathlib import Path

import matplotlib.figure
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.plots.colours import DIVERGING
from tests.plots.printing import Pdf, faults_of, words_of

EXAMPLES = sorted(Path(__file__).parents[2].glob("docs/examples/*_journal_*.py"))


def graph(colour="white", title="(a) Title", **attrs):
    figure, (axes,) = plots.blank_graphs(size=(3, 2), data=xr.Dataset(attrs=attrs))
    axes.set_facecolor(colour)
    axes.set_title(title, loc="left")
    return figure


def a_map(**options):
    lon, lat = np.linspace(19, 21, 11), np.linspace(39, 41, 11)
    grid = xr.Dataset({"e1": (("lat", "lon"), np.ones((11, 11)))}, {"lon": lon, "lat": lat})
    return plots.maps(grid.assign_attrs(references="A survey"), "e1", places={"Town": (20, 40)}, **options)


def titles(figure):
    return [axes.get_title(loc="left") for axes in figure.lettered]


def test_stacked_figures_keep_their_pixels_letters_and_credit():
    parts = graph("red"), graph("blue"), graph("lime", synthetic="yes")
    figure = plots.stacked(parts[:2], parts[2])
    pixels = figure.pixels()
    rows, columns, _ = pixels.shape
    places = (rows // 4, columns // 4), (rows // 4, 3 * columns // 4), (2 * rows // 3, columns // 2)
    assert [pixels[place].tolist() for place in places] == [[255, 0, 0], [0, 0, 255], [0, 255, 0]]
    assert [each.axes[0].get_title(loc="left") for each in parts] == ["(a) Title", "(b) Title", "(c) Title"]
    assert "Synthetic" in figure.texts[0].get_text()
    assert words_of(figure).count("Synthetic") == 1


def test_every_panel_is_lettered_unless_only_titled_ones_are_asked_for():
    def joined(**options):
        return plots.stacked([a_map(), plots.stacked(graph(title=""), graph(), **options)], **options)

    assert titles(joined()) == ["(a)", "(b)", "(c) Title"]
    assert titles(joined(letters="titled")) == ["", "", "(a) Title"]
    assert titles(plots.stacked(a_map(), graph(title=""), letters=False)) == ["", ""]


def test_a_part_is_still_itself_and_its_changes_show_in_the_whole(tmp_path):
    part = a_map()
    before = part.png()
    figure = plots.stacked([part, graph()], letters=False, width=5)
    figure.save(tmp_path / "whole.pdf")
    assert part.png() == before
    figure.panels[0].points(20.5, 40.5, "added later")
    assert "added later" in words_of(figure)
    assert not faults_of(figure)


def test_maps_of_one_size_stay_so_and_graphs_line_up():
    wide_labels = graph()
    wide_labels.axes[0].set(ylim=(0, 90_000), ylabel="A label")
    pair = plots.blank_maps((19, 21, 39, 41), ["", ""], width=3)
    figure = plots.stacked([a_map(width=3), pair], plots.stacked(wide_labels, graph(), width=9), width=7)
    figure.pixels()
    assert_allclose([panel.axes.bbox.width for panel in figure.panels], pair.axes[0].bbox.width, rtol=0.02)
    assert_allclose(figure.axes[-1].bbox.intervalx, figure.axes[-2].bbox.intervalx, atol=1)


@pytest.mark.parametrize("crop", [None, "tight"])
def test_in_a_pdf_only_the_colours_are_pictures_and_they_lie_in_their_frames(tmp_path, crop):
    part = a_map()
    figure = plots.stacked(graph(), [graph(), part], width=180 / 25.4)
    figure.savefig(tmp_path / "figure.pdf", dpi=300, bbox_inches=crop, pad_inches=0)
    colours, _ = Pdf(tmp_path / "figure.pdf").pictures
    figure.pixels()
    expected = np.array(part.axes[0].bbox.bounds) / figure.dpi
    expected[:2] -= figure.get_tightbbox().p0 if crop else 0
    assert_allclose(colours, expected, atol=0.03)


def test_in_a_pdf_all_text_is_text_even_with_a_halo(tmp_path):
    pdf = Pdf(plots.stacked(graph(), a_map(), width=90 / 25.4).save(tmp_path / "figure.pdf"))
    pdf.assert_fit_to_print()
    assert pdf.millimetres == pytest.approx(90)
    assert pdf.has_text("Town")


@pytest.mark.parametrize(
    "make_place", [lambda page: page.subfigures(1, 2)[1], lambda page: page.add_subplot(122)]
)
def test_a_figure_can_be_drawn_in_one_of_the_users_own(make_place):
    page, part = matplotlib.figure.Figure(figsize=(7, 3), dpi=150), a_map()
    FigureCanvasAgg(page)
    part.draw_in(place := make_place(page))
    assert not faults_of(page)
    assert "Data: A survey" in words_of(page)
    assert place.bbox.count_contains(part.axes[0].bbox.get_points()) == 2
    pixels = np.array(page.canvas.buffer_rgba())
    assert (pixels[:, :500] == 255).all()
    x, y = part.axes[0].transAxes.transform((0.9, 0.8)).astype(int)
    assert_allclose(pixels[-y, x] / 255, DIVERGING(1.0), atol=0.01)


def test_a_map_fits_a_size_that_it_is_given_and_keeps_what_was_changed():
    figure = a_map()
    figure.axes[0].xaxis.set_ticks([0], ["middle"])
    figure.set_size_inches(3, 2.5)
    assert not faults_of(figure)
    assert figure.pixels().shape[:2] == (275, 330)
    assert "middle" in words_of(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (plots.stacked, "takes figures"),
        (lambda: plots.stacked(matplotlib.figure.Figure()), "blank_graphs"),
        (lambda: plots.stacked(graph(), width=180), "inches"),
        (lambda: plots.stacked(graph(), letters="yes"), "`letters`"),
        (lambda: plots.stacked([same := graph(), same]), "twice"),
        (lambda: graph().draw_in("left"), "subfigure"),
        (lambda: graph().credit(3), "credit"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(sk.InputError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_a_journal_figure_of_the_gallery_is_short_and_fit_to_print(example, tmp_path, monkeypatch):
    """It runs on the synthetic stand-ins here, and on the real data when the site is built beside them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STRAINKIT_DATA", str(tmp_path))
    assert len(example.read_text(encoding="utf-8").split('"""')[2].strip().splitlines()) <= 20
    figure = runpy.run_path(str(example))["figure"]
    assert "Synthetic data" in words_of(figure)
    assert not faults_of(figure)
    (path,) = tmp_path.glob("*.pdf")
    Pdf(path).assert_fit_to_print()
    assert round(Pdf(path).millimetres, 2) in (90, 180)
