"""The explorers in JupyterLab and Chromium, on loopback, with every other request blocked."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import strainkit as sk
from tests.notebooks.running import NOTEBOOKS

pytestmark = pytest.mark.slow

PATIENCE = 240_000  # ms
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def lab(tmp_path, no_real_data):
    """The address of a server with a copy of the notebooks, and its token."""
    shutil.copytree(NOTEBOOKS, tmp_path / "notebooks")
    token, own = secrets.token_hex(), tmp_path / "jupyter"
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_WORKSPACES_DIR")
    options = "--no-browser --allow-root --ip=127.0.0.1 --port=0 --LabApp.news_url= --LabApp.extension_manager=readonly"
    options += (
        " --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate --LabApp.expose_app_in_browser=True"
    )
    environment = os.environ | dict.fromkeys(folders, str(own)) | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", *options.split()]
    with subprocess.Popen(command, cwd=tmp_path / "notebooks", env=environment) as server:
        while not (found := [path for path in own.glob("jpserver-*.json") if path.stat().st_size]):
            assert server.poll() is None
            time.sleep(0.2)
        yield json.loads(found[0].read_text())["url"], token
        server.terminate()


@pytest.fixture
def open_notebook(request):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no `chromium` on the PATH")
    address, token = request.getfixturevalue("lab")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 1400})
        page.set_default_timeout(PATIENCE)
        page.route(
            "**/*",
            lambda route: route.continue_() if route.request.url.startswith(address) else route.abort(),
        )

        def open_and_run(name):
            page.goto(f"{address}doc/tree/{name}?token={token}")
            page.wait_for_function(
                "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
            )
            page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
            page.get_by_text("These data are synthetic").first.wait_for()
            return page

        yield open_and_run
        if folder := os.environ.get("STRAINKIT_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{request.node.name}.png")
        browser.close()


def changes_the_map(page, act):
    picture = page.locator("img.widget-image").first
    before = picture.get_attribute("src")
    act()
    expect(picture).not_to_have_attribute("src", before, timeout=PATIENCE)


def test_the_strain_explorer(open_notebook, velocity_file, tmp_path):
    page = open_notebook("explore_strain.ipynb")
    changes_the_map(page, lambda: page.get_by_label("Method").select_option("Shen"))

    def upload(path):
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload velocities").click()
        chooser.value.set_files(path)

    (tmp_path / "bad.txt").write_text("no numbers")
    upload(tmp_path / "bad.txt")
    page.get_by_role("alert").filter(has_text="it has no row of data").wait_for()
    changes_the_map(page, lambda: upload(velocity_file))

    page.locator(".widget-tab").get_by_text("Export", exact=True).click()
    page.get_by_role("button", name="Save the grid as netCDF").click()
    with page.expect_download() as download:
        page.get_by_text("Download it").click()
    assert sk.load(download.value.path()).title == "Strain rate from field.csv by Shen"


def test_the_slip_explorer(open_notebook):
    page = open_notebook("explore_slip.ipynb")
    expect(page.locator("img.widget-image:visible")).to_have_count(4, timeout=PATIENCE)
    changes_the_map(page, lambda: page.get_by_label("Quantity").select_option("slip"))
    date = page.locator(".widget-label").filter(has_text="2002-")
    before = date.inner_text()
    page.locator(".widget-play button").first.click()
    expect(date).not_to_have_text(before, timeout=PATIENCE)
