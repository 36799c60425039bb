"""The table of named data sets. It is kept in sets.toml, where the command reads it without loading the library."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

from strainkit.errors import unknown


@dataclass(frozen=True, kw_only=True)
class NamedSet:
    kind: str
    path: str = ""  # of one file or, if it ends in a slash, of a folder of them. A synthetic set has none
    reader: str = ""  # in readers.py, if it is not the one for the kind
    options: dict[str, Any] = field(default_factory=dict)  # of the reader
    credit: str = ""
    stand_in: str | None = None  # until the set is downloaded
    record_stand_in: str | None = None  # the same for a search, which needs years of raw series
    plane: dict[str, float] | None = None  # the arguments of its Fault
    slab: dict[str, Any] | None = None  # or the name, the region and the depths of its curved fault
    window: Sequence[str | None] = None, None  # around one event
    record_start: str | None = None  # from when most of its stations were running


_TABLE = tomllib.loads(resources.files(__package__).joinpath("sets.toml").read_text(encoding="utf-8"))
SETS = {name: NamedSet(**entry) for name, entry in _TABLE.items()}


def named_set(name: str, called: str, fits: Callable[[NamedSet], Any]) -> NamedSet:
    """The set of this name, among those that fit a purpose."""
    if name not in (known := [key for key, each in SETS.items() if fits(each)]):
        raise unknown(called, name, known)
    return SETS[name]
