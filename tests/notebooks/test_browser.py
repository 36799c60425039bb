"""The explorers and a lesson, as a visitor meets them in JupyterLab and in Voilà."""

import os
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import strainkit as sk
from strainkit.cli.copying import copy_notebooks
from tests.notebooks import browser
from tests.notebooks.browser import PATIENCE, press, type_setting, upload, wait_until_idle
from tests.notebooks.running import NOTEBOOKS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::strainkit.InputWarning")]


@pytest.fixture
def visit(tmp_path, no_real_data, monkeypatch):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no `chromium` on the PATH")
    monkeypatch.chdir(shutil.copytree(NOTEBOOKS, tmp_path / "notebooks"))
    with ExitStack() as stack:
        yield lambda server, name, **more: stack.enter_context(
            browser.running(server, Path.cwd(), name, chromium, **more)
        )


@pytest.fixture
def look():
    def screenshot(page, name):
        if folder := os.environ.get("STRAINKIT_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}.png")

    return screenshot


@pytest.fixture
def bad_file(tmp_path):
    (tmp_path / "bad.txt").write_text("no numbers")
    return tmp_path / "bad.txt"


def choose(page, label, option):
    page.get_by_label(label, exact=True).locator("visible=true").last.select_option(option)


def test_a_visit_to_new_zealand(visit, look, shared, bad_file):
    path = shared / "formats/nz_dateline_midas_IGS14.txt"
    page = visit("lab", "explore_strain.ipynb")
    live = browser.LiveMap(page)
    page.get_by_text("These data are synthetic").first.wait_for()
    look(page, "opening")
    choose(page, "Method", "B-splines with ABIC")
    upload(page, "Upload velocities", path)
    page.get_by_text("Suspect 1 station (FOX1)").last.wait_for()
    choose(page, "Quantity", "maximum shear strain rate")
    wait_until_idle(page)
    look(page, "spoiled")
    spoiled, velocities = browser.copied_python(page)["grid"], sk.read_velocities(path)

    bad = velocities.sel(station="FOX1")
    for _ in range(3):
        page.mouse.move(*live.pixel_of(float(bad.lon), float(bad.lat)))
        with live.changing():
            page.mouse.wheel(0, -400)
    page.mouse.move(*(pixel := live.pixel_of(float(bad.lon), float(bad.lat))))
    expect(live.readout).to_contain_text("FOX1 (suspect)")
    page.mouse.click(*pixel)
    page.get_by_text("Left out 1 station (FOX1), as asked").wait_for()
    wait_until_idle(page)
    field = sk.Abic(exclude=["FOX1"]).fit(velocities)
    robust = sk.AdaptiveSpline().fit(velocities).grid()
    before, after = (
        abs(each.max_shear - robust.max_shear).where(robust.supported) for each in (spoiled, field.grid())
    )
    assert after.median() < before.median() / 3

    expected = field.predict(*live.place_at(*map(round, live.pixel_of(170.2, -43.6))))
    std = float(f"{expected.max_shear_std.item():.2g}")
    expect(live.readout).to_contain_text(f"· {expected.max_shear.item():.4g} ± {std:g} ")
    look(page, "zoomed")
    names = browser.copied_python(page)
    xr.testing.assert_equal(names["grid"], field.grid())
    assert np.ptp(names["view"].lon.values) < np.ptp(names["grid"].lon.values) / 3

    live.press("Whole map")
    ends = live.pixel_of(174.5, -39.5), live.pixel_of(-178.5, -41)
    live.press("Section")
    live.drag(*ends)
    expect(page.locator(".live-map .graph")).to_have_count(3, timeout=PATIENCE)
    live.trace("Moment rate", (175, -39), (177, -39), (176, -40.5))
    page.get_by_text("Moment builds up").wait_for()
    expect(page.locator(".strainkit-code textarea").first).to_have_value(re.compile("kostrov"))
    browser.open_tab(page, "Stations")
    look(page, "section")
    drawn = page.locator(".strainkit-code textarea").first.input_value()
    assert_allclose(
        eval(re.search(r"section=(\[.*?\])", drawn)[1]), [(174.5, -39.5), (-178.5, -41)], atol=0.1
    )

    browser.open_tab(page, "Fit")
    upload(page, "Upload velocities", bad_file)
    page.get_by_role("alert").filter(has_text="This change was not made").wait_for()
    look(page, "refused")
    press(page, "Undo")
    choose(page, "Units", "m/yr")
    code = page.locator(".strainkit-code textarea").first
    expect(code).to_have_value(
        re.compile("units='m/yr'.*FOX1.*section=.*kostrov", re.DOTALL), timeout=PATIENCE
    )
    press(page, "Undo")
    expect(code).to_have_value(drawn, timeout=PATIENCE)
    browser.open_tab(page, "Show")
    page.get_by_label("Left out").fill("FOX1, AUCK, WGTN, CHAT")
    page.get_by_label("Left out").press("Enter")
    page.get_by_text("Left out 4 stations").wait_for()
    press(page, "Undo")
    page.get_by_text("Left out 1 station (FOX1)").wait_for()
    press(page, "Redo")
    page.get_by_text("Left out 4 stations").wait_for()

    browser.open_tab(page, "Stations")
    for _ in range(4):
        press(page, "Undo")
    page.get_by_text("Suspect 1 station (FOX1)").last.wait_for()
    expect(page.locator(".live-map .graph")).to_have_count(0)
    page.get_by_role("button", name="Pin this").click()
    page.get_by_label("Use FOX1").click()
    page.get_by_text("as asked").wait_for()
    wait_until_idle(page)
    look(page, "side_by_side")
    with live.changing():
        choose(page, "Compare", "swipe")
    look(page, "swipe")


