"""What a browser would do to an explorer."""

from datetime import UTC, datetime

import ipywidgets as w


def descendants(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def press(explorer, text):
    next(
        each for each in descendants(explorer) if isinstance(each, w.Button) and each.description == text
    ).click()
    explorer.wait()


def upload(explorer, control, name, text):
    facts = {"type": "", "size": len(text), "last_modified": datetime.now(UTC)}
    control.value = [{"name": name, "content": memoryview(text.encode()), **facts}]
    explorer.wait()
