"""What an explorer shows, as the Python and the papermill command that show it again."""

import json
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import methodcaller
from pathlib import Path
from typing import Any

import xarray as xr

from strainkit import datasets
from strainkit.fields.field import Field
from strainkit.io.velocities import read_velocities
from strainkit.strain.method import Method

# The code for each statistic of a posterior, and the same as a function.
STATISTICS: dict[str, tuple[str, Callable[[Any], Field]]] = {
    "mean": ("", lambda field: field),
    "median": (".median()", methodcaller("median")),
    "mode": (".mode()", methodcaller("mode")),
    "5% quantile": (".quantile(0.05)", methodcaller("quantile", 0.05)),
    "95% quantile": (".quantile(0.95)", methodcaller("quantile", 0.95)),
}


class Name(str):
    """An expression, which stands in a call without quotes."""

    def __repr__(self) -> str:
        return str(self)


def call(function: str, *arguments: Any, **options: Any) -> str:
    words = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in options.items())]
    return f"{function}({', '.join(words)})"


@dataclass(frozen=True)
class Source:
    """A named data set, or a file with the options for reading it."""

    where: str | Path
    options: tuple[tuple[str, str], ...] = ()

    def read(self) -> xr.Dataset:
        if isinstance(self.where, Path):
            return read_velocities(self.where, **dict(self.options))
        return datasets.load(self.where)

    def code(self) -> str:
        if isinstance(self.where, Path):
            return call("sk.read_velocities", self.where.as_posix(), **dict(self.options))
        return call("sk.datasets.load", self.where)


@dataclass(frozen=True)
class Result:
    source: Source
    method: Method
    step: tuple[float, float] | None
    statistic: str  # a key of STATISTICS
    field: Field
    grid: xr.Dataset

    def code(self, prefix: str = "") -> list[str]:
        return [
            f"{prefix}velocities = {self.source.code()}",
            f"{prefix}field = sk.{self.method!r}.fit({prefix}velocities){STATISTICS[self.statistic][0]}",
            f"{prefix}grid = " + call(f"{prefix}field.grid", **({"step": self.step} if self.step else {})),
        ]

    def command(self, quantity: str) -> str:
        settings = self.method.changed()
        return papermill_command(
            "strain_map",
            {
                "velocities": Path(self.source.where).as_posix(),
                "read_options": dict(self.source.options),
                "method": self.method.name,
                "region": settings.pop("region", None),
                "settings": settings,
                "step": self.step,
                "quantity": quantity,
            },
        )


def papermill_command(notebook: str, parameters: Mapping[str, Any]) -> str:
    """Raw parameters, so that papermill does not turn a name such as 0550 into a number."""
    words = ["papermill", f"batch/{notebook}.ipynb", "report.ipynb"]
    for name, value in parameters.items():
        if value:
            words += ["-r", name, value if isinstance(value, str) else json.dumps(value)]
    return shlex.join(words)
