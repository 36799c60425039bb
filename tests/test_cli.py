import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.cli import main, messages, options
from strainkit.data.units import MM, MM_PER_YEAR
from strainkit.errors import quietly
from strainkit.io.tables.columns import FORMATS
from strainkit.io.writers import WRITERS
from strainkit.slip.filters import FILTERS
from strainkit.strain.methods import METHODS
from strainkit.timeseries.trajectory import HARMONICS
from tests.helpers import FAULT, small_event
from tests.links import broken_links


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_only_the_input_is_required(velocity_file):
    assert main(["map", str(velocity_file)]) == 0
    assert sk.load("strain.nc").source == "field.csv"


def test_options_give_the_librarys_numbers(tmp_path, capsys):
    words = (
        "--method visr --weight-threshold 12 --distance-range 2 80 --region -119 -116 33 35 --step 0.1/0.25"
    )
    assert (
        main(["map", "southern_california-synthetic", *words.split(), "-o", "a/b.nc", "--figure", "m.png"])
        == 0
    )
    method = sk.Visr(weight_threshold=12, distance_range=(2, 80), region=(-119, -116, 33, 35))
    with pytest.warns(sk.InputWarning, match="Left out"):
        expected = method.fit(sk.datasets.load("southern_california-synthetic")).grid(step=(0.1, 0.25))
    xr.testing.assert_identical(sk.load("a/b.nc"), expected)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr()
    assert "These data are synthetic" in printed.out
    assert printed.err.count("note: Left out") == 1


@pytest.mark.parametrize("name", ["japan", "southern_california"])
def test_the_real_data(real_data, name):
    assert main(["map", name, "--method", "abic", "--knot-spacing", "30"]) == 0
    grid = sk.load("strain.nc")
    assert 30 < grid.max_shear.where(grid.supported).median() < 100
    assert json.loads(grid.settings)["knot_spacing"] == 30


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("japan", "strainkit fetch japan"),
        ("nothing.vel", "No such file"),
        ("field.csv --smoothing-distance 20", "Add --method shen"),
        ("field.csv --region 21 19 39 41", "reversed"),
        ("field.csv --step 0", "--step must be"),
        ("field.csv -o field.csv", "is an input"),
        ("field.csv -o strain.doc", "ends in .nc"),
        ("japan-synthetic --units m/yr", "is for reading a file"),
        ("field.csv -o field.csv/strain.nc", "not a folder"),
        ("field.csv --figure map.doc", "ends in .png"),
    ],
)
def test_a_mistake_is_one_plain_line_and_writes_nothing(velocity_file, no_real_data, capsys, words, message):
    assert main(["map", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert list(velocity_file.parent.iterdir()) == [velocity_file]


PLANE = "--fault 20 40 5 60 40 0 20"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("map unplaced.txt", "Give --coordinates, such as a file of names and positions; or --columns, if"),
        ("map field.csv --method abic --edges zero --knot-spacing 900", "With --edges zero the"),
        ("map field.csv --method abic --insar unw.txt", "Use --method adaptive"),
        ("map field.csv --insar unw.txt", "Give --heading and --incidence in degrees, or put the files"),
        ("map field.csv --insar unw.txt --heading -12 --incidence 39", "Give --insar-units, such as"),
        ("map field.csv --insar unw.txt --insar-units m m", "--insar-units needs one value"),
        (f"coupling field.csv {PLANE} --rate 30", "A --rate needs a direction. Give the --azimuth"),
        (f"earthquake field.csv {PLANE}", "If they are displacements, give --units."),
        (f"earthquake thrust-synthetic {PLANE} 0.01", "a larger `patch_size`"),  # a plane refuses the option
        ("velocities unplaced.txt", "Say which it is with --columns."),
    ],
)
def test_errors_name_the_options_and_not_pythons_arguments(velocity_file, capsys, words, message):
    Path("unplaced.txt").write_text("station ve vn\nALFA 1.5 2.5\nBRAV 2.5 3.5")
    Path("unw.txt").write_text("lon lat los\n" + "".join(f"20.{k} 40.{k % 7} {k}.5\n" for k in range(60)))
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


def test_notes_name_the_options_too(velocities, capsys):
    table = velocities.to_dataframe()[["lon", "lat", "ve", "vn"]]
    table.set_axis(["lon", "lat", "E(cm)", "N(cm)"], axis=1).to_csv("moved.csv")
    for command in ["check"], ["map", "--method", "shen", "--step", "0.5"]:
        assert main([*command, "moved.csv"]) == 0
        assert "taken as rates. Give --units cm or the like for displacements" in "".join(capsys.readouterr())
    assert main(["map", "moved.csv", "--method", "shen", "--step", "0.5", "--units", "cm"]) == 0
    assert "taken as rates" not in capsys.readouterr().err
    assert sk.load("strain.nc").kind == "displacements"


def test_every_phrase_that_the_command_rewords_is_still_in_the_library():
    sources = [path for path in Path(sk.__file__).parent.rglob("*.py") if path.parent.name != "cli"]
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    text = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    text += "`units` needs one value"  # whose argument's name is filled in
    assert [phrase for phrase in messages.PHRASES if phrase not in text] == []