def test_a_locked_fault_follows_the_end_of_a_section(visit, look, velocity_file):
    page = visit("voila", "explore_strain.ipynb")
    choose(page, "Method", "Shen's local fit")
    upload(page, "Upload velocities", velocity_file)
    page.get_by_text("Half of the 120 stations").wait_for()
    wait_until_idle(page)
    live = browser.LiveMap(page)
    ends = live.pixel_of(19, 40), live.pixel_of(21, 40)
    live.press("Section")
    live.drag(*ends)
    browser.open_tab(page, "Show")
    page.get_by_label("fit a locked fault").click()
    expect(page.locator(".live-map .graph")).to_have_count(4, timeout=PATIENCE)
    before = (words := page.get_by_text("Left-lateral, ")).inner_text()
    here, there = live.pixel_of(21, 40), live.pixel_of(21, 40.6)
    page.mouse.move(*here)
    page.mouse.down()
    page.mouse.move(*there, steps=10)
    expect(words).not_to_have_text(before, use_inner_text=True, timeout=PATIENCE)
    page.mouse.up()
    expect(page.get_by_label("to", exact=True)).to_have_value(re.compile(r" 40\.(59|6)"), timeout=PATIENCE)
    look(page, "locked_fault")


def test_the_strain_explorer(visit, look, velocities, bad_file, tmp_path):
    awkward = velocities.assign_coords(station=["<img src=x>", *velocities.station.values[1:]])
    awkward.to_dataframe().rename(columns={"ve": "ve (mm/yr)"}).to_csv(path := tmp_path / "field.csv")
    page = visit("voila", "explore_strain.ipynb")
    live = browser.LiveMap(page)
    choose(page, "Method", "Shen's local fit")
    upload(page, "Upload velocities", bad_file)
    page.get_by_role("alert").filter(has_text="it has no row of data").wait_for()
    look(page, "bad_upload")
    upload(page, "Upload velocities", path)
    page.get_by_text("Half of the 120 stations").wait_for()
    with live.changing():
        type_setting(page, "smoothing_distance", 37)
    wait_until_idle(page)
    grid = sk.load(browser.download(page, "Save the grid as netCDF"))
    look(page, "export")
    xr.testing.assert_equal(grid, sk.Shen(smoothing_distance=37).fit(sk.read_velocities(path)).grid())
    assert browser.download(page, "Save the map as PDF").read_bytes().startswith(b"%PDF")

    browser.open_tab(page, "Stations")
    page.get_by_label("Find a station").fill("<img")
    page.get_by_label("Use <img src=x>").press("Space")
    page.get_by_text("Left out 1 station (<img src=x>)").wait_for()
    assert not page.locator("img[src=x]").count()
    with live.changing():
        live.surface.press("+")
    live.surface.press("Control+z")
    page.get_by_text("Half of the 120 stations").wait_for()
    live.surface.press("0")

    ring = [live.pixel_of(*place) for place in [(19.5, 39.6), (20.5, 39.6), (20.5, 40.4), (19.5, 40.4)]]
    live.press("Lasso")
    live.drag(*ring)
    page.get_by_text("as asked").wait_for()
    browser.open_tab(page, "Fit")
    choose(page, "Method", "Adaptive spline (recommended)")
    live.trace("Barrier", (20.7, 39.3), (20.8, 40), (20.7, 40.7))
    browser.open_tab(page, "Show")
    choose(page, "Arrows", "residuals")
    page.get_by_label("principal axes").check()
    expect(page.locator(".strainkit-code textarea").first).to_have_value(
        re.compile("barriers="), timeout=PATIENCE
    )
    wait_until_idle(page)
    if "/lab/" in page.url:
        page.evaluate(
            "window.jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})"
        )
    page.wait_for_timeout(2000)
    look(page, "edited")
    names = browser.copied_python(page)
    xr.testing.assert_equal(sk.load(browser.download(page, "Save the grid as netCDF")), names["grid"])
    inside = (abs(awkward.lon - 20) < 0.5) & (abs(awkward.lat - 40) < 0.4)
    assert (
        len(set(names["method"].exclude) ^ set(awkward.station.values[inside])) <= 1
    )  # one may lie on the line

    browser.open_tab(page, "Fit")
    choose(page, "Method", "Transdimensional posterior")
    type_setting(page, "chains", 2)
    type_setting(page, "iterations", 10**8)
    type_setting(page, "burn_in", 0)  # each setting starts a new run, and only the last one says this
    page.get_by_text("burn in 0;").wait_for(state="attached")
    page.get_by_role("button", name="Stop").click()
    page.get_by_text("was stopped after").wait_for()
    wait_until_idle(page)
    live = browser.LiveMap(page)
    clear = max(
        np.arange(19.2, 20.8, 0.01), key=lambda lon: np.hypot(awkward.lon - lon, awkward.lat - 40).min()
    )
    page.mouse.click(*live.pixel_of(clear, 40))
    page.get_by_text("nine in ten lie").wait_for()
    look(page, "sampler")


