"""The figure that every plot returns. It belongs to no pyplot state, so nothing needs closing."""

import io
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib.figure
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, BboxTransformTo, TransformedBbox
from PIL import Image

from strainkit._types import Array, PathLike
from strainkit.data.kinds import with_both_names
from strainkit.errors import InputError, counted, unknown
from strainkit.io.files import replacing
from strainkit.plots.embedding import Embedded
from strainkit.plots.lettering import FONT_SIZE, SMALLEST, size_of, wrap_to
from strainkit.settings import to_numbers
from strainkit.strain.methods import METHODS

Datasets = xr.Dataset | Mapping[str, xr.Dataset]

EDGE, NARROWEST = 0.04, 2.8  # inches
TRUE_TYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # since journals refuse Matplotlib's Type 3 fonts


class _Canvas(FigureCanvasAgg):
    """Gives its figure the size that it has alone, which must be known before the drawing starts."""

    figure: "Figure"

    def draw(self) -> None:
        self.figure.stand_alone()
        super().draw()

    def print_figure(self, *arguments: Any, **options: Any) -> Any:
        self.figure.stand_alone()
        return super().print_figure(*arguments, **options)


class Figure(matplotlib.figure.Figure):
    """The matplotlib figure that every plot returns. It shows itself in a notebook, and has `save`.

    It does not belong to pyplot, so it never needs closing. Its foot credits the data, or says that they are
    synthetic. It lays itself out afresh at any size that it is given.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(dpi=110, facecolor="white", **options)
        _Canvas(self)
        # Like a subfigure, it can lie anywhere on a canvas.
        self._origin = Affine2D()
        self.bbox = self.figbbox = TransformedBbox(self.bbox_inches, self._origin + self.dpi_scale_trans)
        self.transFigure = self.transSubfigure = BboxTransformTo(self.bbox)
        self.patch.set_transform(self.transFigure)
        self._alone: tuple[Array, float] | None = None  # its size and dpi, while it lies in another figure
        self._fitted: Array | None = None  # its size, for as long as its height follows what it holds

        self.lettered: list[Any] = []  # the axes that are panels
        self.sources: list[Mapping[Any, Any]] = []  # the attributes of what is credited
        self._credit = self.text(0.5, 0, "", ha="center", va="bottom", parse_math=False, in_layout=False)

    def credit(self, sources: str | xr.Dataset | Iterable[str | xr.Dataset]) -> None:
        """Add to the credit at the foot of the figure, for a layer of your own.

        Parameters
        ----------
        sources : str, Dataset, or list of them
            The words to add, or data whose attributes say whom to credit or that they are synthetic.

        Examples
        --------
        >>> from strainkit import plots
        >>> figure = plots.blank_maps((31, 38, 39, 42.5))
        >>> figure.credit("faults from our own survey")
        """
        is_list = isinstance(sources, Iterable) and not isinstance(sources, str | xr.Dataset)
        for source in sources if is_list else [sources]:
            if not isinstance(source, str | xr.Dataset):
                raise InputError(f"A credit is some words or a Dataset; got {type(source).__name__}.")
            self.sources.append({"references": source} if isinstance(source, str) else dict(source.attrs))
        self.footer()

    def draw_in(self, place: Axes | matplotlib.figure.FigureBase) -> None:
        """Draw this figure inside a Matplotlib figure of your own, with its text as text and its lines as lines.

        Parameters
        ----------
        place : SubFigure or Axes
            The part of your figure to fill. This figure is laid out to that size, and keeps its credit.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from strainkit import plots
        >>> page = Figure(figsize=(7, 3))
        >>> left, right = page.subfigures(1, 2)
        >>> plots.blank_maps((31, 38, 39, 42.5)).draw_in(left)
        >>> lines = right.subplots().plot([0, 1, 2], [0, 1, 4])
        >>> page.savefig("page.pdf")
        """
        if not isinstance(place, Axes | matplotlib.figure.FigureBase) or place.figure is self:
            raise InputError(f"`draw_in` takes a subfigure or the axes of another figure; got {place!r}.")
        if isinstance(place, Axes):
            place.set_axis_off()
        place.add_artist(Embedded(self, place, credited=True))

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
        with matplotlib.rc_context(TRUE_TYPE):
            self.savefig(content := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=dpi)
        with replacing(path) as temporary:
            temporary.write_bytes(content.getbuffer())
        return Path(path).expanduser()

    def pixels(self) -> Array:
        """Draw the figure into an RGB array of shape (rows, columns, 3)."""
        canvas = self.canvas if isinstance(self.canvas, _Canvas) else _Canvas(self)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3]

    def png(self) -> bytes:
        """The figure as it shows on screen."""
        Image.fromarray(self.pixels()).save(content := io.BytesIO(), "png", compress_level=1)
        return content.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()

    @property
    def inches(self) -> Array:
        """The size to lay out. Unlike `get_size_inches`, it is not cropped by `bbox_inches="tight"`."""
        return np.round(np.diag(self.transFigure.get_matrix())[:2] / self.dpi, 9)

    @property
    def own_size(self) -> Array:
        return self._alone[0] if self._alone else self.inches

    def widths(self) -> tuple[float, float]:
        """The inches that its margins take, which stay as they are at another size, and those of its drawings."""
        raise NotImplementedError

    def height_at(self, width: float) -> float:
        """The height that suits a width, without the credit."""
        raise NotImplementedError

    def arrange(self) -> None:
        """Lay out what it holds, at its present size."""

    def credited(self) -> list[Any]:
        return self.sources

    def footer(self) -> float:
        """Write the credit to fit the width, and give the height that it takes."""
        attrs, (width, height) = self.credited(), self.inches
        is_synthetic, is_real = (any(key in each for each in attrs) for key in ("synthetic", "references"))
        self._credit.set(
            text=credit_of(attrs),
            y=EDGE / height,
            color="#b2182b" if is_synthetic else "0.35",
            fontsize=SMALLEST if is_real else FONT_SIZE - 1,
            fontweight="bold" if is_synthetic else "normal",
        )
        wrap_to(self._credit, width - 2 * EDGE)
        return size_of(self._credit)[1] + 2 * EDGE if self._credit.get_visible() else 0

    def fit_height(self) -> None:
        """Take the height that suits what it holds, now and whenever it is drawn, until it is given another size."""
        self.set_figheight(self.height_at(self.inches[0]) + self.footer())
        self._fitted = self.inches

    def move_to(self, corner: Array, size: Array, dpi: float, credited: bool) -> None:
        """Become part of another figure, at so many inches from its lower left corner."""
        self._alone = self._alone or (self.inches, self.dpi)
        self._set_frame(corner, size, dpi, credited)

    def stand_alone(self) -> None:
        if self._alone:
            (size, dpi), self._alone = self._alone, None
            self._set_frame(np.zeros(2), size, dpi, credited=True)
        if self._fitted is not None and np.allclose(self._fitted, self.inches):
            self.fit_height()

    def _set_frame(self, corner: Array, size: Array, dpi: float, credited: bool) -> None:
        self._origin.clear().translate(*corner)
        self.set(dpi=dpi, size_inches=size, frameon=self._alone is None)
        self._credit.set_visible(credited)

    def draw(self, renderer: Any) -> None:
        self.footer()
        self.arrange()
        super().draw(renderer)


def left_title(axes: Any) -> Text:
    return axes._left_title


def numbers_of(argument: str, value: Any) -> tuple[float, ...]:
    try:
        return to_numbers(value)
    except InputError as error:
        raise InputError(f"`{argument}` {error}") from None


def checked_width(width: Any, least: float) -> float | None:
    """A width in inches, if one is given. The upper limit catches a width in mm."""
    if width is not None and not (len(given := numbers_of("width", width)) == 1 and least <= given[0] <= 50):
        raise InputError(f"`width` is in inches, from {least} to 50; got {width!r}. 90 mm is `90 / 25.4`.")
    return None if width is None else given[0]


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
