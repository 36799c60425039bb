"""The figure that every plot returns. It belongs to no pyplot state, so nothing needs closing."""

import io
import json
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib.figure
import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from strainkit._types import Array, PathLike
from strainkit.data.kinds import with_both_names
from strainkit.errors import InputError, counted, unknown
from strainkit.io.files import replacing
from strainkit.strain.methods import METHODS

Datasets = xr.Dataset | Mapping[str, xr.Dataset]

FONT_SIZE = 9
FOOTER = 0.24  # inches


class Figure(matplotlib.figure.Figure):
    """The matplotlib figure that every plot returns. It shows itself in a notebook, and has `save`.

    It does not belong to pyplot, so it never needs closing. Its foot credits the data, or says that they are
    synthetic.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(dpi=110, facecolor="white", **options)
        self._renderer = FigureCanvasAgg(self)
        self.sources: list[xr.Dataset] = []  # the attributes of what is credited
        self._credit = self.text(
            0.5, 0.05 / self.get_figheight(), "", ha="center", va="bottom", parse_math=False
        )

    def credit(self, datasets: Iterable[xr.Dataset]) -> None:
        """Say at the foot whose data these are, or that they are synthetic."""
        self.sources = [xr.Dataset(attrs=dataset.attrs) for dataset in datasets]
        attrs = [dataset.attrs for dataset in self.sources]
        text, size, synthetic = credit_of(attrs), FONT_SIZE, any("synthetic" in each for each in attrs)
        if any("references" in each for each in attrs):
            text, size = textwrap.fill(text, int((17 if synthetic else 20) * self.get_figwidth())), 6
        colour, weight = ("#b2182b", "bold") if synthetic else ("0.4", "normal")
        self._credit.set(text=text, color=colour, fontsize=size, fontweight=weight)

    def save(self, path: PathLike, dpi: float = 200) -> Path:
        """Write the figure to a file. If the write fails, an earlier file of that name stays whole.

        Parameters
        ----------
        path : str or path
            The file, whose ending chooses the format, such as `.png`, `.pdf` or `.svg`.
        dpi : float, default 200
            The dots per inch of an image, or of the coloured areas in a PDF or SVG file.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Examples
        --------
        >>> from strainkit import plots
        >>> figure, axes = plots.blank_graphs()
        >>> figure.save("graph.png", dpi=100).name
        'graph.png'
        """
        check_image_name(path)
        # In memory, since the PDF writer hides a failed write behind an error of its own.
        self.savefig(content := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=dpi)
        with replacing(path) as temporary:
            temporary.write_bytes(content.getbuffer())
        return Path(path).expanduser()

    def pixels(self) -> Array:
        """Draw the figure into an RGB array of shape (rows, columns, 3)."""
        self._renderer.draw()
        return np.array(self._renderer.buffer_rgba())[..., :3]

    def png(self) -> bytes:
        """The figure as it shows on screen."""
        Image.fromarray(self.pixels()).save(content := io.BytesIO(), "png", compress_level=1)
        return content.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


def credit_of(attributes: Iterable[Mapping[Any, Any]]) -> str:
    """Whose data some results are from, or that they are synthetic."""
    attrs = list(attributes)
    real = "; ".join(
        dict.fromkeys(
            part for each in attrs if "references" in each for part in each["references"].split("; ")
        )
    )
    if any("synthetic" in each for each in attrs):
        return f"Includes synthetic data. Real data: {real}" if real else "Synthetic data, not measurements"
    return real and f"Data: {real}"


def check_image_name(path: PathLike) -> None:
    if Path(path).suffix.lower().lstrip(".") not in FigureCanvasAgg.get_supported_filetypes():
        raise InputError(f"Give the figure {path} a name that ends in .png, .pdf or .svg.")


def labelled(datasets: Datasets) -> dict[str, xr.Dataset]:
    """Datasets by their labels; one alone has an empty label."""
    if isinstance(datasets, xr.Dataset):
        return {"": with_both_names(datasets)}
    given: dict[Any, Any] = dict(datasets) if isinstance(datasets, Mapping) else {}
    if given and all(isinstance(each, xr.Dataset) for each in given.values()):
        return {str(label): with_both_names(dataset) for label, dataset in given.items()}
    raise InputError(
        f"Plots take a Dataset, such as `field.grid()`, or a dict of them by title; got {type(datasets).__name__}."
    )


def quantities_of(datasets: Iterable[xr.Dataset], quantities: str | Iterable[str]) -> list[str]:
    """The names asked for, each of which one of the datasets must hold."""
    known = dict.fromkeys(str(name) for dataset in datasets for name in dataset.data_vars)
    names = [quantities] if isinstance(quantities, str) else list(quantities)
    for name in names or [""]:
        if name not in known:
            raise unknown("quantity", name, known)
    return names


def method_of(dataset: xr.Dataset) -> str:
    """The method that made a result, with the settings that were not left at their defaults."""
    if dataset.attrs.get("method") not in METHODS:
        return ""
    method = METHODS[dataset.method].from_mapping(json.loads(dataset.settings))
    has_tracks = "tracks" in json.loads(dataset.attrs.get("summary", "{}"))
    words = [f"{method._title} with InSAR" if has_tracks else method._title]
    for name, value in method.changed().items():
        setting = method.declared()[name]
        if setting.kind in ("flag", "lines"):
            words.append(name if value else f"no {name}")
        elif setting.kind == "names":
            words.append(f"without {counted(len(value), 'station')}")
        elif setting.kind == "choice":
            words.append(f"{name} {value}")
        elif setting.kind in ("number", "count"):
            words.append(f"{name} {value:,.10g} {setting.unit}".strip())
    return ", ".join(words).replace("_", " ")


def label_of(variable: xr.DataArray, dataset: xr.Dataset | None = None) -> str:
    name, units = variable.attrs.get("long_name", str(variable.name)), variable.attrs.get("units", "1")
    if dataset is not None and "statistic" in dataset.attrs and f"{variable.name}_std" in dataset:
        name = f"{dataset.statistic} of {name}"
    units = re.sub(r"(?<=[a-z])[234]", lambda power: "²³⁴"[int(power[0]) - 2], units)
    units = {"degree": "degrees", "degrees_east": "°E", "degrees_north": "°N", "percent": "%"}.get(
        units, units
    )
    return capitalised(name) + ("" if units == "1" else f" ({units})")


def capitalised(words: str) -> str:
    """Start with a capital, unless the first letter is a Greek symbol."""
    return words[0].upper() + words[1:] if words[0].isascii() else words
