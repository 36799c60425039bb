"""JupyterLab or Voilà on loopback, and a Chromium that can reach nothing else."""

import os
import re
import secrets
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect, sync_playwright

PATIENCE = 240_000  # ms
LAPTOP = {"width": 1366, "height": 768}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
COMMANDS = {
    "lab": "jupyterlab --allow-root --ip=127.0.0.1 --LabApp.news_url= --LabApp.extension_manager=readonly "
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate --LabApp.expose_app_in_browser=True "
    "--ServerApp.port_retries=0 --IdentityProvider.token={token}",
    "voila": "voila --Voila.ip=127.0.0.1 --token={token}",
}


@contextmanager
def server(kind, folder, more=()):
    """The address of a server of the notebooks in `folder`, and its token."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    own = dict.fromkeys(
        ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_WORKSPACES_DIR"), f"{folder}.own"
    )
    command = [
        sys.executable,
        "-m",
        *COMMANDS[kind].format(token=token).split(),
        "--no-browser",
        f"--port={port}",
        *more,
    ]
    log = folder.with_suffix(".log")
    with (
        log.open("w") as file,
        subprocess.Popen(command, cwd=folder, env=os.environ | own, stderr=file) as process,
    ):
        try:
            while "is running at" not in log.read_text():
                assert process.poll() is None, log.read_text()
                time.sleep(0.2)
            assert f":{port}/" in log.read_text()
            yield f"http://127.0.0.1:{port}/", token
        finally:
            process.terminate()


@contextmanager
def running(kind, folder, name, chromium, *, more=(), run=True):
    """A page with the notebook `name` open and all its cells started. It must ask for nothing from elsewhere."""
    with server(kind, folder, more) as (address, token), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(PATIENCE)
        elsewhere = []

        def only_ours(route):
            if route.request.url.startswith(address):
                route.continue_()
            else:
                elsewhere.append(route.request.url)
                route.abort()

        page.route("**/*", only_ours)
        page.goto(f"{address}{'lab/tree' if kind == 'lab' else 'voila/render'}/{name}?token={token}")
        if kind == "lab":
            page.wait_for_function(
                "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
            )
            if run:
                page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
            page.add_style_tag(content=".Toastify {display: none}")
        yield page
        browser.close()
        assert not elsewhere


class LiveMap:
    """The first live map of a page, worked with the mouse."""

    def __init__(self, page):
        self.page, self.surface = page, page.locator(".live-map .surface").first
        self.readout = page.locator(".live-map .readout").first
        self.surface.wait_for()
        page.locator(".live-map").first.evaluate(
            "map => (map.closest('.widget-hbox') ?? map).scrollIntoView()"
        )

    def picture(self):
        return self.surface.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")

    @contextmanager
    def changing(self):
        before = self.picture()
        yield
        deadline = time.monotonic() + PATIENCE / 1000
        while self.picture() == before:
            assert time.monotonic() < deadline
            self.page.wait_for_timeout(100)

    def place_at(self, x, y):
        """The lon and lat that the map says are at a pixel of the page."""
        self.page.mouse.move(x, y)
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        parts = re.findall(r"([\d.]+)°([NSEW]?)", self.readout.inner_text())[:2]
        return [-float(size) if side in ("S", "W") else float(size) for size, side in parts]

    def pixel_of(self, lon, lat):
        box = self.surface.bounding_box()
        left, top = round(box["x"]) + 20, round(box["y"]) + 20
        (west, north), (east, _) = self.place_at(left, top), self.place_at(left + 250, top)
        scale, heights = 250 / ((east - west) % 360), np.degrees(np.arcsinh(np.tan(np.radians([north, lat]))))
        return left + ((lon - west + 20) % 360 - 20) * scale, top + float(heights[0] - heights[1]) * scale

    def press(self, name):
        self.page.locator(".live-map").first.get_by_role("button", name=name, exact=True).click()

    def drag(self, *pixels):
        self.page.mouse.move(*pixels[0])
        self.page.mouse.down()
        for pixel in pixels[1:]:
            self.page.mouse.move(*pixel, steps=6)
        self.page.mouse.up()

    def trace(self, tool, *places):
        pixels = [self.pixel_of(*place) for place in places]
        self.press(tool)
        for pixel in pixels[:-1]:
            self.page.mouse.click(*pixel)
        self.page.mouse.dblclick(*pixels[-1])


def wait_until_idle(page):
    page.wait_for_timeout(500)  # for the work to start
    expect(page.get_by_role("button", name="Stop").first).to_be_hidden(timeout=PATIENCE)


def open_tab(page, name):
    page.locator(".widget-tab .lm-TabBar").get_by_text(name, exact=True).click()


def type_setting(page, name, value):
    box = page.locator(f"input[title={name}]:visible, [title={name}] input:visible").first
    box.fill(str(value))
    box.press("Enter")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def upload(page, button, path):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(path)


def download(page, button):
    open_tab(page, "Export")
    link = page.get_by_text("Download it")
    earlier = link.first.get_attribute("download") if link.count() else ""
    page.get_by_title(button).or_(page.get_by_role("button", name=button)).first.click()
    expect(link.first).not_to_have_attribute("download", earlier, timeout=PATIENCE)
    with page.expect_download() as offer:
        link.first.click()
    return offer.value.path()


def copied_python(page):
    """The names that the Export tab's lines define."""
    open_tab(page, "Export")
    exec(page.locator(".strainkit-code textarea").first.input_value(), names := {})
    return names
