"""The widgets' JavaScript. anywidget takes one module, so ours are joined here, and their names must differ."""

import re
from importlib import resources

FOLDER = resources.files("strainkit.widgets") / "js"
STYLE = (FOLDER / "style.css").read_text(encoding="utf-8")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)


def script(entry: str) -> str:
    """A module, after all those that it imports."""
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in modules:
            text = (FOLDER / name).read_text(encoding="utf-8")
            for needed in _IMPORT.findall(text):
                add(needed)
            modules[name] = _IMPORT.sub("", text)

    add(entry)
    return "\n".join(modules.values())
