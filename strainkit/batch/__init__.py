"""Helpers for notebooks that papermill runs.

They check parameters before any long work, understand parameters that arrive as text, and write the report.

Examples
--------
>>> from strainkit import batch
>>> method = batch.strain_method("abic", '{"knot_spacing": 40}')
>>> field = method.fit(batch.load_velocities("anatolia-synthetic"))
>>> report = batch.table(field.summary)
"""

from strainkit.batch.loading import (
    load_earthquake,
    load_fault,
    load_insar,
    load_positions,
    load_record,
    load_series,
    load_velocities,
)
from strainkit.batch.parameters import (
    as_numbers,
    check_grid,
    check_parameters,
    output_folder,
    slip_filter,
    strain_method,
)
from strainkit.data.variables import check_quantity
from strainkit.reports.markdown import Report, describe, table
from strainkit.reports.reproduction import Reproduction
from strainkit.reports.saving import save_coupling, save_earthquake, save_events, save_figures, save_table
from strainkit.reports.series import save_trajectories
from strainkit.reports.slip import slip_figures, slip_summary
from strainkit.reports.strain import diagnostics, map_arguments
from strainkit.settings import as_mapping

__all__ = [
    "Report",
    "Reproduction",
    "as_mapping",
    "as_numbers",
    "check_grid",
    "check_parameters",
    "check_quantity",
    "describe",
    "diagnostics",
    "load_earthquake",
    "load_fault",
    "load_insar",
    "load_positions",
    "load_record",
    "load_series",
    "load_velocities",
    "map_arguments",
    "output_folder",
    "save_coupling",
    "save_earthquake",
    "save_events",
    "save_figures",
    "save_table",
    "save_trajectories",
    "slip_figures",
    "slip_filter",
    "slip_summary",
    "strain_method",
    "table",
]
