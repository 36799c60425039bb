"""The methods' declared settings, as options."""

import argparse
from collections.abc import Mapping
from typing import Any

from strainkit.errors import InputError
from strainkit.settings import Setting, Settings

Methods = Mapping[str, type[Settings]]


def add_settings(parser: argparse.ArgumentParser, methods: Methods) -> None:
    """An option for each declared setting, under the methods that take it."""
    groups: dict[str, Any] = {}
    for name, (setting, owners) in _all_settings(methods).items():
        whose = "every method" if len(owners) == len(methods) > 1 else " and ".join(owners)
        title = f"settings of {whose}"
        group = groups[title] = groups.get(title) or parser.add_argument_group(title)
        default = f"; default: {setting.default}".removesuffix(".0") if setting.default else ""
        shapes: dict[str, dict[str, Any]] = {
            "numbers": {
                "nargs": len(setting.words),
                "metavar": tuple(word.upper() for word in setting.words),
            },
            "choice": {"choices": setting.words, "type": str.lower},
            "flag": {"action": argparse.BooleanOptionalAction}
            if setting.default
            else {"action": "store_const", "const": True},
            "lines": {"metavar": "FILE"},
            "file": {"metavar": "FILE"},
            "count": {"metavar": "N"},
            "names": {"nargs": "+", "metavar": "NAME", "action": _Names},
            "list": {"nargs": "+", "metavar": "X"},
        }
        text = setting.help + (f" ({setting.unit})" if setting.unit else "") + default
        group.add_argument(
            option_name(name), help=text.replace("%", "%%"), **shapes.get(setting.kind, {"metavar": "X"})
        )


def given_settings(options: argparse.Namespace, methods: Methods) -> dict[str, Any]:
    given = {}
    for name, (_, owners) in _all_settings(methods).items():
        if getattr(options, name) is not None:
            if options.method not in owners:
                raise InputError(
                    f"{option_name(name)} is not a setting of {options.method}. Add --method {' or '.join(owners)}."
                )
            given[name] = methods[options.method].declared()[name].parse(name, getattr(options, name))
    return given


def option_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def _all_settings(methods: Methods) -> dict[str, tuple[Setting, list[str]]]:
    settings: dict[str, tuple[Setting, list[str]]] = {}
    for owner, method in methods.items():
        for name, setting in method.declared().items():
            settings.setdefault(name, (setting, []))[1].append(owner)
    return settings


class _Names(argparse.Action):
    def __call__(
        self, parser: Any, options: argparse.Namespace, words: Any, option: str | None = None
    ) -> None:
        """Names may be parted by spaces or by commas, and the option may be repeated."""
        given = [name for word in words for name in word.split(",") if name]
        setattr(options, self.dest, (getattr(options, self.dest) or []) + given)