def test_the_outputs_name_chooses_its_format(velocity_file, tmp_path):
    for name in "a.nc", "a.csv", "a.tif", "a.velo", "a.axes":
        assert main(["map", "field.csv", "--method", "shen", "--step", "0.5", "-o", name]) == 0
    grid = sk.load("a.nc")
    assert_allclose(pd.read_csv("a.csv")["e1 (nanostrain/yr)"], grid.e1.values.ravel())
    assert (tmp_path / "a.tif").read_bytes().startswith(b"II")
    for name, column, quantity in ("a.velo", 3, grid.vn), ("a.axes", 2, grid.e1):
        table = pd.read_csv(name, sep=" ", comment="#", header=None)
        assert_allclose(table[column], quantity.values[grid.supported.values], rtol=1e-6)


def test_the_readers_options(velocities, capsys):
    table = velocities.to_dataframe()
    table[["lon", "lat"]].to_csv("sites.csv")
    (table[["vn", "ve"]] / 10).to_csv("rates.txt", header=False, sep=" ")
    assert main(["map", "rates.txt"]) == 2
    assert "columns" in capsys.readouterr().err
    words = ["rates.txt", "--columns", "station vn ve", "--units", "cm/yr", "--coordinates", "sites.csv"]
    assert main(["map", *words, "--method", "shen", "--step", "0.1"]) == 0
    with pytest.warns(sk.InputWarning, match="No station has a sigma"):
        expected = sk.Shen().fit(table[["lon", "lat", "ve", "vn"]]).grid(step=0.1)
    assert_allclose(sk.load("strain.nc").e1, expected.e1, rtol=1e-6)


def test_check_tells_what_was_read_assumed_merged_and_suspected(velocities, velocity_file, capsys):
    assert main(["check", "field.csv"]) == 0
    assert "Nothing was assumed" in capsys.readouterr().out
    table = velocities.to_dataframe()
    table.loc["7", "vn"], table.loc["8", "se"] = 900, 0
    table.loc["9", ["lon", "lat"]] = table.loc["10", ["lon", "lat"]]
    pd.concat([table, table.iloc[[4]]]).to_csv("messy.csv")
    assert main(["check", "messy.csv"]) == 0
    printed = capsys.readouterr()
    assert not printed.err
    for words in (
        "Read 120 stations from messy.csv",
        "mm/yr was assumed",
        "merged",
        "to 1 station (8) with a zero or missing",
        "2 stations (9, 10) that share a site",
        "Suspect 1 station (7)",
    ):
        assert words in printed.out


def test_visr_runs_a_drive_file(velocities, tmp_path, capsys):
    table = velocities.to_dataframe()[["lon", "lat", "ve", "se", "vn", "sn", "corr"]]
    table.to_csv("in.vel", sep=" ", header=False)
    answers = [
        "in.vel",
        "table.out",
        "1",
        "2",
        "1 100 1",
        "12",
        "0.5",
        "3",
        "19.5 20.5 39.5 40.5 0.5 0.5",
        "0",
    ]
    (tmp_path / "run.drv").write_text("\n".join(answers))
    assert main(["visr", "run.drv"]) == 0
    assert capsys.readouterr().out == "Wrote table.out\n"
    assert [line.split()[:2] for line in (tmp_path / "table.out").read_text().splitlines()][-1] == [
        "20.500",
        "40.500",
    ]
    assert main(["visr", "in.vel"]) == 2
    assert "in.vel, line 4: expected the spatial weighting" in capsys.readouterr().err


def test_help_lists_every_setting(capsys):
    with pytest.raises(SystemExit):
        main(["map", "--help"])
    text = capsys.readouterr().out
    assert all(
        f"--{name.replace('_', '-')}" in text for method in METHODS.values() for name in method.declared()
    )


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--version", 0, "strainkit"),
        ("map --help", 0, "--knot-spacing"),
        ("map japan --colour red", 2, "unrecognized arguments"),
        ("map japan --method best", 2, "invalid choice"),
        ("map japan --method abic --alpha2 -1", 2, "--alpha2: must be above 0"),
        ("map japan --region 21 19 39 41", 2, "reversed"),
        ("map japan --relief", 2, "--figure"),
        ("slip cascadia --particles 0.5", 2, "whole number"),
    ],
)
def test_help_and_refusals_load_no_slow_library(words, status, message):
    command = [sys.executable, "-X", "importtime", "-m", "strainkit", *words.split()]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == status
    assert message in result.stdout + result.stderr
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"scipy", "pandas", "xarray", "numba", "matplotlib"}


def test_the_options_offer_what_the_library_has():
    for words, table in (
        (options.ENDINGS, WRITERS),
        (options.FORMATS, FORMATS),
        (options.LENGTH_UNITS, MM),
        (options.RATE_UNITS, MM_PER_YEAR),
        (options.SEASONS, HARMONICS),
    ):
        assert list(words) == list(table)
    for command, methods in {"map": METHODS, "slip": FILTERS, "events": {"search": sk.SlipSearch}}.items():
        offered = {name: kind.declared() for name, kind in options.METHODS_OF[command].items()}
        assert offered == {name: kind.declared() for name, kind in methods.items()}


