import os
import shutil
import subprocess
from pathlib import Path

import pytest

import strainkit as sk
from tests.helpers import network, with_field


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """No test sees, or fills, the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STRAINKIT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("STRAINKIT_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, with STRAINKIT_NO_SKIPS set. {report.longrepr[2]}"
    return report


def _folder(variable, holds):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set; it names the folder with {holds}")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def shared():
    return _folder("STRAINKIT_REFERENCE", "the reference tables and sample formats")


@pytest.fixture(scope="session")
def real_data():
    return _folder("STRAINKIT_DATA", "the real data")


@pytest.fixture
def program(tmp_path):
    """Runs another project's program in `tmp_path`, and returns what it prints."""

    def run(name, *words, stdin=""):
        if not shutil.which(name):
            pytest.skip(f"{name} is not installed; .ci/run names its Debian package")
        environment = os.environ | {"HOME": str(tmp_path), "LC_ALL": "C.UTF-8"}
        done = subprocess.run(
            [name, *map(str, words)],
            input=stdin,
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def no_real_data(monkeypatch):
    monkeypatch.delenv("STRAINKIT_DATA", raising=False)


@pytest.fixture(scope="session")
def japan(real_data):
    return sk.datasets.load("japan")


@pytest.fixture
def velocities():
    """A noisy shear zone under 120 stations around 20°E, 40°N."""
    return with_field(network(120))


@pytest.fixture
def velocity_file(tmp_path, velocities):
    path = tmp_path / "field.csv"
    table = velocities.to_dataframe().rename(columns={"ve": "ve (mm/yr)"})
    table.to_csv(path)
    return path
