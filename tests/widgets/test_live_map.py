import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.widgets import LiveMap
from strainkit.widgets.scripts import script


@pytest.fixture
def field(velocities):
    return sk.Shen().fit(velocities)


def test_it_holds_the_grids_values_and_falls_back_on_a_figure(field):
    grid = field.grid(step=0.1)
    live = LiveMap(grid, "e1", field.velocities)
    live.quantity = "max_shear"
    (sent,) = live._panels[0]["grids"]
    values = np.frombuffer(sent["values"], "<f4").reshape(sent["rows"], sent["columns"])
    assert_allclose(values[grid.supported], grid.max_shear.values[grid.supported], rtol=1e-6)
    assert live._stations["names"] == field.velocities.station.values.tolist()
    assert live._repr_mimebundle_()[0]["image/png"].startswith("iVBOR")


def test_mistakes_are_named(field):
    with pytest.raises(sk.InputError, match="Did you mean 'dilatation'"):
        LiveMap(field.grid(step=0.1), "dilation")
    with pytest.raises(sk.InputError, match="grids over lat and lon"):
        LiveMap(field.residuals())


def test_a_wild_map_does_not_set_the_colours_of_the_one_beside_it(field):
    grid = field.grid(step=0.1)
    alone = LiveMap(grid, "max_shear")._panels[0]["scale"]["high"]
    both = LiveMap({"calm": grid, "wild": grid.assign(max_shear=1000 * grid.max_shear)}, "max_shear")
    assert both._panels[0]["scale"]["high"] <= 4 * alone


@pytest.mark.parametrize("entry", ["map.js", "table.js"])
def test_the_joined_modules_fetch_nothing_and_name_nothing_twice(entry):
    text = script(entry)
    assert not re.search(r"^import |https?://|fetch\(|innerHTML", text, re.MULTILINE)
    names = re.findall(r"^(?:export )?(?:const|function|class) (\w+)", text, re.MULTILINE)
    assert len(names) == len(set(names)) > 10
