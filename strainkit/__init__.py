"""Crustal strain-rate maps from GNSS velocities, and fault-slip histories from GNSS series.

A reader turns a file into an xarray Dataset. A method holds settings, and its `fit` turns that Dataset into a
result. `save` writes the result, and `strainkit.plots` draws it.

Examples
--------
>>> import strainkit as sk
>>> velocities = sk.datasets.load("anatolia-synthetic")
>>> grid = sk.AdaptiveSpline().fit(velocities).grid(step=0.25)
>>> path = sk.save(grid, "strain.nc")
"""

from importlib import import_module
from typing import TYPE_CHECKING

from strainkit._version import __version__ as __version__

if TYPE_CHECKING:
    from strainkit._api import *  # noqa: F403
else:
    # The library takes seconds to import, and `strainkit --help` needs none of it. It is loaded at the first use of
    # a name, and all at once: threads that began with different modules could deadlock.

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("__"):
            _load()
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load()
        return list(globals())

    def _load() -> None:
        api = vars(import_module("strainkit._api"))
        public = {name: each for name, each in api.items() if name == "__version__" or name[0] != "_"}
        globals().update(public, __all__=sorted(public))