def test_the_slip_explorer(visit, look, bad_file, tmp_path):
    page = visit("lab", "explore_slip.ipynb")
    live = browser.LiveMap(page)
    look(page, "search")
    page.locator(".graph").get_by_text("Mixture filter").wait_for()
    wait_until_idle(page)
    live = browser.LiveMap(page)  # since JupyterLab has scrolled to the last cell
    look(page, "slip")
    with live.changing():
        choose(page, "Quantity", "slip")
    date = page.locator(".live-map .date")
    before = date.inner_text()
    with live.changing():
        live.press("Play")
    expect(date).not_to_have_text(before)
    live.press("Pause")
    expect(page.locator(".strainkit-code textarea").first).to_have_value(re.compile(date.inner_text()))

    station = sk.datasets.load("subduction-synthetic").isel(station=3)
    page.mouse.click(*live.pixel_of(float(station.lon), float(station.lat)))
    page.locator(".graph").get_by_text(f"{station.station.item()}, ").wait_for()
    with live.changing():
        page.get_by_label("Event").select_option(index=2)
    browser.open_tab(page, "Data")
    choose(page, "Data", "boso-synthetic")
    expect(page.get_by_label("Event")).to_be_hidden(timeout=PATIENCE)

    browser.open_tab(page, "Filters")
    choose(page, "Filters", "constant filter")
    type_setting(page, "basis_size", 6)
    look(page, "filters")
    page.get_by_role("button", name="Run the filters").click()
    page.get_by_text("basis size 6").wait_for(state="attached")
    history = sk.load(browser.download(page, "Save the histories as netCDF"))
    expect(page.locator(".strainkit-code textarea").first).to_have_value(re.compile(date.inner_text()))
    xr.testing.assert_allclose(history.slip, browser.copied_python(page)["nif"].slip)

    browser.open_tab(page, "Data")
    with live.changing():
        page.get_by_label("Dip (°)").fill("30")
        page.get_by_label("Dip (°)").press("Enter")
    expect(page.locator(".live-map .graph")).to_have_count(0)
    look(page, "preview")
    upload(page, "Upload series", bad_file)
    page.get_by_role("alert").filter(has_text="bad.txt").wait_for()

    table = sk.datasets.load("boso-synthetic").isel(station=slice(12))
    columns = table.displacement.to_dataset("component").assign(lon=table.lon, lat=table.lat)
    columns.to_dataframe().add_suffix(" (mm)").rename(columns={"lon (mm)": "lon", "lat (mm)": "lat"}).to_csv(
        tmp_path / "good.csv"
    )
    upload(page, "Upload series", tmp_path / "good.csv")
    expect(page.get_by_label("Station", exact=True).locator("option")).to_have_count(12, timeout=PATIENCE)

    choose(page, "Data", "one_patch-synthetic")
    expect(page.get_by_label("Dip (°)")).not_to_have_value("30")
    choose(page, "Data", "uploads/good.csv")
    expect(page.get_by_label("Dip (°)")).to_have_value("30", timeout=PATIENCE)


