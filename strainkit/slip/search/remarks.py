"""What the user should know of a search: what was removed from the series, and what casts doubt on the result."""

from typing import Any

import numpy as np
import xarray as xr

from strainkit.data.dates import day_of
from strainkit.data.variables import described
from strainkit.errors import Notes, some_of
from strainkit.slip.method import remark_on_rake
from strainkit.slip.settings import SearchSettings
from strainkit.timeseries.result import offset_table

from . import WELL_KNOWN
from .survey import Survey

UNEXPLAINED = 0.25  # of the χ² of the events' motion, beyond which the fault is in doubt


def removed_offsets(survey: Survey, notes: Notes) -> dict[str, Any]:
    """The offsets as variables. Those that the stations share are named in a note."""
    fits = survey.model.fits
    table = offset_table(survey.series.station.values[list(fits)], [fit.offsets for fit in fits.values()])
    for kind, noun in {"earthquake": "earthquake", "frame": "step"}.items():
        if days := sorted({day_of(each) for each in table.date[table.kind == kind].to_numpy()}):
            which = some_of(days, noun, most=20) + (" of the reference frame" if kind == "frame" else "")
            notes.add(
                f"Removed {which}. Sudden motion is not counted as slip, and `slip_offsets` gives its size."
            )
    columns = {name: table[name].to_numpy(str if name in ("station", "kind") else None) for name in table}
    return described("offset", {f"offset_{name}": each for name, each in columns.items()})


def remark_on(history: xr.Dataset, survey: Survey, settings: SearchSettings, notes: Notes) -> None:
    if not survey.events:
        so = ", so there is no rake" if settings.rake is None else ""
        notes.add(
            f"No slow slip stands above the noise of these series{so}. Where the fault is best seen, an event needs "
            f"about Mw {history.smallest_magnitude.min():.1f} to be found."
        )
    if (days := survey.days[-1]) < WELL_KNOWN:
        notes.add(
            f"In {days:.0f} days the seasons and the noise are poorly known, so weak or slow events are in doubt."
        )
    if afterslip := [day_of(each) for each in history.event_start.values[history.event_kind == "afterslip"]]:
        notes.add(
            f"The slip of {some_of(afterslip, 'event')} follows an earthquake, and is listed as afterslip."
        )
    if any(found.is_opposed for found in survey.findings):
        notes.add(
            f"The series contradict the rake of {settings.rake:g}°: slip in the opposite sense fits them far better. "
            "Check the rake, and that the fault dips to the right of its strike."
        )
    if survey.events:
        remark_on_rake(history, notes)
    explained, unexplained = np.sum([found.misfit for found in survey.findings], axis=0)
    if unexplained > UNEXPLAINED * explained > 0 and survey.events:
        notes.add(
            "Slip on this fault leaves much of the events' motion unexplained. Check the fault's position, strike and "
            "dip, and the direction of slip."
        )
