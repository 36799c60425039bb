"""Settings, declared once on a dataclass. Controls, options, validation and provenance all read them."""

import ast
import dataclasses
import inspect
import json
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeVar, dataclass_transform

from strainkit.errors import InputError, unknown

_TYPES = {
    "number": "float",
    "count": "int",
    "angle": "float",
    "list": "list of float",
    "flag": "bool",
    "lines": "path or list of arrays",
    "file": "path",
    "names": "list of str",
}


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What is known about one setting. A default of None means that the method chooses."""

    kind: Literal["number", "count", "angle", "numbers", "list", "choice", "flag", "lines", "file", "names"]
    default: Any
    help: str
    convert: Callable[[Any], Any]
    unit: str = ""
    usual: tuple[float, float] = (0.0, 1.0)  # the span of a number's slider
    words: tuple[str, ...] = ()  # the choices, or the name of each of several numbers
    accepts: str = ""  # the type that a docstring gives, if the kind does not tell it

    def parse(self, name: str, value: Any) -> Any:
        """The checked value. Text is understood too, as a shell or papermill delivers it."""
        if value is None or (is_blank(value) and self.kind != "choice"):
            return self.default
        try:
            return self.convert(value)
        except InputError as error:
            raise InputError(f"`{name}`: {error}") from None

    def describe(self, name: str) -> str:
        """Its entry in the Parameters section of a NumPy-style docstring."""
        types = _TYPES | {
            "choice": "{" + ", ".join(map(json.dumps, self.words)) + "}",
            "numbers": f"({', '.join(self.words)})",
        }
        unit = f" in {self.unit}" if self.unit else ""
        shown = json.dumps(self.default) if self.kind == "choice" else str(self.default).removesuffix(".0")
        default = "optional" if self.default in (None, ()) else f"default {shown}"
        first = self.help[:1]
        text = f"{first.upper() if first.isascii() else first}{self.help[1:]}."  # σ is not Σ
        body = textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ")
        return f"{name} : {self.accepts or types[self.kind]}{unit}, {default}\n{body}"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A frozen dataclass whose fields are declared with this module's functions, and checked on creation."""

    def __post_init__(self) -> None:
        for name, setting in self.declared().items():
            object.__setattr__(self, name, setting.parse(name, getattr(self, name)))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.changed().items())
        return f"{type(self).__name__}({arguments})"

    @classmethod
    def declared(cls) -> dict[str, Setting]:
        return {field.name: field.metadata["setting"] for field in dataclasses.fields(cls)}

    @classmethod
    def from_mapping(cls, settings: Mapping[str, Any]) -> Self:
        """As the constructor, but a misspelt name is an InputError."""
        for name in settings:
            if name not in cls.declared():
                raise unknown(f"{cls.__name__} setting", name, cls.declared())
        return cls(**settings)

    def changed(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        values = dataclasses.asdict(self)
        return {
            name: values[name] for name, known in self.declared().items() if values[name] != known.default
        }


Kind = TypeVar("Kind", bound=Settings)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def with_parameters(kind: type[Kind]) -> type[Kind]:
    """Make a public class of settings a frozen dataclass, and write the Parameters section of its docstring."""
    if "__dataclass_fields__" not in vars(kind):
        dataclass(kind, frozen=True, kw_only=True, repr=False)  # type: ignore[call-overload]
    entries = "\n".join(setting.describe(name) for name, setting in kind.declared().items())
    prose, *sections = re.split(r"\n\n(?=\w+\n---)", inspect.cleandoc(kind.__doc__ or ""))
    kind.__doc__ = "\n\n".join([prose, f"Parameters\n----------\n{entries}", *sections])
    return kind


def declare(**facts: Any) -> Any:
    setting = Setting(**facts)
    return dataclasses.field(default=setting.default, metadata={"setting": setting})


def number(
    default: float | None,
    *,
    usual: tuple[float, float],
    help: str,
    unit: str = "",
    allow_zero: bool = False,
    most: float = math.inf,
) -> Any:
    """A positive number."""

    def convert(value: Any) -> float:
        result = to_number(value)
        if result < 0 or (result == 0 and not allow_zero):
            raise InputError(f"must be {'0 or more' if allow_zero else 'above 0'}; got {value!r}.")
        if result > most:
            raise InputError(f"must be at most {most:g}; got {value!r}.")
        return result

    return declare(kind="number", default=default, help=help, unit=unit, usual=usual, convert=convert)


def count(
    default: int | None, *, usual: tuple[float, float], help: str, fewest: int = 1, most: int = 2**53
) -> Any:
    """A whole number."""

    def convert(value: Any) -> int:
        result = to_number(value)
        if not (result.is_integer() and fewest <= result <= most):
            limit = f"{fewest} or more" if most == 2**53 else f"from {fewest} to {most:,}"
            raise InputError(f"must be a whole number, {limit}; got {value!r}.")
        return int(result)

    return declare(kind="count", default=default, help=help, usual=usual, convert=convert)


def angle(*, help: str) -> Any:
    """Degrees, which are brought within ±180, or None."""

    def convert(value: Any) -> float:
        return 180 - (180 - to_number(value)) % 360

    return declare(kind="angle", default=None, help=help, unit="degrees", convert=convert)


def file(*, help: str) -> Any:
    """A path, or None."""
    return declare(kind="file", default=None, help=help, convert=str)


def names(*, help: str) -> Any:
    """A list of names, by default empty."""
    return declare(kind="names", default=(), help=help, convert=to_names)


def numbers(*parts: str, unit: str, help: str, check: Callable[[tuple[float, ...]], Any]) -> Any:
    """One number for each of `parts`, or None. `check` returns them, tidied, or raises an InputError."""

    def convert(value: Any) -> tuple[float, ...]:
        result = to_numbers(value)
        if len(result) != len(parts):
            raise InputError(f"needs {len(parts)} numbers ({', '.join(parts)}); got {value!r}.")
        return tuple(check(result))

    return declare(kind="numbers", default=None, help=help, unit=unit, words=parts, convert=convert)


def number_list(*, help: str, check: Callable[[tuple[float, ...]], Any], unit: str = "") -> Any:
    """One number or more, or None."""

    def convert(value: Any) -> tuple[float, ...]:
        if not (result := to_numbers(value)):
            raise InputError("needs at least one number.")
        return tuple(check(result))

    return declare(kind="list", default=None, help=help, unit=unit, convert=convert)


def choice(*words: str, help: str) -> Any:
    """One of `words`; the first is the default."""

    def convert(value: Any) -> str:
        if str(value).lower() not in words:
            raise unknown("choice", value, words)
        return str(value).lower()

    return declare(kind="choice", default=words[0], help=help, words=words, convert=convert)


def flag(default: bool = False, *, help: str) -> Any:
    """True or false."""

    def convert(value: Any) -> bool:
        if (word := str(value).lower()) not in ("true", "yes", "1", "false", "no", "0"):
            raise InputError(f"must be true or false; got {value!r}.")
        return word in ("true", "yes", "1")

    return declare(kind="flag", default=default, help=help, convert=convert)


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in ("", "none", "null", "auto"))


