"""Crustal strain-rate maps from GNSS velocities."""

from strainkit._version import __version__
from strainkit.data import datasets
from strainkit.data.field import Field
from strainkit.data.lines import read_lines
from strainkit.data.netcdf import load, save
from strainkit.data.readers import read_velocities
from strainkit.data.velocities import as_velocities, change_frame, fit_euler_pole
from strainkit.earth.euler import EulerPole
from strainkit.earth.okada import okada
from strainkit.errors import InputError, InputWarning
from strainkit.strain import Abic, Shen, TensionSpline, Transdimensional, Visr
from strainkit.strain.transdimensional.posterior import Posterior, load_posterior

__all__ = [
    "Abic",
    "EulerPole",
    "Field",
    "InputError",
    "InputWarning",
    "Posterior",
    "Shen",
    "TensionSpline",
    "Transdimensional",
    "Visr",
    "__version__",
    "as_velocities",
    "change_frame",
    "datasets",
    "fit_euler_pole",
    "load",
    "load_posterior",
    "okada",
    "read_lines",
    "read_velocities",
    "save",
]
