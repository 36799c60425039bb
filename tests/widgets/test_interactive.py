import numpy as np
import pytest

import strainkit as sk
from strainkit import plots, widgets


def draw(slope=0.3, kind="b", grid=False):
    if slope > 0.75:
        raise sk.InputError("Too steep.")
    figure, (axes,) = plots.blank_graphs()
    axes.set_title(f"{slope:g} {kind} {grid}")
    return figure


CONTROLS = {"slope": ("Slope", np.arange(0, 1, 0.1)), "kind": ("Kind", "ab"), "grid": ("Grid", [False, True])}


def test_controls_start_at_the_defaults_and_redraw():
    panel = widgets.Interactive(draw, **CONTROLS)
    assert panel.figure.axes[0].get_title() == "0.3 b False"
    assert len(panel.controls["slope"].options) == 10
    panel.set(slope=0.5, kind="a", grid=True)
    assert panel.figure.axes[0].get_title() == "0.5 a True"
    with pytest.raises(sk.InputError, match="Too steep"):
        panel.set(slope=0.8)


def test_a_slow_figure_waits_to_be_asked_for():
    panel = widgets.Interactive(draw, slow=True, **CONTROLS)
    panel.controls["kind"].value = "a"
    assert panel.figure is None
    panel.set()
    assert panel.figure.axes[0].get_title() == "0.3 a False"


def test_a_broken_drawing_fails_at_once():
    with pytest.raises(ZeroDivisionError):
        widgets.Interactive(lambda size=0: 1 / size, size=("Size", range(3)))
