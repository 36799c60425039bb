"""What a browser would do to an explorer."""

import shlex

import ipywidgets as w

from strainkit.widgets.live_map import Canvas
from strainkit.widgets.uploader import Uploader


def descendants(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def press(explorer, text):
    next(
        each
        for each in descendants(explorer)
        if isinstance(each, w.Button) and text in (each.description, each.tooltip)
    ).click()
    explorer.wait()


def send(explorer, kind, *, wait=True, **message):
    """What the map's JavaScript sends."""
    canvas_of(explorer)._handle_custom_msg({"type": kind, **message}, [])
    if wait:
        explorer.wait()


def canvas_of(explorer):
    return next(each for each in descendants(explorer) if isinstance(each, Canvas))


def on_the_map(explorer):
    canvas = canvas_of(explorer)
    return repr(
        [
            getattr(canvas, name)
            for name in ("_panels", "_arrows", "_stations", "_shapes", "_swiped", "_graphs")
        ]
    )


def upload(explorer, title, files):
    """Send some texts, by their names, in pieces through the button of that title."""
    uploader = next(
        each
        for each in descendants(explorer)
        if isinstance(each, Uploader) and each._button["title"] == title
    )
    sizes = [{"name": name, "size": len(text)} for name, text in files.items()]
    uploader._handle_custom_msg({"type": "begin", "files": sizes}, [])
    for index, text in enumerate(files.values()):
        for piece in text[:50], text[50:]:
            uploader._handle_custom_msg({"type": "piece", "file": index}, [piece.encode()])
    uploader._handle_custom_msg({"type": "end"}, [])
    explorer.wait()


def parameters_of(explorer):
    """The notebook and the parameters of the exported command."""
    words = shlex.split(explorer._export.command.value)
    return words[1], dict(zip(words[4::3], words[5::3], strict=True))