def test_notebooks_are_copied_but_never_over_the_users(tmp_path):
    (tmp_path / "explore_strain.ipynb").write_text("mine")
    assert main(["notebooks", "."]) == 0
    assert (tmp_path / "explore_strain.ipynb").read_text() == "mine"
    assert json.loads((tmp_path / "batch/strain_map.ipynb").read_text())["cells"]


def test_the_links_in_a_copy_of_the_notebooks_and_the_manual_lead_somewhere(tmp_path):
    assert main(["notebooks", "."]) == 0
    assert broken_links([*tmp_path.rglob("*.md"), *tmp_path.rglob("*.ipynb")]) == []
    (tmp_path / "manual/docs/guides/insar.md").unlink()
    assert "start_here.ipynb: manual/docs/guides/insar.md" in broken_links([tmp_path / "start_here.ipynb"])


def test_a_sampler_reports_on_its_chains_unasked(velocity_file, tmp_path, capsys):
    words = (
        "--method transdimensional --iterations 3e2 --chains 4 --step 0.1 --checkpoint all.nc --figure m.png"
    )
    assert main(["map", "field.csv", *words.split()]) == 0
    printed = capsys.readouterr()
    assert "birth_acceptance" in printed.out
    assert "too short to trust" in printed.err
    assert {path.name for path in tmp_path.glob("*.png")} == {"m.png", "m_chains.png", "m_agreement.png"}
    xr.testing.assert_equal(sk.load_posterior("all.nc").grid(step=0.1), sk.load("strain.nc"))


def test_velocities_from_a_folder_of_raw_series_go_on_to_a_map(tmp_path, capsys):
    record = sk.datasets.load("earthquake-synthetic").isel(station=slice(6)).sel(time=slice("2002", "2004"))
    table = (
        record.displacement.to_dataframe()
        .displacement.unstack()
        .dropna()
        .add_suffix(" (mm)")
        .reset_index("time")
    )
    (tmp_path / "raw").mkdir()
    for site in record.station:
        own = table.loc[site.item()].assign(lon=site.lon.item(), lat=site.lat.item())
        own.to_csv(f"raw/{site.item()}.csv", index=False)
    assert main(["velocities", "raw", "-o", "v.csv"]) == 0
    assert "earthquakes: 2003-09-27" in capsys.readouterr().out
    with quietly():
        fitted = sk.Trajectory(detect=True).fit(sk.read_series("raw"))
        assert_allclose(sk.read_velocities("v.csv").ve, fitted.velocities.ve, atol=1e-4)
    assert len(pd.read_csv("v_offsets.csv", comment="#")) == len(fitted.offsets)
    pictures = re.findall('src="(.*?)"', (tmp_path / "v_stations.html").read_text(encoding="utf-8"))
    assert [(tmp_path / each).read_bytes()[:4] for each in pictures] == [b"\x89PNG"] * 6
    assert main(["map", "v.csv", "--method", "triangles"]) == 0
    assert main(["velocities", "raw", "-o", "raw/S01.csv"]) == 2
    assert "is an input" in capsys.readouterr().err


def test_slip(tmp_path, capsys):
    small_event().to_csv("event.csv", index=False)
    words = "--fault 20 40 5 60 40 0 20 10 --end 2020-02-05"
    words += " --basis-size 5 --noise-scale 1 --random-walk 1 --candidates 1e-4 1 100"
    assert main(["slip", "event.csv", "--units", "mm", *words.split()]) == 0
    assert "fastest day: 2020-01-2" in capsys.readouterr().out
    with pytest.warns(sk.InputWarning, match="No trend was removed"):
        inputs = sk.slip_inputs("event.csv", FAULT, end="2020-02-05", units="mm")
    method = sk.MixtureKalmanFilter(basis_size=5, noise_scale=1, random_walk=1, candidates=(1e-4, 1, 100))
    xr.testing.assert_identical(sk.load("slip.nc"), method.fit(*inputs))
    assert len(list(tmp_path.glob("slip_*.png"))) == 5


@pytest.mark.slow
def test_events(tmp_path, capsys):
    assert main(["events", "subduction-synthetic", "--end", "2002-12-31", "--rake", "100"]) == 0
    assert "2002-02-" in capsys.readouterr().out
    events = sk.slip_events(sk.load("events.nc"))
    assert pd.read_csv("events.csv").magnitude.item() == round(events.magnitude.item(), 2)
    assert len(list(tmp_path.glob("events_*.png"))) == 4
    assert len(pd.read_csv("events_offsets.csv")) == len(sk.slip_offsets(sk.load("events.nc"))) > 0
    assert main(["events", "events.csv", "--fault", *["20", "40", "5", "60", "40", "0", "20"]]) == 2
    assert "events.csv is an input" in capsys.readouterr().err
