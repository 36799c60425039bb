"""What must survive an interrupt, a failed write, an odd terminal or a lost worker."""

import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
import pytest

import strainkit as sk
from strainkit import batch, plots, running
from strainkit.cli import main
from strainkit.strain.methods.transdimensional.sampling import Sampler

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
SLIP = ["slip", "boso-synthetic", "--basis-size", "4"]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_interrupted_sampler_keeps_the_finished_file(velocity_file, monkeypatch, capsys):
    def two_rounds(*arguments, rounds=Sampler.rounds):
        for ensemble in rounds(*arguments):
            yield ensemble
            if ensemble.rounds == 2:
                raise KeyboardInterrupt

    Path("strain.nc").write_text("finished")
    monkeypatch.setattr(Sampler, "rounds", two_rounds)
    assert main(["map", str(velocity_file), "--method", "transdimensional", "--chains", "2"]) == 130
    assert Path("strain.nc").read_text() == "finished"
    assert "stopped" in sk.load("strain.partial.nc").notes
    assert "strain.partial.nc" in capsys.readouterr().err.splitlines()[-1]


def test_a_failed_table_leaves_the_earlier_one(monkeypatch):
    def fail(_, path, **options):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    Path("scores.csv").write_text("whole")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fail)
    with pytest.raises(sk.InputError, match="No space"):
        batch.save_table([{"a": 1}], "scores.csv")
    assert [path.read_text() for path in Path().iterdir()] == ["whole"]


def test_a_failed_copy_of_the_notebooks_leaves_no_part(monkeypatch):
    def fail(path, _):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    assert main(["notebooks", "copy"]) == 2
    assert not [path for path in Path().rglob("*") if path.is_file()]


@pytest.mark.slow
def test_home_and_permissions(velocity_file, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("old.nc").touch(0o640)
    assert main(["map", "~/field.csv", "--method", "shen", "-o", "~/old.nc", "--figure", "~/a/map.png"]) == 0
    assert main([*SLIP, "--method", "nif", "-o", "~/b/slip.nc"]) == 0
    assert batch.output_folder("~/c") == batch.Reproduction("~/c", "quick").folder == tmp_path / "c"
    assert Path("old.nc").stat().st_mode & 0o777 == 0o640
    assert Path("a/map.png").exists()
    assert Path("b/slip_moment.png").exists()
    assert not Path("~").exists()


@pytest.mark.slow
def test_an_earlier_runs_figure_is_removed():
    for name in "slip_alpha2.png", "slip_of_mine.png":
        Path(name).touch()
    assert main([*SLIP, "--method", "nif"]) == 0
    assert not Path("slip_alpha2.png").exists()
    assert Path("slip_of_mine.png").exists()


def test_the_scenes_of_an_earlier_earthquake_are_removed():
    for name in "scenes", "tracks":
        Path(f"{name}.png").touch()
    batch.save_figures({"face_on": plots.blank_graphs()[0]}, "*.png")
    assert {path.name for path in Path().glob("*.png")} == {"face_on.png", "tracks.png"}


def test_too_large_a_job_is_refused_before_the_work(velocity_file, monkeypatch, capsys):
    monkeypatch.setattr(sk.AdaptiveSpline, "_fit", pytest.fail)
    monkeypatch.setattr("strainkit.slip.inputs.transient", pytest.fail)
    monkeypatch.setattr("strainkit.slip.series_checks.MOST_VALUES", 1000)
    assert main(["map", str(velocity_file), "--step", "0.0001"]) == main(SLIP) == 2
    nodes, patches = capsys.readouterr().err.splitlines()[-2:]
    assert "limit is 10,000,000 nodes" in nodes
    assert "too many for memory" in patches


@pytest.mark.parametrize("words", [["slip", "--help"], ["map", "--help"], [*SLIP, "--method", "nif"]])
@pytest.mark.slow
def test_a_terminal_with_few_letters(words):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-m", "strainkit", *words], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"sigma" in done.stdout


def test_a_wrong_method_gets_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["map", "japan", "--method", "abc"])
    (line,) = capsys.readouterr().err.splitlines()
    assert "abic" in line


@pytest.mark.parametrize("words", [["--region", "-119/-116/33/35"], ["--region=-119/-116/33/35"]])
def test_a_region_as_gmt_writes_it(words):
    assert main(["map", "southern_california-synthetic", "--method", "shen", "--step", "0.5", *words]) == 0
    assert json.loads(sk.load("strain.nc").settings)["region"] == [-119, -116, 33, 35]


def test_a_killed_worker_is_one_clear_error():
    tasks = [partial(os._exit, 9)] * 2
    with pytest.raises(sk.InputError, match="worker was killed"):
        running.run_all(tasks, "", 2, None, None)
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(sk.InputError, match="worker was killed"),
    ):
        running.run_all(tasks, "", 1, pool, None)


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["scheduler", "worker"])
def test_a_lost_cluster_is_one_clear_line(victim, velocity_file, tmp_path):
    def start(*words, **options):
        return subprocess.Popen([sys.executable, "-m", *words], stderr=subprocess.DEVNULL, **options)

    local, file = (
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        "cluster.json",
    )
    parts = {
        "scheduler": start("dask", "scheduler", "--port", "0", "--scheduler-file", file, *local),
        "worker": start("dask", "worker", "--no-nanny", "--nthreads", "1", "--scheduler-file", file, *local),
    }
    try:
        from distributed import Client

        with Client(scheduler_file=file, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
            words = [
                "--method",
                "transdimensional",
                "--iterations",
                "1e8",
                "--scheduler",
                client.scheduler.address,
            ]
            command = [sys.executable, "-m", "strainkit", "map", velocity_file, *words]
            run = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            parts["run"] = run
            while run.poll() is None and not any(client.processing().values()):
                threading.Event().wait(0.2)
        parts[victim].send_signal(signal.SIGKILL)
        (line,) = run.communicate(timeout=180)[1].splitlines()
    finally:
        for process in parts.values():
            process.kill()
            process.wait()
    assert run.returncode == 2
    assert "stopped answering" in line
