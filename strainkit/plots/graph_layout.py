"""A figure of graphs, whose words are made to fit at whatever size it is drawn."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from strainkit._types import Array
from strainkit.plots.figure import EDGE, Figure, left_title
from strainkit.plots.labels import place_labels
from strainkit.plots.lettering import FONT_SIZE, Spaced, size_of, width_of, wrap_to

# In inches.
MARGIN, FOOTER = 0.7, 0.2  # about what the labels of a column take, and one line of credit
NARROWEST_COLUMN = 1.9
BESIDE_A_LABEL, BETWEEN_COLUMNS = 0.25, 0.14  # in a legend
MOST_TURNS = 5
LARGEST_LEGEND = 0.3  # as a share of its axes


class GraphFigure(Figure):
    """Axes in rows and columns. If it `folds`, a narrow figure has fewer columns, so they must not share labels."""

    def __init__(
        self, size: tuple[float, float], rows: int, columns: int, folds: bool, **options: Any
    ) -> None:
        super().__init__(figsize=size, layout=_EarlyLayout())
        self.lettered = list(self.subplots(rows, columns, squeeze=False, **options).flat)
        self._grid, self._folds = self.lettered[0].get_gridspec(), folds
        self._inner: list[Legend] = []
        self._outer: Legend | None = None
        self._outer_keys: dict[str, Any] = {}
        self._outer_style: dict[str, Any] = {}
        self._outer_state: Any = None
        self.indents = np.zeros(2)  # the inches left empty on each side, to line up with other graphs

    def legend_within(self, axes: Any) -> None:
        """A legend where it hides least. It goes below the graphs if it would hide data even there."""
        if axes.get_legend_handles_labels()[0]:
            self._inner.append(
                _as_typed(axes.legend(fontsize=FONT_SIZE - 1, framealpha=0.7, edgecolor="none"))
            )

    def legend_outside(self, lines: Iterable[Any], above: bool = True, markerscale: float = 1) -> None:
        """One legend for all the graphs, where it hides no curve."""
        self._outer_keys = {line.get_label(): line for line in lines if not line.get_label().startswith("_")}
        self._outer_style = {"markerscale": markerscale} | ({"loc": "upper center"} if above else {})
        self._pack_outer_legend()

    @property
    def is_one_column(self) -> bool:
        """Whether its graphs stand above each other and can take any width."""
        return self._grid.ncols == 1 and all(axes.get_aspect() == "auto" for axes in self.lettered)

    def widths(self) -> tuple[float, float]:
        margins = min(MARGIN * self._grid.ncols, self.own_size[0] / 2)
        return margins, self.own_size[0] - margins

    def height_at(self, width: float) -> float:
        # Text does not shrink with the figure, so a narrow graph keeps most of its height, unless its shape is fixed.
        power = 0.25 if self._folds or self.lettered[0].get_aspect() == "auto" else 0.4
        height = (self.own_size[1] - FOOTER) * min(width / self.own_size[0], 1) ** power
        rows = -(-len(self.lettered) // self._columns_at(width))
        return height * (rows / self._grid.nrows) ** 0.8

    def margins(self) -> Array:
        """The inches on the left and on the right of the graphs, as they were last laid out."""
        boxes = np.array([axes.get_position().intervalx for axes in self.lettered])
        return np.array([boxes.min(), 1 - boxes.max()]) * self.inches[0]

    def stand_alone(self) -> None:
        self.indents = np.zeros(2)
        super().stand_alone()

    def arrange(self) -> None:
        """Repeat Matplotlib's layout until the words fit the axes that it leaves, unless it has been turned off."""
        if not (isinstance(engine := self.get_layout_engine(), _EarlyLayout) and self.axes):
            return
        self._fold()
        self._fit_words(0)
        for turn in range(1, MOST_TURNS + 1):
            engine.set(rect=self._room())
            ConstrainedLayoutEngine.execute(engine, self)
            if not self._fit_words(turn):
                break
        for axes in self.axes:
            legend = axes.get_legend()
            place_labels(axes, [legend] if legend and legend.get_visible() else [])

    def _fold(self) -> None:
        """Give the axes as many columns as there is room for, and put the legends back in them."""
        columns = self._columns_at(self.inches[0])
        if self._folds and columns != self.lettered[0].get_gridspec().ncols:
            rows = -(-len(self.lettered) // columns)
            grid = self._grid if columns == self._grid.ncols else self.add_gridspec(rows, columns)
            for index, axes in enumerate(self.lettered):
                axes.set_subplotspec(grid[index])
        for legend in self._inner:
            legend.set_visible(True)

    def _fit_words(self, turn: int) -> bool:
        """Fit titles, labels and legends to the axes as this turn has left them. True if that changes any."""
        # Later turns only add breaks, or two labels could take turns to give each other room.
        changes = [_fit_lettering(axes, wrap_to if turn < 2 else _wrap_further) for axes in self.axes]
        changes += [wrap_to(text, self.inches[0] - 2 * EDGE) for text in self.texts if text.get_in_layout()]
        for legend in self._inner:
            if turn and _is_in_use(legend) and legend.get_visible() and _hides_data(legend):
                legend.set_visible(False)
        return self._pack_outer_legend() or any(changes)

    def _room(self) -> tuple[float, float, float, float]:
        """What the credit and the outer legend leave for the axes, as shares of the figure."""
        bottom, top = self.footer() / self.inches[1], 1.0
        if self._outer in self.legends and self._outer:
            height = self._outer.get_window_extent().height / self.bbox.height
            if "loc" in self._outer_style:
                top -= height + EDGE / self.inches[1]
            else:
                self._outer.set_bbox_to_anchor((0.5, bottom))
                bottom += height
        left, right = self.indents / self.inches[0]
        return left, bottom, 1 - left - right, top - bottom

    def _columns_at(self, width: float) -> int:
        if not self._folds or width >= self.own_size[0] - 1e-6:
            return self._grid.ncols
        fitting = int(np.clip(width // NARROWEST_COLUMN, 1, self._grid.ncols))
        return next(count for count in range(fitting, 0, -1) if self._grid.ncols % count == 0)

    def _pack_outer_legend(self) -> bool:
        keys, room = dict(self._outer_keys), self.inches[0] - 2 * EDGE
        for legend in self._inner:
            if _is_in_use(legend) and not legend.get_visible():
                handles, labels = legend.axes.get_legend_handles_labels()
                keys |= dict(zip(labels, handles, strict=True))
        font = FontProperties(size=FONT_SIZE - 1)
        widths = np.array([width_of(label, font) + BESIDE_A_LABEL + BETWEEN_COLUMNS for label in keys])
        fitting = (n for n in range(len(keys), 0, -1) if sum(map(max, np.array_split(widths, n))) <= room)
        state = list(keys), (columns := next(fitting, 1))
        is_removed = self._outer is not None and self._outer not in self.legends
        if is_changed := state != self._outer_state and not is_removed:
            if self._outer:
                self._outer.remove()
            style: dict[str, Any] = {
                "loc": "lower center",
                "frameon": False,
                "columnspacing": 1.2,
                "borderaxespad": 0.1,
            }
            style |= {
                "prop": font,
                "handlelength": 1.6,
                "handletextpad": 0.5,
                "ncols": columns,
            } | self._outer_style
            self._outer = _as_typed(self.legend(keys.values(), keys, **style)) if keys else None
            is_changed, self._outer_state = bool(keys or self._outer_state), state
        for text in self._outer.get_texts() if self._outer else ():
            is_changed |= wrap_to(text, room - BESIDE_A_LABEL - BETWEEN_COLUMNS)
        return is_changed


class _EarlyLayout(ConstrainedLayoutEngine):
    """Constrained layout that `arrange` has already run. Matplotlib would run it after listing what to draw."""

    def execute(self, fig: Any) -> None:
        pass


def _fit_lettering(axes: Any, wrap: Callable[[Text, float], bool]) -> bool:
    """Wrap the titles and labels of some axes to their sides, and space their ticks."""
    figure, box = axes.figure, axes.get_position()
    width, height = box.size * figure.inches
    if axes.name == "rectilinear":
        Spaced.apply(axes.xaxis)
        Spaced.apply(axes.yaxis)
    if axes.get_label() == "<colorbar>":  # whose label may be longer than the bar
        width = 2 * min(box.intervalx.mean(), 1 - box.intervalx.mean()) * figure.inches[0] - 0.2
    left, right = left_title(axes), axes._right_title
    changes = [
        wrap(left, (axes.get_position(original=True).x1 - box.x0) * figure.inches[0]),
        wrap(right, width),
        wrap(axes.title, width),
        wrap(axes.xaxis.label, width + EDGE),
        wrap(axes.yaxis.label, height + 0.15),
    ]
    # Where the two titles do not fit side by side, the left one stands above the other.
    is_crowded = right.get_text() and size_of(left)[0] + size_of(right)[0] + 0.08 > width
    lift = ScaledTranslation(0, size_of(right)[1] + 0.02 if is_crowded else 0, figure.dpi_scale_trans)
    changes.append(
        not np.allclose(left.get_transform().get_matrix(), (right.get_transform() + lift).get_matrix())
    )
    left.set_transform(right.get_transform() + lift)
    return any(changes)


def _wrap_further(text: Text, inches: float) -> bool:
    return size_of(text)[0] > inches and wrap_to(text, inches)


def _as_typed(legend: Legend) -> Legend:
    legend.set_in_layout(False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return legend


def _is_in_use(legend: Any) -> bool:
    """Whether the user has neither removed nor replaced a legend."""
    return legend.axes is not None and legend.axes.get_legend() is legend


def _hides_data(legend: Any) -> bool:
    box, frame = legend.get_window_extent(), legend.axes.bbox
    shares = box.size / frame.size
    is_over_a_curve = any(_passes_under(line, box) for line in legend.axes.lines)
    return bool(shares.max() > 0.95 or shares.prod() > LARGEST_LEGEND or is_over_a_curve)


def _passes_under(line: Any, box: Any) -> bool:
    """Whether a curve crosses a box, or more than a few of some markers are in it."""
    path = line.get_transform().transform_path(line.get_path())
    if line.get_linestyle() == "None":
        return box.count_contains(path.vertices) > 0.02 * len(path)
    return len(path) > 0 and path.intersects_bbox(box, filled=False)
