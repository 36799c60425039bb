"""Small runs that leave behind what a first run would wait for: compiled kernels, bytecode and the list of fonts."""

import compileall
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

import strainkit as sk
from strainkit.errors import quietly
from strainkit.strain.methods import METHODS


def warm() -> Iterator[str]:
    """The name of each step, when it is done."""
    steps = {
        "figures": _figures,
        "strain methods": _strain,
        "the posterior": _posterior,
        "trajectories": _trajectories,
        "slip methods": _slip,
    }
    compileall.compile_dir(Path(sk.__file__).parent, quiet=2)  # pip does not, in an editable install
    for name, step in steps.items():
        with quietly():
            step()
        yield name


def _figures() -> None:
    from strainkit import plots

    plots.maps(sk.Triangles().fit(_stations()).grid(step=0.5)).png()


def _strain() -> None:
    for method in METHODS.values():
        if method is not sk.Transdimensional:
            method().fit(_stations(), workers=1).grid(step=0.5)


def _posterior() -> None:
    field = sk.Transdimensional(chains=2, iterations=2000).fit(_stations(), workers=1)
    field.grid(step=0.5)
    field.median().predict(-118, 34)
    field.samples(-118, 34)


def _trajectories() -> None:
    sk.Trajectory(detect=True).fit(sk.datasets.load("earthquake-synthetic").isel(station=slice(4)))


def _slip() -> None:
    series, fault = sk.slip_inputs("one_patch-synthetic")
    sk.MixtureKalmanFilter(basis_size=2, particles=20).fit(series.isel(time=slice(20)), fault)
    name = "subduction-synthetic"
    with_an_event = sk.datasets.load(name).sel(time=slice("2001-10-01", "2002-05-31"))
    sk.SlipSearch(rake=100).fit(with_an_event, sk.datasets.fault(name))


def _stations() -> xr.Dataset:
    return sk.datasets.load("southern_california-synthetic").thin(station=5)