def to_number(value: Any) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"must be a finite number; got {value!r}.")


def to_numbers(value: Any) -> tuple[float, ...]:
    """Numbers from a number, a sequence, or text such as '[1, 2]', '1 2' or GMT's '1/2'."""
    if isinstance(value, str):
        value = re.findall(r"[^\s,;/()\[\]]+", value.replace("−", "-"))
    try:
        items = list(value)
    except TypeError:
        items = [value]
    return tuple(to_number(item) for item in items)


def to_names(value: Any) -> tuple[str, ...]:
    """Names from a sequence, or from text such as '["A", "B"]', 'A, B' or 'A B'."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        value = from_text(value) if re.search("[\"']", value) else value.strip("[] ")
    if isinstance(value, str):
        value = filter(None, map(str.strip, value.split("," if "," in value else None)))
    return tuple(dict.fromkeys(map(str, value if isinstance(value, Iterable) else [value])))


def from_text(text: str) -> Any:
    """A list or mapping written as JSON or as Python."""
    for parse in (json.loads, ast.literal_eval):
        try:
            return parse(text.strip())
        except (ValueError, SyntaxError, TypeError):
            continue
    raise InputError(f"{text!r} is neither JSON nor a Python literal; check its quotes and brackets.")


def as_mapping(value: Any, name: str) -> dict[str, Any]:
    """Read a dict from a parameter that may be text.

    Parameters
    ----------
    value : mapping, str or None
        The mapping, or text that holds one as JSON or Python.
    name : str
        The name of the parameter, for the error if the value is no mapping.

    Returns
    -------
    dict
        The mapping, which is empty if the value is None or blank.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.as_mapping('{"knot_spacing": 20}', "settings")
    {'knot_spacing': 20}
    """
    if isinstance(value, str):
        value = None if is_blank(value) else from_text(value)
    if not isinstance(value, Mapping | None):
        raise InputError(f'`{name}` must map names to values, as in {{"name": 20}}; got {value!r}.')
    return dict(value or {})


def named(kinds: Mapping[str, type[Kind]], name: str, settings: Mapping[str, Any]) -> Kind:
    """The method of that name, with these settings."""
    if str(name).lower() not in kinds:
        raise unknown("method", name, kinds)
    return kinds[name.lower()].from_mapping(settings)
