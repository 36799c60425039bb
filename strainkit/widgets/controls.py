"""Controls made from declared settings, and the small pieces that explorers share."""

import html
import json
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import ipywidgets as w

from strainkit.errors import InputError
from strainkit.reports.markdown import readable
from strainkit.settings import Setting, Settings, is_blank
from strainkit.strain.method import Method
from strainkit.widgets.uploader import Uploader

Changed = Callable[[], None]

WIDE = {"width": "auto"}


def watch(widgets: Iterable[w.Widget], changed: Changed) -> None:
    for widget in widgets:
        widget.observe(lambda _: changed(), "value")


def as_text(value: Any) -> str:
    """A setting as a user would type it."""
    if not isinstance(value, tuple):
        return "" if value is None else str(value).removesuffix(".0" if isinstance(value, float) else "")
    if all(isinstance(each, float) for each in value):
        return " ".join(map(as_text, value))
    are_plain = all(isinstance(each, str) and each.isalnum() and not is_blank(each) for each in value)
    return ", ".join(value) if are_plain else json.dumps(value, ensure_ascii=False)


def show(shown: bool, *widgets: w.Widget) -> None:
    for widget in widgets:
        widget.layout.display = None if shown else "none"


def button(text: str, pressed: Changed, **layout: str) -> w.Button:
    control = w.Button(description=text, layout=WIDE | layout)
    control.on_click(lambda _: pressed())
    return control


def button_row(title: str, buttons: list[w.Button]) -> w.HBox:
    """Buttons that each finish the sentence in `title`."""
    for each in buttons:
        each.tooltip, each.layout = f"{title} {each.description}", {"width": "auto", "flex": "1 1 auto"}
    return w.HBox([w.Label(title, layout={"flex": "none", "width": "112px"}), *buttons])


def checkbox(text: str) -> w.Checkbox:
    return w.Checkbox(description=text, indent=False, layout=WIDE)


def dropdown(text: str, options: Any, **more: Any) -> w.Dropdown:
    return w.Dropdown(description=text, options=options, layout=WIDE, **more)


def relist(control: w.Dropdown, options: list[tuple[str, Any]]) -> None:
    """Change the options, keeping the choice if it is still among them."""
    if list(control.options) != options:
        chosen, control.options = control.value, options
        control.value = chosen if chosen in dict(options).values() else options[0][1]


def text_box(text: str, placeholder: str) -> w.Text:
    box = w.Text(description=text, placeholder=placeholder, continuous_update=False, layout=WIDE)
    return box.add_class("strainkit-box")


def with_upload(box: w.Text) -> w.HBox:
    """A box that takes a path, beside a button that uploads a file and types its path."""
    box.layout.flex, box.layout.width = "1 1 auto", "0"
    upload = Uploader("Upload", lambda paths: setattr(box, "value", paths[0]), box.description or box.tooltip)
    return w.HBox([box, upload], layout={"width": "100%", "flex": "none"})


def hint(text: str, title: str = "") -> w.HTML:
    heading = f"<b>{html.escape(title)}</b> " if title else ""
    small = f'<span style="opacity:.7;font-size:.92em">{html.escape(text)}</span>'
    return w.HTML(f'<div style="line-height:1.3;margin-top:6px">{heading}{small}</div>')


def paragraph(markup: str) -> str:
    return markup and f'<div style="line-height:1.4">{markup}</div>'


def picture() -> w.Image:
    return w.Image(layout={"max_width": "100%", "align_self": "flex-start", "display": "none"})


def show_figure(image: w.Image, figure: Any) -> None:
    """Put a figure into a picture, or hide the picture if there is none."""
    image.value = figure.png() if figure else b""
    show(bool(figure), image)


