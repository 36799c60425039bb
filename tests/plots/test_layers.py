import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.earth import tensor


def test_right_lateral_bars_follow_a_right_lateral_fault():
    # The east side of a north-south fault moves south.
    strain = tensor.derived(np.zeros(1), np.array([-100.0]), np.zeros(1)) | {"lon": [20.0], "lat": [40.0]}
    (panel,) = plots.blank_maps((19, 21, 39, 41)).panels
    panel.shear_axes(xr.Dataset({name: ("point", values) for name, values in strain.items()}))
    right, left = (np.ptp(bars.get_segments()[0], axis=0) for bars in panel.axes.collections[-2:])
    assert_allclose(right, [0, left[0]], atol=1e-3 * left[0])
    assert left[1] < 1e-3 * left[0]


def test_stacked_figures_keep_their_pixels_letters_and_credit():
    def part(colour, **attrs):
        figure, (axes,) = plots.blank_graphs(size=(3, 2), data=xr.Dataset(attrs=attrs))
        axes.set_facecolor(colour)
        axes.set_title("(a) Title", loc="left")
        return figure

    parts = part("red"), part("blue"), part("lime", synthetic="yes")
    figure = plots.stacked(parts[:2], parts[2])
    pixels = figure.pixels()
    rows, columns, _ = pixels.shape
    places = (rows // 4, columns // 4), (rows // 4, 3 * columns // 4), (2 * rows // 3, columns // 2)
    assert [pixels[place].tolist() for place in places] == [[255, 0, 0], [0, 0, 255], [0, 255, 0]]
    assert [each.axes[0].get_title(loc="left") for each in parts] == ["(a) Title", "(b) Title", "(c) Title"]
    assert "Synthetic" in figure.texts[0].get_text()


def test_a_section_can_run_along_latitude(velocities):
    profile = sk.Abic().fit(velocities).profile((20, 39.5), (20, 40.5))
    (axes,) = plots.sections(profile, "ve", along="lat", bands=False, stations=velocities).axes
    assert_allclose(axes.get_xlim(), (39.5, 40.5))
    assert all(39.5 <= lat <= 40.5 for line in axes.lines for lat in np.round(line.get_xdata(), 6))
    with pytest.raises(sk.InputError, match="Unknown axis"):
        plots.sections(profile, "ve", along="north")
