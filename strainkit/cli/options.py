"""The commands and their options. Nothing here may import SciPy, pandas or xarray."""

import argparse
import tomllib
from collections.abc import Sequence
from importlib import resources
from typing import Any, NoReturn

from strainkit._version import __version__
from strainkit.cli.settings import Methods, add_settings, given_settings
from strainkit.earth.nodes import as_step
from strainkit.errors import InputError
from strainkit.slip.settings import (
    DEFAULT_FILTER,
    FILTER_SETTINGS,
    CouplingSettings,
    SearchSettings,
    StaticSlipSettings,
)
from strainkit.strain.settings import DEFAULT_METHOD, SETTINGS

SEARCH = {SearchSettings.name: SearchSettings}
STATIC = {StaticSlipSettings.name: StaticSlipSettings}
COUPLING = {CouplingSettings.name: CouplingSettings}
METHODS_OF: dict[str, Methods] = {
    "map": SETTINGS,
    "slip": FILTER_SETTINGS,
    "events": SEARCH,
    "earthquake": STATIC,
    "coupling": COUPLING,
}

# The keys of tables whose modules are slow to import. A test keeps them the same.
ENDINGS = ".nc", ".nc4", ".tif", ".tiff", ".csv", ".velo", ".axes", ".geojson", ".gmt"
FORMATS = "psvelo", "globk", "strain_2d", "visr", "blocks", "straintool", "midas", "pbo"
LENGTH_UNITS, RATE_UNITS = ("mm", "cm", "m"), ("mm/yr", "cm/yr", "m/yr")
SEASONS = "semiannual", "annual", "none"


def parse(arguments: Sequence[str], options: argparse.Namespace) -> None:
    """Fill the options, and check them as far as can be without data. The method's own are gathered in `settings`."""
    full_parser().parse_args(_with_regions_parted(arguments), options)
    options.settings = given_settings(options, METHODS_OF.get(options.command, {}))
    if options.command == "map":
        _check_map(options)


def _check_map(options: argparse.Namespace) -> None:
    if (options.heading or options.incidence or options.insar_units) and not options.insar:
        raise InputError(
            "--heading, --incidence and --insar-units describe the tracks of --insar. Give those."
        )
    if options.step is not None:
        as_step(options.step)
    if (options.overlay or options.relief) and not options.figure:
        raise InputError("--overlay and --relief are drawn on a --figure. Give one.")


