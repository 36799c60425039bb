"""The `strainkit` command."""

import argparse
import codecs
import io
import json
import shutil
import sys
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

import xarray as xr
from tqdm import tqdm

from strainkit import datasets
from strainkit._version import __version__
from strainkit.data.variables import check_quantity
from strainkit.earth import nodes
from strainkit.errors import InputError, InputWarning, quietly
from strainkit.io import netcdf
from strainkit.io.files import check_target, replacing
from strainkit.io.series.formats import MM
from strainkit.io.tables.columns import FORMATS, MM_PER_YEAR
from strainkit.io.writers import WRITERS, check_output, save
from strainkit.reports import check
from strainkit.reports.markdown import readable
from strainkit.reports.results import (
    diagnostics,
    event_rows,
    save_events,
    save_figures,
    slip_figures,
    slip_summary,
)
from strainkit.running import cluster, progress_bar
from strainkit.settings import Setting, Settings, named
from strainkit.slip.filters import FILTERS
from strainkit.slip.job import search_inputs, slip_inputs
from strainkit.slip.search import SlipSearch
from strainkit.slip.settings import DEFAULT_FILTER
from strainkit.strain.methods import METHODS, method_named
from strainkit.strain.methods.visr.drive import run_drive_file
from strainkit.strain.settings import DEFAULT_METHOD
from strainkit.timeseries.trajectory import HARMONICS

