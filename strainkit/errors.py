"""How strainkit objects to its input: an error for what it cannot use, a warning for what it corrects."""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_QUIET = ContextVar("quiet", default=False)


class InputError(ValueError):
    """The error for input that cannot be used. It is a `ValueError`, and its message says how to correct the input.

    Examples
    --------
    >>> import strainkit as sk
    >>> try:
    ...     sk.Abic(knot_spacing=-5)
    ... except sk.InputError as error:
    ...     print(error)
    `knot_spacing`: must be above 0; got -5.
    """


class InputWarning(UserWarning):
    """The warning that part of the input was dropped, replaced or assumed.

    The same text stays in the `notes` attribute of the result, so nothing is lost by silencing the warning.

    Examples
    --------
    >>> import warnings
    >>> import strainkit as sk
    >>> with warnings.catch_warnings(action="ignore", category=sk.InputWarning):
    ...     velocities = sk.as_velocities({"lon": [30, 31], "lat": [40, 40], "ve": [1, None], "vn": [2, 2]})
    >>> velocities.notes
    'Left out 1 station (2) with no position or no velocity.'
    """


class Notes:
    """What was dropped, replaced or assumed on the way to a result, each warned of once."""

    def __init__(self, earlier: str = "") -> None:
        self._lines = earlier.splitlines()

    def add(self, text: str) -> None:
        if text not in self._lines:
            self._lines.append(text)
            if not _QUIET.get():
                warnings.warn(text, InputWarning, stacklevel=_depth_of_caller())

    def keep(self, text: str) -> None:
        """Keep notes that have been warned of already."""
        self._lines += [line for line in text.splitlines() if line not in self._lines]

    @property
    def attrs(self) -> dict[str, str]:
        return {"notes": "\n".join(self._lines)} if self._lines else {}


@contextmanager
def quietly() -> Iterator[None]:
    """Keep notes without warning of them. Unlike a warnings filter, this touches no other thread."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the likeliest one meant."""
    known = list(known)
    close = difflib.get_close_matches(str(name).lower(), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(known)}.")


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in '1 station' or '1,200 stations'."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(names: Iterable[object], noun: str = "station", most: int = 5) -> str:
    """A count with its first few members, as in '7 stations (A, B, C, D, E, ...)'."""
    listed = [str(name) for name in names]
    shown = ", ".join(listed[:most]) + (", ..." if len(listed) > most else "")
    return f"{len(listed)} {noun}{'' if len(listed) == 1 else 's'} ({shown})"


def _depth_of_caller() -> int:
    """The stack level of the first frame outside the package, so that a warning points at the user's line."""
    package = Path(__file__).parent
    frame, depth = inspect.currentframe(), 0
    while frame and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, depth = frame.f_back, depth + 1
    return depth
