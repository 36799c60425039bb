"""What a browser would do to an explorer."""

from datetime import UTC, datetime

import ipywidgets as w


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


def send(explorer, kind, **message):
    """What the map's JavaScript sends."""
    explorer._view.canvas._handle_custom_msg({"type": kind, **message}, [])
    explorer.wait()


def on_the_map(explorer):
    canvas = explorer._view.canvas
    return repr(
        [
            getattr(canvas, name)
            for name in ("_panels", "_arrows", "_stations", "_shapes", "_swiped", "_graphs")
        ]
    )


def upload(explorer, control, name, text):
    facts = {"type": "", "size": len(text), "last_modified": datetime.now(UTC)}
    control.value = [{"name": name, "content": memoryview(text.encode()), **facts}]
    explorer.wait()
