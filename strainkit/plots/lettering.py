"""The room that text takes, measured without drawing it, and how it is made to fit."""

import re
from functools import lru_cache
from textwrap import fill
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator, Locator, NullLocator, ScalarFormatter

# In points. Journals refuse text that is smaller.
FONT_SIZE, SMALLEST = 9, 7
LINE_SPACING = 1.22
HINTING = 1.08  # how much wider text may be on a screen than in print
LONGEST_WORD = 17  # letters. Only a longer one, such as the name of a file, is ever broken
BRACKETS, NO_BREAK = re.compile(r"\([^()]{,15}\)"), "\N{NO-BREAK SPACE}"
TICK_GAP = 0.07  # inches between the labels of ticks
SUPERSCRIPTS = str.maketrans("-−0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_wrapped: WeakKeyDictionary[Text, tuple[str, str]] = WeakKeyDictionary()  # as given, and as shown


@lru_cache(maxsize=4096)
def width_of(words: str, font: FontProperties, is_math: bool = False) -> float:
    """The width of the longest line, in inches."""
    lines = [line for line in words.split("\n") if line]
    widths = [text_to_path.get_text_width_height_descent(line, font, is_math)[0] for line in lines]
    return HINTING * max(widths, default=0) / 72


def size_of(text: Text) -> tuple[float, float]:
    """The width and the height in inches, before any rotation."""
    words, font = text.get_text(), text.get_fontproperties()
    height = len(words.splitlines()) * LINE_SPACING * font.get_size_in_points() / 72
    return width_of(words, font, _is_math(text)), height


def unwrapped(text: Text) -> str:
    given, shown = _wrapped.get(text, ("", None))
    return given if text.get_text() == shown else text.get_text()


def wrap_to(text: Text, inches: float) -> bool:
    """Break a text into lines no wider than this, in place of any earlier breaks. True if that changes it."""
    if _is_math(text):
        return False
    given = shown = unwrapped(text)
    # A unit or a place in brackets counts as one word.
    font, joined = (
        text.get_fontproperties(),
        BRACKETS.sub(lambda found: found[0].replace(" ", NO_BREAK), given),
    )
    words = re.split("[ \n]+", joined)
    whole = [word for word in words if len(word) <= LONGEST_WORD]
    options: Any = {"break_long_words": len(whole) < len(words), "break_on_hyphens": False}
    letters, inches = len(given), max(inches, width_of("\n".join(whole), font))
    while letters > 1 and width_of(shown, font) > inches:
        letters = max(min(letters, max(map(len, shown.split("\n")))) - 1, 1)
        shown = "\n".join(fill(line, letters, **options) for line in joined.split("\n")).replace(
            NO_BREAK, " "
        )
    is_changed, _wrapped[text] = shown != text.get_text(), (given, shown)
    text.set_text(shown)
    return is_changed


def _is_math(text: Text) -> bool:
    return bool(text.get_parse_math() and is_math_text(text.get_text()))


def power_of_ten(value: float, _: Any = None) -> str:
    """A tick's label. Matplotlib would set the exponent in a font too small to print."""
    if value <= 0 or 1e-3 <= value < 1e5:
        return f"{value:g}"
    digits, power = f"{value:e}".split("e")
    factor = "" if float(digits) == 1 else f"{float(digits):g}×"
    return f"{factor}10{str(int(power)).translate(SUPERSCRIPTS)}"


class WithPower(ScalarFormatter):
    """Writes an axis's common factor as ×10¹⁸, and not as 1e18."""

    def get_offset(self) -> str:
        factor = super().get_offset()
        return f"×10{factor[2:].translate(SUPERSCRIPTS)}" if factor.startswith("1e") else factor


class Spaced(Locator):
    """Every tick of another locator, or every second or third if their labels would touch."""

    axis: Any

    def __init__(self, locator: Locator) -> None:
        self._locator = locator

    @classmethod
    def apply(cls, axis: Any) -> None:
        """Space the ticks of an axis, unless they were chosen one by one."""
        if not isinstance(axis.get_major_locator(), cls | FixedLocator | NullLocator):
            axis.set_major_locator(cls(axis.get_major_locator()))

    def __call__(self) -> Any:
        axes, is_x = self.axis.axes, self.axis.axis_name == "x"
        ticks, scaled = np.asarray(self._locator()), self.axis.get_transform().transform
        ends = scaled(self.axis.get_view_interval())
        shares = (scaled(ticks) - ends[0]) / (ends[1] - ends[0])
        seen = (shares > -1e-9) & (shares < 1 + 1e-9)
        siblings = (axes.get_shared_x_axes() if is_x else axes.get_shared_y_axes()).get_siblings(axes)
        length = min(each.bbox.width if is_x else each.bbox.height for each in siblings) / axes.figure.dpi
        font, labels = self.axis.majorTicks[0].label1.get_fontproperties(), self.axis.major.formatter
        sizes = np.array(
            [
                width_of(label, font, is_math_text(label)) + TICK_GAP if is_x else font.get_size() / 55
                for label in labels.format_ticks(ticks)
            ]
        )[seen]
        shown, places = ticks[seen], shares[seen] * length
        for step in range(1, len(shown) + 1):
            kept = slice(int(np.argmax(shown == 0)) % step, None, step)
            if (np.abs(np.diff(places[kept])) >= (sizes[kept][1:] + sizes[kept][:-1]) / 2).all():
                return ticks if step == 1 else shown[kept]
        return ticks

    def set_params(self, **options: Any) -> None:
        self._locator.set_params(**options)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._locator.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self._locator.view_limits(vmin, vmax)
