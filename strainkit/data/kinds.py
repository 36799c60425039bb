"""Displacements go through the code for velocities under the same names, and get their own on the way out."""

import re
from collections.abc import Mapping
from typing import Any

import xarray as xr

DISPLACEMENTS = "displacements"
_RATES = {
    "velocities": "displacements",
    "velocity": "displacement",
    "vertical rates": "vertical displacements",
}
_RATES |= {
    "strain rate": "strain",
    "dilatation rate": "dilatation",
    "rotation rate": "rotation",
    "/yr2": "",
    "/yr": "",
}
_AFTER_INITIAL = r"(?=[enu](_|$)|_along|_across)"


def kind_of(table: Any) -> str:
    """DISPLACEMENTS for stations, tracks and fields that hold those, and otherwise nothing."""
    if getattr(table, "attrs", {}).get("kind") == DISPLACEMENTS:
        return DISPLACEMENTS
    names = set(table) if hasattr(table, "keys") else set()
    return DISPLACEMENTS if names & {"de", "du"} and not names & {"ve", "vu"} else ""


def kind_attrs(table: Any) -> dict[str, str]:
    return {"kind": kind} if (kind := kind_of(table)) else {}


def worded(text: str, kind: str) -> str:
    """A unit, a label or a sentence about rates, as it reads for this kind."""
    for of_rates, own in _RATES.items() if kind == DISPLACEMENTS else ():
        text = text.replace(of_rates, own).replace(of_rates.capitalize(), own.capitalize())
    return text


def outer_name(name: str) -> str:
    return re.sub(f"^v{_AFTER_INITIAL}", "d", name)


def inner_name(name: str) -> str:
    return re.sub(f"^d{_AFTER_INITIAL}", "v", name)


def outward(dataset: xr.Dataset) -> xr.Dataset:
    """With the names, the units and the labels of displacements, if that is its kind."""
    if not kind_of(dataset):
        return dataset
    twins = [name for name in map(str, dataset) if name != outer_name(name) in dataset]
    result = dataset.drop_vars(twins).copy()
    result = result.rename({name: outer_name(str(name)) for name in result})
    for variable in result.data_vars.values():
        variable.attrs.update(_worded_labels(variable.attrs))
    return result.assign_attrs(kind=DISPLACEMENTS)


def inward(dataset: xr.Dataset) -> xr.Dataset:
    """With `de` as `ve` and so on, in their own units. The attribute `kind` says what they are."""
    if not kind_of(dataset):
        return dataset
    result = outward(dataset)
    return result.rename({name: inner_name(str(name)) for name in result})


def with_both_names(dataset: xr.Dataset) -> xr.Dataset:
    return outward(dataset).assign(inward(dataset)) if kind_of(dataset) else dataset


def _worded_labels(attrs: Mapping[Any, Any]) -> dict[str, str]:
    return {key: worded(attrs[key], DISPLACEMENTS) for key in ("units", "long_name") if key in attrs}
