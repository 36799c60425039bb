"""What each command does, once its options have been read."""

import argparse
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from strainkit import datasets
from strainkit.cli.copying import copy_notebooks
from strainkit.cli.messages import with_options
from strainkit.cli.settings import option_name
from strainkit.cli.warming import warm
from strainkit.data.variables import check_quantity
from strainkit.errors import InputError, quietly
from strainkit.io import netcdf
from strainkit.io.files import check_target, guarding
from strainkit.io.writers import check_output, save
from strainkit.jobs.code import given
from strainkit.jobs.series import SeriesJob
from strainkit.jobs.slip import SlipJob
from strainkit.jobs.source import Source
from strainkit.jobs.strain import StrainJob
from strainkit.reports import check
from strainkit.reports.markdown import readable
from strainkit.reports.saving import save_coupling, save_earthquake, save_events, save_figures, save_table
from strainkit.reports.series import report_paths, save_trajectories
from strainkit.reports.slip import event_rows, offset_rows, slip_figures, slip_summary
from strainkit.reports.strain import diagnostics
from strainkit.running import cluster, progress_bar
from strainkit.settings import named
from strainkit.slip.coupling import Coupling
from strainkit.slip.filters import FILTERS
from strainkit.slip.inputs import fault_of
from strainkit.slip.search import SlipSearch
from strainkit.slip.static import StaticSlip
from strainkit.strain.methods import method_named
from strainkit.strain.methods.transdimensional.posterior import Posterior
from strainkit.strain.methods.visr.drive import run_drive_file
from strainkit.timeseries.trajectory import Trajectory


def _map(options: argparse.Namespace) -> None:
    method = method_named(options.method, options.settings)
    check_output(options.output)
    method._check_takes(options.insar)
    job = StrainJob(_source(options, "velocities"), method, _tracks(options), step=options.step)
    if options.figure:
        from strainkit.plots.figure import check_image_name

        check_image_name(options.figure)
        check_target(options.figure)
        check_quantity(options.quantity)
    overlays = [datasets.overlay_or_lines(each) for each in options.overlay]
    job.check_grid()
    with cluster(options.scheduler) as executor:
        field = job.fit(workers=options.workers, executor=executor)
    grid = field.grid(step=options.step, workers=options.workers)
    if isinstance(field, Posterior) and field._is_unfinished:
        partial = Path(options.output).with_stem(f"{Path(options.output).stem}.partial")
        raise KeyboardInterrupt(f"The unfinished result is in {save(grid, partial)}.")

    _report(grid, field.summary, options)
    size = f"{grid.sizes['lon']} by {grid.sizes['lat']} nodes over {field.region}"
    print(f"Wrote {save(grid, options.output)}: {size}, {grid.supported.mean():.0%} of them supported")
    if options.figure:
        from strainkit import plots

        draw = plots.uncertainty if f"{options.quantity}_std" in grid else plots.maps
        figure = draw(grid, options.quantity, overlays=overlays, relief=options.relief)
        print(f"Wrote {figure.save(options.figure)}")
        _draw(diagnostics(field, grid), Path(options.figure))


def _check(options: argparse.Namespace) -> None:
    with quietly():
        velocities = _source(options, "velocities").data
    print(*check.overview(velocities), "", check.first_rows(velocities), "", sep="\n")
    print(with_options("\n".join(check.findings(velocities)), options))


def _visr(options: argparse.Namespace) -> None:
    print(f"Wrote {run_drive_file(options.drive_file, workers=options.workers)}")


def _velocities(options: argparse.Namespace) -> None:
    names = "offsets", "force", "forbid", "leave_out", "seasons", "outlier_threshold"
    method = Trajectory(detect=not options.no_detect, **{name: getattr(options, name) for name in names})
    velocities, offsets, _ = report_paths(options.output)
    if velocities.suffix.lower() not in (".csv", ".nc", ".nc4", ".velo"):
        raise InputError(f"Give {options.output} a name that ends in .csv, .nc or .velo.")
    for output in velocities, offsets:
        check_output(output)
    series = SeriesJob(_source(options, "series"), method, options.start, options.end).series()
    with cluster(options.scheduler) as executor:
        running = {"workers": options.workers, "executor": executor}
        fitted = method.fit(series, **running)
        _report(
            fitted.velocities.assign_attrs(title=f"Velocities of {series.source}"), fitted.summary, options
        )
        for path in save_trajectories(fitted, velocities, figures=not options.no_figures, **running):
            print(f"Wrote {path}")
    if not options.no_figures:
        from strainkit import plots

        print(f"Wrote {plots.velocities(fitted.velocities).save(velocities.with_suffix('.png'))}")


def _slip(options: argparse.Namespace) -> None:
    method = named(FILTERS, options.method, options.settings)
    netcdf.check_name(options.output)
    folder = _figure_folder(options)
    trajectory = {name: getattr(options, name) for name in ("offsets", "seasons") if getattr(options, name)}
    job = _slip_job(options, filters=(method,), trajectory=trajectory)
    history = method.fit(*job.window())

    _report(history, slip_summary(history), options)
    print(f"Wrote {netcdf.save(history, options.output)}")
    _draw(slip_figures(history), folder / f"{Path(options.output).stem}.png")


