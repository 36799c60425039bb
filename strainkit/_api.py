"""The public names of `strainkit`."""

import strainkit.datasets as datasets
from strainkit._version import __version__
from strainkit.data.series import as_series
from strainkit.data.velocities import as_velocities, change_frame, fit_euler_pole
from strainkit.earth.euler import EulerPole
from strainkit.earth.fault import Fault
from strainkit.earth.mesh import MeshFault
from strainkit.earth.okada import okada
from strainkit.errors import InputError, InputWarning
from strainkit.fields.difference import difference
from strainkit.fields.field import Field
from strainkit.io.faults import read_fault
from strainkit.io.insar import read_insar
from strainkit.io.lines import read_lines
from strainkit.io.netcdf import load
from strainkit.io.series.reading import read_series
from strainkit.io.velocities import read_velocities
from strainkit.io.writers import save
from strainkit.running import cluster
from strainkit.slip.events import slip_events
from strainkit.slip.filters import MixtureKalmanFilter, NetworkInversionFilter
from strainkit.slip.job import slip_inputs
from strainkit.slip.search import SlipSearch
from strainkit.strain.kostrov import kostrov
from strainkit.strain.methods import (
    Abic,
    AdaptiveSpline,
    ElasticSpline,
    Kriging,
    Shen,
    TensionSpline,
    Transdimensional,
    Triangles,
    Visr,
)
from strainkit.strain.methods.transdimensional.posterior import Posterior, load_posterior
from strainkit.strain.validation import cross_validate, score_table, sweep, tune
from strainkit.timeseries.trajectory import Trajectory

__all__ = [
    "Abic",
    "AdaptiveSpline",
    "ElasticSpline",
    "EulerPole",
    "Fault",
    "Field",
    "InputError",
    "InputWarning",
    "Kriging",
    "MeshFault",
    "MixtureKalmanFilter",
    "NetworkInversionFilter",
    "Posterior",
    "Shen",
    "SlipSearch",
    "TensionSpline",
    "Trajectory",
    "Transdimensional",
    "Triangles",
    "Visr",
    "__version__",
    "as_series",
    "as_velocities",
    "change_frame",
    "cluster",
    "cross_validate",
    "datasets",
    "difference",
    "fit_euler_pole",
    "kostrov",
    "load",
    "load_posterior",
    "okada",
    "read_fault",
    "read_insar",
    "read_lines",
    "read_series",
    "read_velocities",
    "save",
    "score_table",
    "slip_events",
    "slip_inputs",
    "sweep",
    "tune",
]
