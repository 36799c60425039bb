import pytest

import strainkit as sk

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


@pytest.fixture
def twice(velocities):
    return velocities.assign_coords(station=["TWIN", "TWIN", *velocities.station.values[2:]])


def test_a_place_picks_one_of_two_namesakes_and_a_bare_name_both(twice):
    first = f"TWIN@{twice.lon[0]:.2f}/{twice.lat[0]:.2f}"
    assert sk.Shen(exclude=first).fit(twice).velocities.lon.sel(station="TWIN") == twice.lon[1]
    assert "TWIN" not in sk.Shen(exclude="TWIN").fit(twice).velocities.station


def test_a_place_with_no_such_station_is_refused_and_the_right_one_suggested(twice):
    with pytest.raises(sk.InputError, match=r"velocities lack\. Did you mean 'TWIN@"):
        sk.Shen(exclude="TWIN@25.5000/45.5000").fit(twice)
