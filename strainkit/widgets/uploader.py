"""Uploads of any size. A websocket limits one message to 10 MiB, so a file comes in pieces."""

import tempfile
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

import anywidget
import traitlets as t

from strainkit.errors import InputError
from strainkit.io.tables.opening import MOST_BYTES
from strainkit.jobs.files import keep
from strainkit.widgets.scripts import STYLE, script


class Uploader(anywidget.AnyWidget):
    """What `js/upload.js` shows. It sends `begin`, the pieces and `end`, and waits for the answer to each.

    `received` is called with the paths of the files. Those of an InSAR track are kept `apart`, and may be larger.
    """

    _esm, _css = script("upload.js"), STYLE
    _button = t.Dict().tag(sync=True)

    def __init__(
        self,
        label: str,
        received: Callable[[list[str]], Any],
        title: str = "",
        *,
        multiple: bool = False,
        apart: bool = False,
    ) -> None:
        super().__init__(layout={"flex": "none", "margin": "2px"})
        self._button = {"label": label, "title": f"{label} {title.lower()}".strip(), "multiple": multiple}
        self._received, self._apart = received, apart
        self.on_msg(lambda _, message, pieces: self._answer(message, pieces))

    def _answer(self, message: dict[str, Any], pieces: list[Any]) -> None:
        paths, error = [], ""
        try:
            if message["type"] == "begin":
                self._begin(message["files"])
            elif message["type"] == "piece":
                with self._files[message["file"]].open("ab") as file:
                    file.write(pieces[0])
            else:
                with self._folder:
                    paths = keep(self._files, apart=self._apart)
        except (InputError, OSError) as problem:
            error = str(problem)
        self.send({"error": error})
        if paths:
            self._received(paths)

    def _begin(self, files: list[dict[str, Any]]) -> None:
        for file in files:
            if file["size"] > MOST_BYTES and not self._apart:
                raise InputError(f"{file['name']} is over the limit of {MOST_BYTES / 1e6:g} MB for one file.")
        self._folder = tempfile.TemporaryDirectory()
        names = [PureWindowsPath(file["name"]).name.strip(". ") or "upload" for file in files]
        if len(set(names)) < len(names):
            raise InputError("Two of these files have the same name.")
        self._files = [Path(self._folder.name, name) for name in names]
        for path in self._files:
            path.touch()
