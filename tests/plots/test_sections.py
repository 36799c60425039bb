import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from tests.helpers import beside_a_locked_fault
from tests.plots.printing import faults_of, words_of


@pytest.fixture(scope="module")
def field():
    return sk.Abic().fit(beside_a_locked_fault(40))


def test_a_section_can_run_along_latitude(velocities):
    profile = sk.Abic().fit(velocities).profile((20, 39.5), (20, 40.5))
    (axes,) = plots.sections(profile, "ve", along="lat", bands=False, stations=velocities).axes
    assert_allclose(axes.get_xlim(), (39.5, 40.5))
    assert all(39.5 <= lat <= 40.5 for line in axes.lines for lat in np.round(line.get_xdata(), 6))
    with pytest.raises(sk.InputError, match="Unknown axis"):
        plots.sections(profile, "ve", along="north")


@pytest.mark.parametrize(("strike", "along", "across", "sign"), [(90, "ve", "vn", 1), (0, "vn", "ve", -1)])
def test_velocities_are_turned_to_a_strike_whatever_way_the_section_runs(field, strike, along, across, sign):
    profile, options = (
        field.profile((19.5, 39.5), (20.5, 40.5)),
        {"stations": field.velocities, "half_width": 60},
    )
    turned = plots.sections(profile, ["v_along", "v_across"], strike=strike, **options)
    plain = plots.sections(profile, [along, across], **options)
    for ours, known, factor in zip(turned.axes, plain.axes, (1, sign), strict=True):
        assert len(ours.lines) == 2  # the field and the stations
        for line, other in zip(ours.lines, known.lines, strict=True):
            assert_allclose(
                line.get_ydata().astype(float), factor * other.get_ydata().astype(float), atol=1e-9
            )
    bands = (each.axes[0].collections[0].get_paths()[0].vertices for each in (turned, plain))
    assert_allclose(*bands, atol=1e-9)
    assert f"Velocity towards {strike}° (mm/yr)" in words_of(turned)
    assert f"Velocity towards {(strike - 90) % 360}° (mm/yr)" in words_of(turned)


def test_faults_are_marked_on_every_graph_where_they_cut_the_section(field):
    faults = {
        "Cut": [[(19, 40), (21, 40)]],
        "Beside it": [[(19, 40.004), (21, 40.004)]],
        "Short of it": [[(19, 39.8), (19.9, 39.8)], [(20.1, 39.8), (21, 39.8)]],
        "Antipodal": [[(-161, -40.1), (-159, -39.9)]],
    }
    profile = field.profile((20, 39.5), (20, 40.5))
    figure = plots.sections(profile, ["ve", "vn"], along="lat", crossings=faults, columns=2)
    for axes in figure.axes:
        assert_allclose([line.get_xdata()[0] for line in axes.lines[1:]], [40, 40.004], atol=0.006)
    assert [text.get_text() for text in figure.axes[0].texts] == ["Cut", "Beside it"]
    assert not faults_of(figure)


def test_the_faults_of_an_overlay_are_listed_and_credited(field, real_data):
    words = words_of(plots.sections(field.profile((19, 39.5), (21, 40.5)), "ve", crossings="faults"))
    assert "faults" in words.split(" | ")
    assert "GEM active faults (CC BY-SA 4.0)" in words


def test_a_legend_that_would_hide_data_goes_below_the_graphs(field):
    figure = plots.sections({"the fit": field.profile((19.5, 40), (20.5, 40))}, "ve", bands=False)
    (axes,) = figure.axes
    axes.set_ylim(-100, 100)
    figure.pixels()
    assert (axes.get_legend().get_visible(), figure.legends) == (True, [])
    axes.plot(np.linspace(0, 80, 200), 95 * (-1) ** np.arange(200))
    assert words_of(figure).count("the fit") == 1
    assert figure.legends[0].get_window_extent().y1 < axes.bbox.y0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strike": "north"}, "`strike`"),
        ({"crossings": [[(19, 40), (21, 40)]]}, "`crossings`"),
        ({"crossings": "fault"}, "overlay"),
        ({"columns": 3}, "`columns`"),
    ],
)
def test_mistakes_are_named(field, options, message):
    with pytest.raises(sk.InputError, match=message):
        plots.sections(field.profile((19.5, 40), (20.5, 40)), **options)
