"""A figure that follows some controls, for lessons and for a paper's settings."""

import inspect
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import ipywidgets as w

from strainkit.errors import InputError, quietly, unknown
from strainkit.plots.figure import Figure
from strainkit.widgets.controls import button, picture, show_figure
from strainkit.widgets.status import Status


class Interactive(w.VBox):
    """A figure that is drawn again whenever one of its controls changes.

    Unlike with ipywidgets' `interact`, an error in the first drawing makes the notebook's cell fail.

    Parameters
    ----------
    draw : callable
        A function that returns a figure from `strainkit.plots`, or a widget such as a `LiveMap`. Each control
        starts at the default of its parameter.
    slow : bool, default False
        Whether to draw only when a button is pressed.
    **controls : (str, iterable)
        The label and the possible values for each parameter of `draw`, by its name. Numbers give a slider,
        True and False give a checkbox, and anything else gives a menu.

    Attributes
    ----------
    figure : Figure, widget or None
        What was drawn last.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> from strainkit.widgets import Interactive
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> def draw(alpha2=100):
    ...     return plots.maps(sk.Abic(alpha2=alpha2).fit(velocities).grid(step=0.25), "max_shear")
    >>> widget = Interactive(draw, alpha2=("Smoothing", [10, 100, 1000]))
    >>> widget.redraw()
    >>> widget.set(alpha2=1000)
    """

    def __init__(
        self,
        draw: Callable[..., Figure | w.Widget],
        *,
        slow: bool = False,
        **controls: tuple[str, Iterable[Any]],
    ) -> None:
        parameters = inspect.signature(draw).parameters
        for name in controls:
            if name not in parameters:
                raise unknown("parameter", name, parameters)
        self._draw, self._slow, self._status, self._picture = draw, slow, Status(), picture()
        self.controls = {
            name: _control(label, list(values), parameters[name].default)
            for name, (label, values) in controls.items()
        }
        self.figure: Figure | w.Widget | None = None
        row = [*self.controls.values(), *([button("Draw", self.redraw)] if slow else [])]
        self._row = w.HBox(row, layout={"flex_flow": "row wrap"})
        super().__init__([self._row, self._status, self._picture])
        if not slow:
            with quietly():
                self._show()
            for control in self.controls.values():
                control.observe(lambda _: self.redraw(), "value")

    def set(self, **values: Any) -> None:
        """Set controls as a user would, and wait for the figure.

        Parameters
        ----------
        **values
            The new value of each control, by the name of its parameter. It must be one of the control's
            values.
        """
        for name, value in values.items():
            if name not in self.controls:
                raise unknown("control", name, self.controls)
            self.controls[name].value = value
        if self._slow:
            self.redraw()
        self._status.wait()
        if self._status.error:
            raise InputError(self._status.error)

    def redraw(self) -> None:
        """Draw again, since something has changed that is not a control."""
        self._status.start(lambda _: self._show())

    def _show(self) -> None:
        self.figure = self._draw(**{name: control.value for name, control in self.controls.items()})
        is_widget = isinstance(self.figure, w.Widget)
        show_figure(self._picture, None if is_widget else self.figure)
        self.children = (self._row, self._status, self.figure if is_widget else self._picture)


def _control(label: str, values: list[Any], start: Any) -> w.ValueWidget:
    style = {"description": label, "style": {"description_width": "initial"}}
    if all(isinstance(value, bool) for value in values):
        return w.Checkbox(
            start is True, indent=False, layout={"width": "auto", "margin": "2px 16px"}, **style
        )
    if start is inspect.Parameter.empty:
        start = values[0]
    if not all(isinstance(value, Real) for value in values):
        return w.Dropdown(
            options=values, value=start, layout={"width": "auto", "margin": "2px 16px"}, **style
        )
    # Rounding keeps 0.30000000000000004 from standing beside a default of 0.3.
    options = {f"{value:,.6g}": value for value in sorted([*values, start])} | {f"{start:,.6g}": start}
    return w.SelectionSlider(
        options=list(options.items()),
        value=start,
        continuous_update=False,
        layout={"width": "400px"},
        **style,
    )
