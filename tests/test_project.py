"""The project as a whole: its layers, its environments, its docs and its install."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import strainkit as sk
from tests.links import broken_links
from tools import try_binder

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_importing_loads_no_plotting_widget_or_compiler():
    slow = {"matplotlib", "cartopy", "ipywidgets", "numba"}
    code = f"import sys; from strainkit import *; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    "code",
    [
        "import strainkit.slip.inputs",  # as a worker may, before any public name is used
        "assert sk.errors.InputError is sk.InputError and not hasattr(sk, 'nothing') and 'Abic' in dir(sk)",
        "from concurrent.futures import ThreadPoolExecutor as Pool;"
        "list(Pool(4).map(lambda name: getattr(sk, name), ['Visr', 'datasets', 'load', 'SlipSearch']))",
    ],
)
def test_the_library_loads_at_any_first_use(code):
    subprocess.run([sys.executable, "-c", f"import strainkit as sk; {code}"], check=True)


def test_the_environments_hold_what_the_package_needs():
    text = (ROOT / "environment.yml").read_text()
    assert (ROOT / "binder/environment.yml").read_text() == text
    *conda, pip = yaml.safe_load(text)["dependencies"]
    listed = {name.replace("matplotlib-base", "matplotlib") for name in conda + pip["pip"]}
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {re.sub(r"\[.*\]", "", name) for name in needed} <= listed


def test_links_in_the_docs_the_guides_and_the_notebooks_lead_somewhere():
    notebooks = [path for path in ROOT.glob("notebooks/**/*.ipynb") if ".ipynb_checkpoints" not in path.parts]
    assert broken_links([*PAGES, *ROOT.glob("docs/guides/*.md"), *notebooks]) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_examples_in_the_docs_run(page, real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        exec(example, names)
    assert names["sk"] is sk


@pytest.mark.slow
def test_a_wheel_that_is_built_from_the_repository_works_outside_the_checkout(
    tmp_path, no_real_data, monkeypatch
):
    def run(program, *words):
        subprocess.run([tmp_path / "env/bin" / program, *words], cwd=tmp_path, check=True)

    monkeypatch.delenv("PYTHONPATH", raising=False)
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    run("pip", "wheel", "--quiet", "--no-deps", f"git+{ROOT.as_uri()}")
    try_binder.install(tmp_path / "env", *tmp_path.glob("*.whl"))
    run("strainkit", "map", "japan-synthetic", "--method", "shen", "--figure", "map.png")
    run("strainkit", "notebooks", "copy")
    run("papermill", "copy/batch/strain_map.ipynb", "report.ipynb")
    assert (tmp_path / "copy/manual/README.md").exists()
    assert broken_links([*tmp_path.glob("copy/**/*.md"), *tmp_path.glob("copy/**/*.ipynb")]) == []
    assert sk.load(tmp_path / "strain.nc").method == "shen"
    assert "synthetic" in sk.load(tmp_path / "output/strain.nc").attrs
    assert "These data are synthetic" in (tmp_path / "report.ipynb").read_text(encoding="utf-8")

    monkeypatch.setenv("PATH", str(tmp_path / "env/bin"), prepend=os.pathsep)
    for guide in ROOT.glob("docs/guides/*.md"):
        text = (tmp_path / "copy/manual/docs/guides" / guide.name).read_text("utf-8")
        practice_files, commands = (
            re.search(f"(?s)```{kind}\n(.*?)```", text)[1] for kind in ("python", "sh")
        )
        run("python", "-c", practice_files)
        subprocess.run(["sh", "-ec", commands], cwd=tmp_path, check=True)
