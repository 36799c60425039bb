"""Binder's steps without Binder: `postBuild` in a clean environment, then notebooks on one core within 2 GB.

    python tools/try_binder.py FOLDER [NOTEBOOK ...]

FOLDER is made. By default every notebook runs. It needs Linux and git.
"""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MEMORY = 2 * 10**9
# The measuring notebooks take up to an hour as they stand.
SHORTER = {
    "benchmark": "-p quick True",
    "benchmark_accuracy": '-p thinning 5 -y {"seeds":[0],"data_sets":["japan"]}',
    "benchmark_catalogue": '-p trials 1 -y {"largest":null}',
    "benchmark_insar": '-y {"seeds":[4]}',
    "benchmark_slip": '-p trials 1 -p years 5 -y {"largest":[40,3]}',
    "benchmark_velocities": '-p networks 1 -p stations 6 -p real False -y {"largest":[12,3]}',
    "posterior_checks": "-p chains 4 -p long_chains 4 -p iterations 100000 -p step 0.25",
}


def install(environment: Path, *words: str | Path) -> None:
    """Install into a virtual environment, with uv if it is there, since that is several times faster."""
    by_uv: list[str | Path] = ["uv", "pip", "install", "--python", environment]
    command = by_uv if shutil.which("uv") else [environment / "bin/pip", "install"]
    subprocess.run([*command, "--quiet", *words], check=True)


def build(home: Path) -> dict[str, str]:
    """Copy the repository as Binder would, run `postBuild`, and return the image's environment."""
    listing = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True)
    for name in filter(lambda name: (ROOT / name).is_file(), listing.splitlines()):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, home / name)
    subprocess.run([sys.executable, "-m", "venv", home / ".venv"], check=True)
    install(home / ".venv", "--editable", home)  # as Binder installs environment.yml before `postBuild`
    unset = ("STRAINKIT_DATA", "PYTHONPATH", "OMP_NUM_THREADS")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= {"PATH": f"{home}/.venv/bin:{os.environ['PATH']}", "STRAINKIT_CACHE": f"{home}/.cache"}
    subprocess.run(["binder/postBuild"], cwd=home, env=environment, check=True)
    return environment


def run(notebook: Path, home: Path, environment: dict[str, str]) -> bool:
    def confine() -> None:
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))

    command = [
        f"{home}/binder/start",
        "papermill",
        notebook.name,
        f"{home}/report.ipynb",
        "--log-level=ERROR",
    ]
    command += ["--no-progress-bar", *SHORTER.get(notebook.stem, "").split()]
    process = subprocess.Popen(command, cwd=notebook.parent, env=environment, preexec_fn=confine)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    outcome = "FAILED" if process.returncode else "ran"
    costs = f"{usage.ru_utime + usage.ru_stime:.0f} s of CPU, {usage.ru_maxrss * 1024 / 1e9:.2f} GB"
    print(f"{notebook.relative_to(home)} {outcome}: {costs}", flush=True)
    return not process.returncode


def main(folder: str, *names: str) -> int:
    home = Path(folder).resolve()
    home.mkdir(parents=True)
    environment = build(home)
    compiled = set(home.glob("strainkit/**/*.nbc"))
    notebooks = [home / "notebooks" / name for name in names] or sorted(home.glob("notebooks/**/*.ipynb"))
    outcomes = [run(notebook, home, environment) for notebook in notebooks]
    if late := set(home.glob("strainkit/**/*.nbc")) - compiled:
        print("Not compiled by postBuild:", *sorted(path.name for path in late))
    return int(bool(late) or not all(outcomes))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