def _events(options: argparse.Namespace) -> None:
    method, output = SlipSearch(**options.settings), Path(options.output).expanduser()
    if output.suffix.lower() == ".csv":
        output = output.with_suffix(".nc")
    netcdf.check_name(output)
    table, folder = output.with_suffix(".csv"), _figure_folder(options)
    offsets = table.with_stem(f"{table.stem}_offsets")
    check_output(table)
    tremor = datasets.tremor_of(options.tremor) if options.tremor else None
    series, fault = _slip_job(options, search=method).record(options.start, options.end)
    for each in table, offsets:  # now that every file which is read is known
        check_output(each)
    with cluster(options.scheduler) as executor:
        history = method.fit(series, fault, workers=options.workers, executor=executor)

    _report(history, json.loads(history.summary), options)
    if history.sizes["event"]:
        print(event_rows(history).to_string(index=False))
    print(f"Wrote {netcdf.save(history, output)}\nWrote {save_events(history, table)}")
    print(f"Wrote {save_table(offset_rows(history), offsets)}")
    _draw(slip_figures(history, tremor), folder / f"{output.stem}.png")


def _earthquake(options: argparse.Namespace) -> None:
    method = StaticSlip(**options.settings)
    netcdf.check_name(options.output)
    folder, source = _figure_folder(options), _source(options, "displacements")
    scenes = [scene for each in _tracks(options) for scene in each.data]
    slip = method.fit(source.data, fault_of(_fault(options), source.data), scenes)

    _report(slip, slip_summary(slip), options)
    for path in save_earthquake(slip, options.output):
        print(f"Wrote {path}")
    _draw(slip_figures(slip), folder / f"{Path(options.output).stem}.png")


def _coupling(options: argparse.Namespace) -> None:
    method = Coupling(**options.settings)
    netcdf.check_name(options.output)
    folder, velocities = _figure_folder(options), _source(options, "velocities").data
    locking = method.fit(velocities, fault_of(_fault(options), velocities))

    _report(locking, slip_summary(locking), options)
    for path in save_coupling(locking, options.output):
        print(f"Wrote {path}")
    _draw(slip_figures(locking), folder / f"{Path(options.output).stem}.png")


def _fetch(options: argparse.Namespace) -> None:
    with progress_bar() as progress:
        paths = datasets.fetch(
            *options.names, folder=options.folder, mirror=options.mirror, progress=progress
        )
    for folder in dict.fromkeys(path.parent for path in paths):
        print(f"Ready: {folder}")
    if options.folder:
        print(f"Set STRAINKIT_DATA to {options.folder} to use them.")


def _notebooks(options: argparse.Namespace) -> None:
    folder = Path(options.folder).expanduser()
    for path in copy_notebooks(folder):
        print(f"Kept your {path}")
    print(f"The notebooks are in {folder}, and the manual is in {folder / 'manual'}.")
    print(f"Open them with: jupyter lab {folder}")


def _warm(options: argparse.Namespace) -> None:
    for step in warm():
        print(f"Ready: {step}", flush=True)


def _source(options: argparse.Namespace, kind: str) -> Source:
    reading = {name: getattr(options, name, None) for name in ("format", "columns", "units", "coordinates")}
    return Source.of(kind, options.input, given(reading))


def _tracks(options: argparse.Namespace) -> tuple[Source, ...]:
    geometry = {"heading": options.heading, "incidence": options.incidence, "units": options.insar_units}
    return (Source.of("insar", options.insar, geometry),) if options.insar else ()


def _fault(options: argparse.Namespace) -> Any:
    fault = options.fault
    if limits := {
        name: value for name in ("region", "depths", "patch_size") if (value := getattr(options, name))
    }:
        if len(fault or []) != 1:
            raise InputError(f"{option_name(next(iter(limits)))} is for a --fault that is a file or a name.")
        fault = {"path": fault[0]} | limits
    return fault


def _slip_job(options: argparse.Namespace, **methods: Any) -> SlipJob:
    return SlipJob(_source(options, "series"), _fault(options), options.start, options.end, **methods)


def _figure_folder(options: argparse.Namespace) -> Path:
    """Checked, with the output, before any long work."""
    folder = Path(options.figures or Path(options.output).parent)
    check_output(Path(options.output).with_suffix(".nc"))
    check_target(folder / "slip.png")
    return folder


def _report(result: xr.Dataset, summary: Mapping[str, Any], options: argparse.Namespace) -> None:
    print(result.title + (f"\n{result.synthetic}" if "synthetic" in result.attrs else ""))
    for name, value in summary.items():
        print(with_options(f"  {name}: {readable(value) or 'none'}", options))


def _draw(figures: Mapping[str, Any], like: Path) -> None:
    """Each in a file whose name is that of `like` with its own added."""
    for path in save_figures(figures, like.with_stem(f"{like.stem}_*")):
        print(f"Wrote {path}")


COMMANDS = {
    each.__name__.removeprefix("_"): each
    for each in (
        _map,
        _check,
        _visr,
        _velocities,
        _slip,
        _events,
        _earthquake,
        _coupling,
        _fetch,
        _notebooks,
        _warm,
    )
}
WRITTEN = "command", "output", "figure", "figures", "folder", "checkpoint"


def run(options: argparse.Namespace) -> None:
    """Any word of an option may name an input file, unless the option is for something to write."""
    inputs: list[str] = []
    for name, value in vars(options).items():
        words = [word for word in (value if isinstance(value, list) else [value]) if isinstance(word, str)]
        if name not in WRITTEN:
            inputs += [word for word in words if name in ("input", "insar") or Path(word[:250]).is_file()]
    with guarding(inputs):
        COMMANDS[options.command](options)