def full_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="strainkit",
        description="Velocities and slip histories from GNSS series, and strain-rate maps from velocities.",
    )
    parser.add_argument("--version", action="version", version=f"strainkit {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later option shares its letters.
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    _add_map(command("map", "Turn velocities into a grid of strain rates."))
    _add_velocities(
        command("check", "Show what is read from a velocity file, and what is assumed, merged or suspected.")
    )

    add = command("visr", "Run a drive file of the original VISR program, and write its table.").add_argument
    add("drive_file", metavar="DRIVE_FILE", help="the answers that the program reads from its standard input")
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")

    _add_trajectory(
        command("velocities", "Turn raw position series into velocities, and list their offsets.")
    )
    _add_slip(command("slip", "Turn position series into a history of slip on a fault."))
    _add_events(command("events", "Search a whole record of raw position series for slow slip events."))

    _add_earthquake(
        command("earthquake", "Turn an earthquake's offsets and interferograms into slip on a fault.")
    )
    _add_coupling(command("coupling", "Turn velocities into the coupling of a plate boundary."))

    add = command("fetch", "Download the real data sets and check their hashes.").add_argument
    add("names", nargs="*", metavar="NAME", help="data sets, or `overlays` (default: everything)")
    add("--folder", metavar="DIR", help="where to put the files (default: the user's cache)")
    add("--mirror", metavar="URL", help="a server with a copy of a data folder")

    copying = command("notebooks", "Copy the notebooks and the manual into a folder. Files there are kept.")
    copying.add_argument("folder", metavar="DIR")
    command(
        "warm", "Compile every method now, so that no first map has to wait. It takes a minute or two, once."
    )
    return parser


def _add_map(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_output(parser, "strain.nc", f"the file to write, in the format of its ending: {' '.join(ENDINGS)}")
    _add_method(parser, SETTINGS, DEFAULT_METHOD)
    add("--step", metavar="DEG", help="the grid step, or LON/LAT for two (default: about 200 nodes a side)")
    add("--figure", metavar="FILE", help="also draw a map: .png, .pdf or .svg")
    add("--quantity", default="dilatation", help="what the figure shows (default: dilatation)")
    add(
        "--overlay",
        action="append",
        default=[],
        metavar="FILE_OR_NAME",
        help="draw these lines on the figure: a file, or faults, plate_boundaries and so on; it may be repeated",
    )
    add("--relief", action="store_true", help="shade the land's slopes on the figure")
    _add_workers(parser, "run tiles and chains")
    _add_velocities(parser)
    _add_insar(parser)
    add_settings(parser, SETTINGS)


def _add_insar(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("InSAR").add_argument
    add(
        "--insar",
        nargs="+",
        action="extend",
        default=[],
        metavar="PATH_OR_NAME",
        help=f"tracks to fit too: files, folders, or one of: {_named_sets('insar')}",
    )
    add(
        "--heading",
        nargs="+",
        metavar="DEG",
        help="the direction of flight: one for all the tracks, or one for each",
    )
    add(
        "--incidence",
        nargs="+",
        metavar="DEG",
        help="the angle of the line of sight from the vertical, likewise",
    )
    add(
        "--insar-units",
        nargs="+",
        choices=RATE_UNITS + LENGTH_UNITS,
        type=str.lower,
        help="the unit of the tracks, likewise",
    )


def _add_trajectory(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_series_input(parser)
    _add_output(
        parser, "velocities.csv", "the .csv, .nc or .velo file to write, beside which the other files go"
    )
    add("--start", metavar="DATE", help="the first day to use")
    add("--end", metavar="DATE", help="the last day")
    add("--no-figures", action="store_true", help="do not draw the map and the page of stations")
    _add_workers(parser, "fit and draw the stations")
    add = parser.add_argument_group("the fit").add_argument
    add(
        "--offsets",
        metavar="FILE",
        help="dates at which series may jump; each is used only where it moves a station",
    )
    add("--force", metavar="FILE", help="offsets that are always fitted: rows of a station and a date")
    add("--forbid", metavar="FILE", help="dates near which no offset is fitted, likewise")
    add("--leave-out", metavar="FILE", help="positions to drop: rows of a station, a start and an end")
    add(
        "--seasons",
        choices=SEASONS,
        help="the seasonal terms to fit (default: semiannual, with the annual one)",
    )
    add(
        "--outlier-threshold",
        metavar="X",
        help="drop days that stand this many σ from their neighbours (default: 5)",
    )
    add("--no-detect", action="store_true", help="fit only the listed offsets, by plain least squares")
    _add_reading(parser)


def _add_slip(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_output(parser, "slip.nc", "the netCDF file to write")
    add(
        "--start",
        metavar="DATE",
        help="the first day; the record around the window gives the trend and the noise",
    )
    add("--end", metavar="DATE", help="the last day")
    _add_method(parser, FILTER_SETTINGS, DEFAULT_FILTER)
    add = _add_series(parser).add_argument
    add("--offsets", metavar="FILE", help="the dates at which series jump")
    add("--seasons", choices=SEASONS, help="fit these seasonal terms and the trend by plain least squares")
    add_settings(parser, FILTER_SETTINGS)


def _add_events(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_output(
        parser,
        "events.nc",
        "the .nc file of the history, beside which .csv files get the events and the offsets",
    )
    add(
        "--start",
        metavar="DATE",
        help="the first day to search (default: that of the series, or of a named set)",
    )
    add("--end", metavar="DATE", help="the last day")
    add(
        "--tremor",
        metavar="FILE_OR_NAME",
        help="epicentres to draw over the slip: a CSV file, or cascadia_tremor",
    )
    _add_workers(parser, "search the parts of a large network")
    _add_series(parser)
    add_settings(parser, SEARCH)
    parser.set_defaults(method=SearchSettings.name)


def _add_earthquake(parser: argparse.ArgumentParser) -> None:
    _add_output(parser, "earthquake.nc", "the netCDF file to write, beside which .geojson and .csv files go")
    _add_velocities(parser, ["displacements"])
    _add_fault(parser)
    _add_insar(parser)
    add_settings(parser, STATIC)
    parser.set_defaults(method=StaticSlipSettings.name)


def _add_coupling(parser: argparse.ArgumentParser) -> None:
    _add_output(parser, "coupling.nc", "the netCDF file to write, beside which .geojson and .csv files go")
    _add_velocities(parser, ["velocities"])
    _add_fault(parser)
    add_settings(parser, COUPLING)
    parser.set_defaults(method=CouplingSettings.name)


def _add_velocities(
    parser: argparse.ArgumentParser, kinds: Sequence[str] = ("velocities", "displacements")
) -> None:
    names = ", ".join(map(_named_sets, kinds))
    parser.add_argument(
        "input", metavar="FILE_OR_NAME", help=f"a file of {' or '.join(kinds)}, or one of: {names}"
    )
    add = parser.add_argument_group("reading a file").add_argument
    add("--format", choices=FORMATS, type=str.lower, help="the order of the columns, if there is no header")
    add("--columns", metavar="NAMES", help="the columns in order, as in 'station lon lat ve vn - se sn'")
    add(
        "--units",
        choices=RATE_UNITS + LENGTH_UNITS,
        type=str.lower,
        help="a length means that they are displacements",
    )
    add("--coordinates", metavar="FILE", help="station positions, if the velocities lack them")


def _add_series(parser: argparse.ArgumentParser) -> Any:
    """The options that `slip` and `events` share. It returns their group for reading."""
    _add_series_input(parser)
    _add_fault(parser)
    return _add_reading(parser)


def _add_fault(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--fault",
        nargs="+",
        metavar="X",
        help="a file, cascadia_slab, or LON LAT DEPTH LENGTH WIDTH STRIKE DIP [PATCH_SIZE]; a named set has its own",
    )
    add(
        "--region",
        nargs=4,
        metavar=("WEST", "EAST", "SOUTH", "NORTH"),
        help="the part of a fault's file to use",
    )
    add("--depths", nargs=2, metavar=("TOP", "BOTTOM"), help="the km of depth to use of a fault's file")
    add("--patch-size", metavar="KM", help="mesh a fault's file afresh with triangles of this size")
    add("--figures", metavar="DIR", help="where to draw the figures (default: beside the output)")


def _add_series_input(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    names = _named_sets("series")
    add("input", nargs="+", metavar="FILES_OR_NAME", help=f"files, folders or patterns, or one of: {names}")


def _add_workers(parser: argparse.ArgumentParser, work: str) -> None:
    add = parser.add_argument
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help=f"{work} on a Dask cluster, as in tcp://host:8786")


def _add_reading(parser: argparse.ArgumentParser) -> Any:
    add = (reading := parser.add_argument_group("reading and preparing series")).add_argument
    add("--coordinates", metavar="FILE", help="station positions, if the series lack them")
    add(
        "--columns", metavar="NAMES", help="a plain table's columns in order, as in 'date east north - se sn'"
    )
    add("--units", choices=LENGTH_UNITS, help="the unit of a plain table")
    return reading


def _add_output(parser: argparse.ArgumentParser, default: str, purpose: str) -> None:
    parser.add_argument(
        "-o", "--output", default=default, metavar="FILE", help=f"{purpose} (default: {default})"
    )


def _add_method(parser: argparse.ArgumentParser, methods: Methods, default: str) -> None:
    parser.add_argument(
        "--method", choices=methods, default=default, type=str.lower, help=f"default: {default}"
    )


def _named_sets(kind: str) -> str:
    table = resources.files("strainkit").joinpath("datasets/sets.toml").read_text(encoding="utf-8")
    return ", ".join(name for name, entry in tomllib.loads(table).items() if entry["kind"] == kind)


def _with_regions_parted(arguments: Sequence[str]) -> list[str]:
    """With GMT's --region 165/179/-48/-34 as four words."""
    words: list[str] = []
    for word in arguments:
        if word.startswith("--region="):
            words.append("--region")
            word = word.removeprefix("--region=")
        words += word.split("/") if words[-1:] == ["--region"] else [word]
    return words


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, where argparse would print the whole usage first."""
        self.exit(2, f"strainkit: error: {message}. See `{self.prog} --help`.\n")
