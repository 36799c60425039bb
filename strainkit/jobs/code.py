"""Writing the Python and the papermill command that repeat a job."""

import json
import shlex
from collections.abc import Mapping
from typing import Any


class Code:
    """Python text that grows as it is used, so that `Code("sk").load("a")` reads `sk.load('a')`."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def __getattr__(self, name: str) -> "Code":
        return Code(f"{self}.{name}")

    def __getitem__(self, key: Any) -> "Code":
        return Code(f"{self}[{key!r}]")

    def __call__(self, *arguments: Any, **options: Any) -> "Code":
        words = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in options.items())]
        return Code(f"{self}({', '.join(words)})")


SK, PLOTS = Code("sk"), Code("plots")


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are not empty."""
    return {name: value for name, value in values.items() if value}


def papermill_command(notebook: str, report: str, parameters: Mapping[str, Any]) -> str:
    """Write the command with raw parameters, so that papermill does not turn a name such as 0550 into a number."""
    words = ["papermill", f"batch/{notebook}.ipynb", report]
    for name, value in given(parameters).items():
        words += ["-r", name, value if isinstance(value, str) else json.dumps(value)]
    return shlex.join(words)
