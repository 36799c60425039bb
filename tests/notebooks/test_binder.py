import os
import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from tests.notebooks.running import NOTEBOOKS


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Binder's limits are set with Linux's calls")
def test_the_build_survives_a_failed_fetch_and_leaves_nothing_to_compile(tmp_path):
    (tmp_path / "empty").mkdir()
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "empty")
    ) as mirror:
        threading.Thread(target=mirror.serve_forever, daemon=True).start()
        notebooks = ["start_here.ipynb", "papers/shen_2015.ipynb"]
        result = subprocess.run(
            [sys.executable, NOTEBOOKS.parent / "tools/try_binder.py", tmp_path / "image", *notebooks],
            env=os.environ | {"STRAINKIT_MIRROR": f"http://127.0.0.1:{mirror.server_port}"},
            capture_output=True,
            text=True,
        )
        mirror.shutdown()
    assert result.returncode == 0, result.stdout + result.stderr
    assert "could not be fetched" in result.stdout
    assert result.stdout.count(" ran: ") == 2
