"""Saved results meet the CF conventions, as the IOOS compliance checker reads them."""

import subprocess
import sys
from pathlib import Path

import pytest

import strainkit as sk
from tests.helpers import as_triangles

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


def made(kind, velocities):
    if kind == "grid":
        return sk.AdaptiveSpline().fit(velocities).grid(step=0.5)
    if kind == "search":
        series = sk.datasets.load("subduction-synthetic").isel(time=slice(900))
        return sk.SlipSearch().fit(series, sk.datasets.fault("subduction-synthetic"))
    series, fault = sk.slip_inputs("boso-synthetic")
    if kind == "mesh":
        fault = sk.MeshFault(as_triangles(fault))
    return sk.MixtureKalmanFilter(basis_size=4, particles=20).fit(series, fault)


@pytest.mark.parametrize("kind", ["grid", "filter", "mesh", "search"])
@pytest.mark.slow
def test_the_checker_passes(kind, velocities, tmp_path):
    path = sk.save(made(kind, velocities), tmp_path / "result.nc")
    command = [Path(sys.executable).with_name("compliance-checker"), "--test", "cf:1.11", path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