def side_tabs(pages: Mapping[str, w.Widget]) -> w.Tab:
    """Tabs that scroll on their own, so that the picture beside them stays in view."""
    frames = [
        w.Box(
            [page],
            layout={"display": "block", "max_height": "max(100vh - 350px, 400px)", "overflow": "hidden auto"},
        )
        for page in pages.values()
    ]
    return w.Tab(frames, titles=list(pages)).add_class("strainkit-tabs")


class SettingsForm(w.VBox):
    """A control for each setting of a method. `inputs` holds, by name, the widget that has its value."""

    def __init__(self, method: type[Settings], changed: Changed, skip: Iterable[str] = ()) -> None:
        self.inputs: dict[str, w.Widget] = {}
        self._sliders: dict[str, _Slider] = {}
        seldom_changed = {*Method.declared(), "checkpoint"}
        own_first = sorted(method.declared().items(), key=lambda item: item[0] in seldom_changed)
        about = [hint(str(method.__doc__).splitlines()[0])] if issubclass(method, Method) else []
        super().__init__(about + [self._row(name, each) for name, each in own_first if name not in skip])
        watch(self.inputs.values(), changed)

    @property
    def values(self) -> dict[str, Any]:
        return {name: widget.value for name, widget in self.inputs.items()}

    def write(self, method: Settings) -> None:
        """Show a method's settings. A box that already means its value is left as it was typed."""
        for name in self.inputs.keys() & method.declared():
            control, value = self.inputs[name], getattr(method, name)
            with suppress(InputError):
                if method.declared()[name].parse(name, control.value) == value:
                    continue
            control.value = as_text(value) if isinstance(control, w.Text) else value

    def show_chosen(self, summary: Mapping[str, Any]) -> None:
        """Let empty boxes, and their sliders, show what the fit chose."""
        for name, widget in self.inputs.items():
            if isinstance(widget, w.Text) and not widget.value and name in summary:
                widget.placeholder = f"auto: {readable(summary[name])}"
                if name in self._sliders:
                    self._sliders[name].show(summary[name])

    def _row(self, name: str, setting: Setting) -> w.VBox:
        title = name.replace("_", " ") + (f" ({setting.unit})" if setting.unit else "")
        if setting.kind == "choice":
            parts = [dropdown("", setting.words)]
        elif setting.kind == "flag":
            parts = [checkbox("on")]
            parts[0].value = setting.default
        else:
            blank = "a file" if setting.kind in ("lines", "file") else "auto"
            parts = [text_box("", ", ".join(setting.words) or blank)]
        value = self.inputs[name] = parts[0]
        value.layout.flex, value.tooltip = "1 1 auto", name
        if setting.kind == "lines" or setting.accepts.endswith("path"):
            parts = [with_upload(value)]
        elif setting.kind in ("number", "count"):
            value.value = "" if setting.default is None else f"{setting.default:g}"
            value.layout = {"width": "105px", "flex": "none"}
            self._sliders[name] = _Slider(setting, value)
            parts.insert(0, self._sliders[name])
        return w.VBox([hint(setting.help, title), w.HBox(parts)])


class _Slider(w.FloatLogSlider):
    """A slider that types round numbers into a box. The box holds the value, and is empty for automatic."""

    def __init__(self, setting: Setting, box: w.Text) -> None:
        low, high = (math.log10(end) for end in setting.usual)
        layout = {"width": "auto", "flex": "1 1 auto"}
        super().__init__(
            min=low, max=high, step=(high - low) / 60, readout=False, continuous_update=False, layout=layout
        )
        self._box, self._whole, self._following = box, setting.kind == "count", False
        self.show(setting.default or math.sqrt(math.prod(setting.usual)))
        watch([self], self._type)
        watch([box], lambda: self.show(box.value))

    def show(self, value: Any) -> None:
        self._following = True
        with suppress(ValueError):  # the fit will say what is wrong with the text
            self.value = float(value)
        self._following = False

    def _type(self) -> None:
        if not self._following:
            value = float(f"{self.value:.2g}")
            self._box.value = f"{value:.0f}" if self._whole else f"{value:g}"