Methods = Mapping[str, type[Settings]]
SEARCH = {SlipSearch.name: SlipSearch}


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            codecs.register_error("spell", _spelled)
            stream.reconfigure(errors="spell")
    options = _parser().parse_args(_with_regions_parted(sys.argv[1:] if arguments is None else arguments))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_: tqdm.write(f"note: {message}", file=sys.stderr)
            options.run(options)
    except InputError as error:
        print(f"strainkit: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print(f"strainkit: interrupted{''.join(f'. {each}' for each in stop.args)}", file=sys.stderr)
        return 130
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, where argparse would print the whole usage first."""
        self.exit(2, f"strainkit: error: {message}. See `{self.prog} --help`.\n")


class _Names(argparse.Action):
    def __call__(
        self, parser: Any, options: argparse.Namespace, words: Any, option: str | None = None
    ) -> None:
        """Names may be parted by spaces or by commas, and the option may be repeated."""
        given = [name for word in words for name in word.split(",") if name]
        setattr(options, self.dest, (getattr(options, self.dest) or []) + given)


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """Such as sigma for σ, in an encoding that lacks it."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    plain = unicodedata.normalize("NFKD", letter).replace("−", "-").encode("ascii", "ignore").decode()
    return name.split()[-1].lower() if name.startswith("GREEK") else plain or "?", error.start + 1


def _with_regions_parted(arguments: Sequence[str]) -> list[str]:
    """With GMT's --region 165/179/-48/-34 as four words."""
    words: list[str] = []
    for word in arguments:
        if word.startswith("--region="):
            words.append("--region")
            word = word.removeprefix("--region=")
        words += word.split("/") if words[-1:] == ["--region"] else [word]
    return words


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="strainkit",
        description="Strain-rate maps from GNSS velocities, and slip histories from GNSS series.",
    )
    parser.add_argument("--version", action="version", version=f"strainkit {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Any) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later option shares its letters.
        subparser = commands.add_parser(name, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        subparser.set_defaults(run=run)
        return subparser

    add = (mapping := command("map", _map)).add_argument
    add(
        "-o",
        "--output",
        default="strain.nc",
        metavar="FILE",
        help=f"the file to write, in the format of its ending: {' '.join(WRITERS)} (default: strain.nc)",
    )
    add(
        "--method", choices=METHODS, default=DEFAULT_METHOD, type=str.lower, help=f"default: {DEFAULT_METHOD}"
    )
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
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")
    add(
        "--scheduler", metavar="ADDRESS", help="run tiles and chains on a Dask cluster, as in tcp://host:8786"
    )
    _add_velocities(mapping)
    add = mapping.add_argument_group("InSAR").add_argument
    add(
        "--insar",
        nargs="+",
        action="extend",
        default=[],
        metavar="PATH_OR_NAME",
        help="tracks to fit too: files, folders, or anatolia_insar",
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
        choices=MM_PER_YEAR,
        type=str.lower,
        help="the unit of the tracks, likewise",
    )
    _add_settings(mapping, METHODS)

    _add_velocities(command("check", _check))

    add = command("visr", _visr).add_argument
    add("drive_file", metavar="DRIVE_FILE", help="the answers that the program reads from its standard input")
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")

    add = (slipping := command("slip", _slip)).add_argument
    add(
        "-o",
        "--output",
        default="slip.nc",
        metavar="FILE",
        help="the netCDF file to write (default: slip.nc)",
    )
    add(
        "--start",
        metavar="DATE",
        help="the first day; the record around the window gives the trend and the noise",
    )
    add("--end", metavar="DATE", help="the last day")
    add(
        "--method", choices=FILTERS, default=DEFAULT_FILTER, type=str.lower, help=f"default: {DEFAULT_FILTER}"
    )
    add = _add_series(slipping).add_argument
    add("--offsets", metavar="FILE", help="the dates at which series jump")
    add("--seasons", choices=HARMONICS, help="fit these seasonal terms and the trend by plain least squares")
    _add_settings(slipping, FILTERS)

    add = (searching := command("events", _events)).add_argument
    add(
        "-o",
        "--output",
        default="events.nc",
        metavar="FILE",
        help="the slip history is written to a .nc file of this name, and the events to a .csv (default: events.nc)",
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
    _add_series(searching)
    _add_settings(searching, SEARCH)
    searching.set_defaults(method=SlipSearch.name)

    add = command("fetch", _fetch).add_argument
    add("names", nargs="*", metavar="NAME", help="data sets, or `overlays` (default: everything)")
    add("--folder", metavar="DIR", help="where to put the files (default: the user's cache)")
    add("--mirror", metavar="URL", help="a server with a copy of a data folder")

    command("notebooks", _notebooks).add_argument("folder", metavar="DIR")
    return parser


def _map(options: argparse.Namespace) -> None:
    """Turn velocities into a grid of strain rates."""
    method = method_named(options.method, _given_settings(options, METHODS))
    check_output(
        options.output, options.input, options.coordinates, getattr(options, "barriers", None), *options.insar
    )
    method._check_takes(options.insar)
    geometry = {"heading": options.heading, "incidence": options.incidence, "units": options.insar_units}
    if any(geometry.values()) and not options.insar:
        raise InputError(
            "--heading, --incidence and --insar-units describe the tracks of --insar. Give those."
        )
    if options.step is not None:
        nodes.as_step(options.step)
    if options.figure:
        from strainkit.plots.figure import check_image_name

        check_image_name(options.figure)
        check_target(options.figure)
        check_quantity(options.quantity)
    elif options.overlay or options.relief:
        raise InputError("--overlay and --relief are drawn on a --figure. Give one.")
    overlays = [datasets.overlay_or_lines(each) for each in options.overlay]
    velocities = _velocities(options)
    method._check_grid(velocities, None, options.step)
    tracks = datasets.tracks_of(options.insar, **geometry)
    with cluster(options.scheduler) as executor:
        field = method.fit(velocities, insar=tracks, workers=options.workers, executor=executor)
    grid = field.grid(step=options.step, workers=options.workers)
    if field._stopped:
        partial = Path(options.output).with_stem(f"{Path(options.output).stem}.partial")
        raise KeyboardInterrupt(f"The unfinished result is in {save(grid, partial)}.")

    _report(grid, field.summary)
    size = f"{grid.sizes['lon']} by {grid.sizes['lat']} nodes over {field.region}"
    print(f"Wrote {save(grid, options.output)}: {size}, {grid.supported.mean():.0%} of them supported")
    if options.figure:
        from strainkit import plots

        draw = plots.uncertainty if f"{options.quantity}_std" in grid else plots.maps
        figure = draw(grid, options.quantity, overlays=overlays, relief=options.relief)
        print(f"Wrote {figure.save(options.figure)}")
        _draw(diagnostics(field, grid), Path(options.figure))


def _check(options: argparse.Namespace) -> None:
    """Show what is read from a velocity file, and what is assumed, merged or suspected."""
    with quietly():
        velocities = _velocities(options)
    print(*check.overview(velocities), "", check.first_rows(velocities), "", sep="\n")
    print(*check.findings(velocities), sep="\n")


def _visr(options: argparse.Namespace) -> None:
    """Run a drive file of the original VISR program, and write its table."""
    print(f"Wrote {run_drive_file(options.drive_file, workers=options.workers)}")


def _slip(options: argparse.Namespace) -> None:
    """Turn position series into a history of slip on a fault."""
    method = named(FILTERS, options.method, _given_settings(options, FILTERS))
    netcdf.check_name(options.output)
    folder = _figure_folder(options)
    trajectory = {name: getattr(options, name) for name in ("offsets", "seasons") if getattr(options, name)}
    inputs = slip_inputs(**_series_options(options), trajectory=trajectory, learn=method.noise != "paper")
    history = method.fit(*inputs)

    _report(history, slip_summary(history))
    print(f"Wrote {netcdf.save(history, options.output)}")
    _draw(slip_figures(history), folder / f"{Path(options.output).stem}.png")


def _events(options: argparse.Namespace) -> None:
    """Search a whole record of raw position series for slow slip events."""
    method, output = SlipSearch(**_given_settings(options, SEARCH)), Path(options.output).expanduser()
    if output.suffix.lower() == ".csv":
        output = output.with_suffix(".nc")
    netcdf.check_name(output)
    table, folder = output.with_suffix(".csv"), _figure_folder(options)
    if table.resolve() in {
        Path(each).expanduser().resolve()
        for each in (*options.input, options.tremor, options.coordinates, options.offsets)
        if each
    }:
        raise InputError(f"The catalogue would replace your {table}. Give another name with --output.")
    tremor = datasets.tremor_of(options.tremor) if options.tremor else None
    history = method.fit(*search_inputs(**_series_options(options)))

    _report(history, json.loads(history.summary))
    if history.sizes["event"]:
        print(event_rows(history).to_string(index=False))
    print(f"Wrote {netcdf.save(history, output)}\nWrote {save_events(history, table)}")
    _draw(slip_figures(history, tremor), folder / f"{output.stem}.png")


def _draw(figures: Mapping[str, Any], like: Path) -> None:
    """Each in a file whose name is that of `like` with its own added."""
    for path in save_figures(figures, like.with_stem(f"{like.stem}_*")):
        print(f"Wrote {path}")


def _add_series(parser: argparse.ArgumentParser) -> Any:
    """The options that `slip` and `events` share. It returns their group for reading."""
    add = parser.add_argument
    names = ", ".join(datasets.names("series"))
    add("input", nargs="+", metavar="FILES_OR_NAME", help=f"files, folders or patterns, or one of: {names}")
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
    add = (reading := parser.add_argument_group("reading and preparing series")).add_argument
    add("--coordinates", metavar="FILE", help="station positions, if the series lack them")
    add(
        "--columns", metavar="NAMES", help="a plain table's columns in order, as in 'date east north - se sn'"
    )
    add("--units", choices=MM, help="the unit of a plain table")
    return reading


def _series_options(options: argparse.Namespace) -> dict[str, Any]:
    fault = options.fault
    if limits := {
        name: value for name in ("region", "depths", "patch_size") if (value := getattr(options, name))
    }:
        if len(fault or []) != 1:
            raise InputError(f"{_option(next(iter(limits)))} is for a --fault that is a file or a name.")
        fault = {"path": fault[0]} | limits
    names = "start", "end", "columns", "units", "coordinates"
    return {"series": options.input, "fault": fault} | {name: getattr(options, name) for name in names}


def _figure_folder(options: argparse.Namespace) -> Path:
    """Checked, with the output, before any long work."""
    folder = Path(options.figures or Path(options.output).parent)
    check_output(Path(options.output).with_suffix(".nc"), *options.input, *options.fault or [])
    check_target(folder / "slip.png")
    return folder


def _report(result: xr.Dataset, summary: Mapping[str, Any]) -> None:
    print(result.title + (f"\n{result.synthetic}" if "synthetic" in result.attrs else ""))
    for name, value in summary.items():
        print(f"  {name}: {readable(value)}")


def _fetch(options: argparse.Namespace) -> None:
    """Download the real data sets and check their hashes."""
    with progress_bar() as progress:
        paths = datasets.fetch(
            *options.names, folder=options.folder, mirror=options.mirror, progress=progress
        )
    for folder in dict.fromkeys(path.parent for path in paths):
        print(f"Ready: {folder}")
    if options.folder:
        print(f"Set STRAINKIT_DATA to {options.folder} to use them.")


def _notebooks(options: argparse.Namespace) -> None:
    """Copy the notebooks into a folder. Files already there are kept."""
    package, folder = Path(__file__).parent, Path(options.folder).expanduser()
    checkout = package.parent / "notebooks"
    source = package / "notebooks" if (package / "notebooks").is_dir() else checkout
    for notebook in sorted([*source.rglob("[!.]*.ipynb"), *source.rglob("*.py")]):
        target = folder / notebook.relative_to(source)
        if ".ipynb_checkpoints" in notebook.parts:
            continue
        if target.exists():
            print(f"Kept your {target}")
            continue
        with replacing(target) as temporary:
            shutil.copyfile(notebook, temporary)
    print(f"The notebooks are in {folder}. Open them with: jupyter lab {folder}")


def _add_velocities(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(datasets.names("velocities"))
    parser.add_argument("input", metavar="FILE_OR_NAME", help=f"a velocity file, or one of: {names}")
    add = parser.add_argument_group("reading a file").add_argument
    add("--format", choices=FORMATS, type=str.lower, help="the order of the columns, if there is no header")
    add("--columns", metavar="NAMES", help="the columns in order, as in 'station lon lat ve vn - se sn'")
    add("--units", choices=MM_PER_YEAR, type=str.lower, help="the unit of the velocities")
    add("--coordinates", metavar="FILE", help="station positions, if the velocities lack them")


def _velocities(options: argparse.Namespace) -> xr.Dataset:
    reading = {name: getattr(options, name) for name in ("format", "columns", "units", "coordinates")}
    return datasets.named_or_read(options.input, **reading)


def _add_settings(parser: argparse.ArgumentParser, methods: Methods) -> None:
    """An option for each declared setting, under the methods that take it."""
    groups: dict[str, Any] = {}
    for name, (setting, owners) in _all_settings(methods).items():
        whose = "every method" if len(owners) == len(methods) > 1 else " and ".join(owners)
        title = f"settings of {whose}"
        group = groups[title] = groups.get(title) or parser.add_argument_group(title)
        default = f"; default: {readable(setting.default)}" if setting.default else ""
        shapes: dict[str, dict[str, Any]] = {
            "numbers": {
                "nargs": len(setting.words),
                "metavar": tuple(word.upper() for word in setting.words),
            },
            "choice": {"choices": setting.words, "type": str.lower},
            "flag": {"action": argparse.BooleanOptionalAction}
            if setting.default
            else {"action": "store_const", "const": True},
            "lines": {"metavar": "FILE"},
            "file": {"metavar": "FILE"},
            "count": {"metavar": "N"},
            "names": {"nargs": "+", "metavar": "NAME", "action": _Names},
            "list": {"nargs": "+", "metavar": "X"},
        }
        text = setting.help + (f" ({setting.unit})" if setting.unit else "") + default
        group.add_argument(
            _option(name), help=text.replace("%", "%%"), **shapes.get(setting.kind, {"metavar": "X"})
        )


def _given_settings(options: argparse.Namespace, methods: Methods) -> dict[str, Any]:
    given = {}
    for name, (_, owners) in _all_settings(methods).items():
        if getattr(options, name) is not None:
            if options.method not in owners:
                raise InputError(
                    f"{_option(name)} is not a setting of {options.method}. Add --method {' or '.join(owners)}."
                )
            given[name] = getattr(options, name)
    return given


def _all_settings(methods: Methods) -> dict[str, tuple[Setting, list[str]]]:
    settings: dict[str, tuple[Setting, list[str]]] = {}
    for owner, method in methods.items():
        for name, setting in method.declared().items():
            settings.setdefault(name, (setting, []))[1].append(owner)
    return settings


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")
