"""What every job shares: fields that may be given as text, a file for papermill, and a history of changes."""

import dataclasses
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import yaml

from strainkit._types import PathLike
from strainkit.errors import InputError
from strainkit.io.files import replacing
from strainkit.io.tables.opening import opened
from strainkit.jobs.code import given
from strainkit.jobs.source import Source
from strainkit.settings import is_blank

# Parameters that say where a notebook runs and what it draws, and so are no part of a job.
OF_A_RUN = "output_dir", "quantity", "view", "figures", "workers", "scheduler"


def typed(convert: Callable[[Any], Any], default: Any = None) -> Any:
    """A field that may be given as a user types it."""
    return dataclasses.field(default=default, metadata={"convert": convert})


@dataclass(frozen=True)
class Job:
    notebook: ClassVar[str]  # the batch notebook that runs it
    source: Source

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if convert := field.metadata.get("convert"):
                value = getattr(self, field.name)
                object.__setattr__(self, field.name, field.default if is_blank(value) else convert(value))

    def read(self) -> None:
        """Read the files, or raise the error that says why they cannot be read."""
        _ = self.source.data

    def parameters(self) -> dict[str, Any]:
        """Those of the batch notebook. `explorer` holds what only an explorer needs."""
        raise NotImplementedError

    @classmethod
    def from_parameters(cls, *arguments: Any, **parameters: Any) -> Self:
        raise NotImplementedError

    def save(self, path: Path, more: Mapping[str, Any]) -> Path:
        """Write papermill's file of parameters, with `more` of them."""
        parameters = json.loads(json.dumps(given(self.parameters() | dict(more))))
        about = f"# papermill batch/{self.notebook}.ipynb report.ipynb -f {path.as_posix()}\n"
        with replacing(path) as temporary:
            text = yaml.safe_dump(parameters, sort_keys=False, default_flow_style=None, allow_unicode=True)
            temporary.write_text(about + text, encoding="utf-8")
        return path

    @classmethod
    def open(cls, path: PathLike) -> Self:
        with opened(path) as file:
            try:
                parameters = yaml.safe_load(file.text())
                own = {name: value for name, value in parameters.items() if name not in OF_A_RUN}
                return cls.from_parameters(**own)
            except (yaml.YAMLError, AttributeError, TypeError):
                raise InputError(f"it is not a job for this explorer and {cls.notebook}.ipynb.") from None


JobType = TypeVar("JobType", bound=Job)


@dataclass(frozen=True, eq=False)
class History(Generic[JobType]):
    """The present job, the history as it was before that, and the jobs that have been undone."""

    job: JobType
    before: "History[JobType] | None" = None
    undone: tuple[JobType, ...] = ()

    def __iter__(self) -> Iterator[JobType]:
        history: History[JobType] | None = self
        while history:
            yield history.job
            history = history.before

    def undo(self) -> "History[JobType]":
        return replace(self.before, undone=(self.job, *self.undone)) if self.before else self

    def redo(self) -> "History[JobType]":
        return History(self.undone[0], self, self.undone[1:]) if self.undone else self


class Memory:
    """The last few results, by the part of a job that made each."""

    def __init__(self, most: int) -> None:
        self._most, self._kept = most, list[tuple[Any, Any]]()

    def find(self, key: Any) -> Any:
        return next((value for known, value in self._kept if known == key), None)

    def keep(self, key: Any, value: Any) -> None:
        self._kept = [(key, value), *(pair for pair in self._kept if pair[0] != key)][: self._most]

    def get(self, key: Any, make: Callable[[], Any]) -> Any:
        self.keep(key, value := make() if (found := self.find(key)) is None else found)
        return value
