"""The cache of compiled code, tried on a package of two small modules that has the real `_jit.py`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import strainkit

CALLED = "from strainkit._jit import inlined\n\n@inlined\ndef factor():\n    return {}\n"
CALLER = """
from strainkit._jit import compiled
from strainkit.called import factor

@compiled
def scaled(value):
    return factor() * value

print(scaled(10), sum(scaled.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "strainkit").mkdir()
    shutil.copy(Path(strainkit.__file__).with_name("_jit.py"), folder)
    for name, text in {"__init__": "", "called": CALLED.format(2), "caller": CALLER}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def result_and_cache_hits(package, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", "import strainkit.caller"]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


def test_a_change_to_a_function_in_another_file_takes_effect(package):
    assert result_and_cache_hits(package) == ["20", "0"]
    os.utime(package / "caller.py", (0, 0))  # as an image or a checkout may
    assert result_and_cache_hits(package) == ["20", "1"]
    (package / "called.py").write_text(CALLED.format(3))
    assert result_and_cache_hits(package) == ["30", "0"]


def test_with_no_folder_to_write_in_it_compiles_without_a_cache(package):
    (package / "__pycache__").write_text("A file stops even the superuser from making the folder.")
    nowhere = str(package / "__pycache__" / "home")
    assert result_and_cache_hits(package, HOME=nowhere, XDG_CACHE_HOME=nowhere) == ["20", "0"]
