"""The library's errors and notes, with the command's options in place of Python's arguments."""

import argparse
import re

from strainkit.cli.settings import option_name

# Advice that cannot be put right by renaming an argument. A test finds each phrase in the library.
PHRASES = {
    "the track's `units`": "--insar-units",
    "`units` needs one value": "--insar-units needs one value",
    ", or the files of its `look`, or put those": ", or put the files of its look vectors",
    "its `look`": "its look vectors",
    "Use `read_displacements`, or give the `units` of rates": "Give --units cm or the like for displacements, "
    "or --units cm/yr or the like for rates",
    "Use `read_velocities`, or give the `units` of displacements": "If they are displacements, give --units",
    "Read them with `read_displacements`, or give": "Give",
    "Give `read_fault` a `patch_size`": "Give a --patch-size",
    "See `read_series`": "See `strainkit velocities`",
    " For lines, see `read_lines`.": "",
    "`Trajectory(detect=True).fit(series).velocities`": "`strainkit velocities`",
    "Use `Trajectory(detect=True)`, which": "By default, `strainkit velocities`",
    "for which `detect=True` is needed": "because of --no-detect",
    "`AdaptiveSpline(vertical=True)`": "`strainkit map --vertical`",
    "Use AdaptiveSpline, or": "Use --method adaptive, or",
    "`StaticSlip`": "`strainkit earthquake`",
    "`slip_offsets` gives": "the table of offsets gives",
    "`slip_inputs(series, fault, start, end)` learns it": "It is learned",
}


def with_options(message: object, options: argparse.Namespace) -> str:
    """An argument, written as `name`, `name=` or `name='value'`, becomes an option if this command has it."""
    names = set(vars(options))
    if len(getattr(options, "fault", None) or []) > 1:
        names.remove("patch_size")  # which for a plane is the last number of --fault

    def option(found: re.Match[str]) -> str:
        name, value = found.groups("")
        return f"{option_name(name)} {value}".strip() if name in names else found[0]

    text = str(message)
    for phrase, own in PHRASES.items():
        text = text.replace(phrase, own)
    return re.sub(r"`(\w+)(?:=(?:'(\w+)')?)?`", option, text)
