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
    xr.testing.assert_equal(again.fit(velocities).grid(step=0.2), stored)
    assert again.fit(velocities).attrs["input_sha256"] == stored.input_sha256
    assert again.fit(velocities.assign(ve=velocities.ve + 1e-6)).attrs["input_sha256"] != stored.input_sha256


def test_a_failed_write_leaves_the_earlier_file_whole(field, tmp_path, monkeypatch):
    before = sk.save(field.predict(20, 40), tmp_path / "strain.nc").read_bytes()

    def fill_the_disk(self, path, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", fill_the_disk)
    with pytest.raises(sk.InputError, match="No space left"):
        sk.save(field.predict(21, 40), tmp_path / "strain.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_other_files_and_later_formats_are_refused(field, velocity_file, tmp_path):
    with pytest.raises(sk.InputError, match="not a whole netCDF"):
        sk.load(velocity_file)
    with pytest.raises(sk.InputError, match="later strainkit"):
        sk.load(sk.save(field.predict(20, 40).assign_attrs(format_version=99), tmp_path / "later.nc"))
