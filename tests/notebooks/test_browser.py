"""The explorers and a lesson, as a visitor meets them in JupyterLab and in Voilà."""

import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
import xarray as xr
from playwright.sync_api import expect

import strainkit as sk
from tests.notebooks import browser
from tests.notebooks.browser import PATIENCE, changing_the_picture, type_setting, upload, wait_until_idle
from tests.notebooks.running import NOTEBOOKS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::strainkit.InputWarning")]


@pytest.fixture(params=["lab", "voila"])
def visit(request, tmp_path, no_real_data, monkeypatch):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no `chromium` on the PATH")
    monkeypatch.chdir(shutil.copytree(NOTEBOOKS, tmp_path / "notebooks"))
    with ExitStack() as stack:
        yield lambda name: stack.enter_context(browser.running(request.param, Path.cwd(), name, chromium))


@pytest.fixture
def look(request):
    def screenshot(page, name):
        if folder := os.environ.get("STRAINKIT_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}_{request.node.callspec.id}.png")

    return screenshot


@pytest.fixture
def bad_file(tmp_path):
    (tmp_path / "bad.txt").write_text("no numbers")
    return tmp_path / "bad.txt"


def test_the_strain_explorer(visit, look, velocity_file, bad_file):
    page = visit("explore_strain.ipynb")
    page.get_by_text("These data are synthetic").first.wait_for()
    page.get_by_role("button", name="Pin this").evaluate("button => button.scrollIntoView()")
    look(page, "strain")
    with changing_the_picture(page):
        page.get_by_label("Method").select_option("Shen")

    upload(page, "Upload velocities", bad_file)
    page.get_by_role("alert").filter(has_text="it has no row of data").wait_for()
    look(page, "bad_upload")
    with changing_the_picture(page):
        upload(page, "Upload velocities", velocity_file)
    with changing_the_picture(page):
        type_setting(page, "smoothing_distance", 37)

    grid = sk.load(browser.download(page, "Save the grid as netCDF"))
    look(page, "export")
    xr.testing.assert_equal(
        grid, sk.Shen(smoothing_distance=37).fit(sk.read_velocities(velocity_file)).grid()
    )
    xr.testing.assert_equal(grid, browser.copied_python(page)["grid"])

    browser.open_tab(page, "Fit")
    for method in ("Triangles", "ElasticSpline", "AdaptiveSpline (recommended)"):
        with changing_the_picture(page):
            page.get_by_label("Method").select_option(method)
    page.get_by_text("noise floor").wait_for()
    look(page, "adaptive")
    xr.testing.assert_equal(
        sk.load(browser.download(page, "Save the grid as netCDF")), browser.copied_python(page)["grid"]
    )

    browser.open_tab(page, "Fit")
    page.get_by_label("Method").select_option("Transdimensional")
    type_setting(page, "chains", 2)
    type_setting(page, "iterations", 10**8)
    type_setting(page, "burn_in", 0)  # each setting starts a new run, and only the last one says this
    page.get_by_text("burn in 0;").wait_for()
    look(page, "sampler")
    page.get_by_role("button", name="Stop").click()
    page.get_by_text("was stopped after").wait_for()
    wait_until_idle(page)


def test_the_slip_explorer(visit, look, bad_file, tmp_path):
    page = visit("explore_slip.ipynb")
    expect(page.locator("img.widget-image:visible")).to_have_count(5, timeout=PATIENCE)
    wait_until_idle(page)
    page.get_by_role("button", name="Run the filters").evaluate("button => button.scrollIntoView()")
    look(page, "slip")
    with changing_the_picture(page, 1):
        page.get_by_label("Quantity").select_option("slip")
    with changing_the_picture(page, 1):
        page.locator(".widget-play button").first.click()
    page.locator(".widget-play button").nth(1).click()

    with changing_the_picture(page, 1):
        page.get_by_label("Event").select_option(index=2)
    browser.open_tab(page, "Data")
    page.get_by_label("Data").last.select_option("boso-synthetic")
    expect(page.get_by_label("Event")).to_be_hidden(timeout=PATIENCE)

    browser.open_tab(page, "Filters")
    page.get_by_label("Filters").last.select_option("constant filter")
    type_setting(page, "basis_size", 6)
    look(page, "filters")
    page.get_by_role("button", name="Run the filters").click()
    page.get_by_text("basis size 6").wait_for()
    history = sk.load(browser.download(page, "Save the histories as netCDF"))
    xr.testing.assert_allclose(history.slip, browser.copied_python(page)["nif"].slip)

    browser.open_tab(page, "Data")
    page.get_by_label("Fault").fill("141.3 35.7 10 124 100 200 11.5")
    page.get_by_label("Fault").press("Enter")
    upload(page, "Upload series", bad_file)
    page.get_by_role("alert").filter(has_text="bad.txt").wait_for()

    table = sk.datasets.load("boso-synthetic").isel(station=slice(12))
    columns = table.displacement.to_dataset("component").assign(lon=table.lon, lat=table.lat)
    columns.to_dataframe().add_suffix(" (mm)").rename(columns={"lon (mm)": "lon", "lat (mm)": "lat"}).to_csv(
        tmp_path / "good.csv"
    )
    upload(page, "Upload series", tmp_path / "good.csv")
    expect(page.get_by_label("Station").locator("option")).to_have_count(12, timeout=PATIENCE)