def test_the_series_explorer_takes_60_megabytes_and_edits_by_mouse(visit, look, tmp_path):
    series = sk.datasets.load("earthquake-synthetic").isel(station=slice(5))
    table = series.displacement.to_dataset("component").assign(lon=series.lon, lat=series.lat).to_dataframe()
    table.assign(remark="x" * (60_000_000 // len(table))).to_csv(path := tmp_path / "large.csv")
    page = visit("voila", "explore_series.ipynb")
    browser.open_tab(page, "Data")
    upload(page, "Upload series", path)
    expect(page.get_by_label("Station", exact=True).locator("option")).to_have_count(5, timeout=PATIENCE)
    assert Path("uploads/large.csv").read_bytes() == path.read_bytes()

    live, station = browser.LiveMap(page), series.isel(station=2)
    page.mouse.click(*live.pixel_of(float(station.lon), float(station.lat)))
    caption, code = (
        page.locator(".series-graphs .caption").first,
        page.locator(".strainkit-code textarea").first,
    )
    expect(caption).to_contain_text(name := station.station.item())
    box = page.locator(".series-graphs canvas").first.bounding_box()
    first, second, third = ((box["x"] + share * box["width"], box["y"] + 30) for share in (0.2, 0.3, 0.4))
    for tool, pixels, expected in [
        ("Add an offset", [first], f"force=\\(\\('{name}'"),
        ("Move", [first, second], f"force=\\(\\('{name}'.*forbid"),
        ("Remove", [second], r"detect=True, forbid"),
        ("Leave out", [second, third], "leave_out"),
    ]:
        press(page, tool)
        live.drag(*pixels)
        expect(code).to_have_value(re.compile(expected), timeout=PATIENCE)
    look(page, "series")
    own = browser.copied_python(page)["fitted"].velocities.sel(station=name)
    expect(caption).to_contain_text(f"{abs(own.ve):.2f} ± {own.se:.2f}")


@pytest.mark.parametrize("is_clone", [True, False], ids=["make lab", "strainkit notebooks"])
def test_every_link_of_the_first_notebook_opens(visit, tmp_path, monkeypatch, is_clone):
    if is_clone:
        words = re.search(r"jupyter lab (.*)", (NOTEBOOKS.parent / "Makefile").read_text())[1].split()
        shutil.copytree(NOTEBOOKS.parent / "docs", tmp_path / "docs")
        for page in NOTEBOOKS.parent.glob("*.md"):
            shutil.copy(page, tmp_path)
        monkeypatch.chdir(tmp_path)
    else:
        copy_notebooks(tmp_path / "copy")
        monkeypatch.chdir(tmp_path / "copy")
    name = "notebooks/start_here.ipynb" if is_clone else "start_here.ipynb"
    page = visit("lab", name, more=words if is_clone else (), run=False)
    texts = re.findall(r"\[([^]\n]+)\]\(([^)]+)\)", Path(name).read_text())
    for _, target in texts:
        path = os.path.normpath(Path(name).parent / target)
        assert page.evaluate(
            "path => window.jupyterapp.serviceManager.contents.get(path).then(file => file.type)", path
        )
    page.get_by_role("link", name="make a strain-rate map").click()
    page.wait_for_function("window.jupyterapp.shell.currentWidget.title.label === 'strain_map.md'")
    assert len(texts) > 50
