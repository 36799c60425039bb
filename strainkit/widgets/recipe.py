"""Writing the Python calls and the papermill commands that an explorer offers to copy."""

import json
import shlex
from collections.abc import Mapping
from typing import Any


class Name(str):
    """An expression, which stands in a call without quotes."""

    def __repr__(self) -> str:
        return str(self)

    @property
    def velocities(self) -> "Name":
        return Name(f"{self}.velocities")


def call(function: str, *arguments: Any, **options: Any) -> str:
    words = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in options.items())]
    return f"{function}({', '.join(words)})"


def papermill_command(notebook: str, parameters: Mapping[str, Any]) -> str:
    """Write the command with raw parameters, so that papermill does not turn a name such as 0550 into a number."""
    words = ["papermill", f"batch/{notebook}.ipynb", "report.ipynb"]
    for name, value in parameters.items():
        if value:
            words += ["-r", name, value if isinstance(value, str) else json.dumps(value)]
    return shlex.join(words)
