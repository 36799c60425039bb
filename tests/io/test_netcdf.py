import json

import pytest
import xarray as xr

import strainkit as sk


@pytest.fixture
def field(velocities):
    return sk.Visr(weight_threshold=12, barriers=[(20, 39), (20.1, 41)]).fit(velocities)


def test_every_kind_of_result_comes_back_whole(field, tmp_path):
    for result in (
        field.grid(step=0.2),
        field.profile((19, 40), (21, 40)),
        field.predict(20, 40),
        field.residuals(),
    ):
        xr.testing.assert_identical(sk.load(sk.save(result, tmp_path / "new" / "result.nc")), result)


def test_a_file_says_how_to_make_it_again(field, velocities, tmp_path):
    stored = xr.load_dataset(sk.save(field.grid(step=0.2), tmp_path / "strain.nc"))
    assert stored.Conventions.startswith("CF-")
    assert (stored.method, stored.strainkit_version, stored.format_version) == ("visr", sk.__version__, 1)
    assert (stored.lon.units, stored.exx.units) == ("degrees_east", "1e-9/yr")
    again = sk.Visr(**json.loads(stored.settings))
    xr.testing.assert_equal(again.fit(velocities).grid(step=0.2), stored.drop_vars("crs"))
    assert again.fit(velocities).attrs["input_sha256"] == stored.input_sha256
    assert again.fit(velocities.assign(ve=velocities.ve + 1e-6)).attrs["input_sha256"] != stored.input_sha256


def test_long_empty_and_foreign_text_comes_back(field, tmp_path):
    grid = field.grid(step=0.2).assign_attrs(settings="[1.5, 2.5], " * 20_000, notes="", source="観測点\né")
    xr.testing.assert_identical(sk.load(sk.save(grid, tmp_path / "strain.nc")), grid)


def test_other_files_and_later_formats_are_refused(field, velocity_file, tmp_path):
    with pytest.raises(sk.InputError, match="not a whole netCDF"):
        sk.load(velocity_file)
    with pytest.raises(sk.InputError, match="later strainkit"):
        sk.load(sk.save(field.predict(20, 40).assign_attrs(format_version=99), tmp_path / "later.nc"))
