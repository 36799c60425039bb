"""What a referee would see of a figure: the text that is drawn, and what its PDF file holds."""

import re
import zlib
from itertools import combinations
from unittest.mock import patch

from matplotlib.text import Text


def drawn_text(figure):
    """The box in pixels of each text that is really drawn. A figure holds many, such as spare ticks, that are not."""
    boxes, draw = {}, Text.draw

    def recording(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            boxes[text] = text.get_window_extent(renderer).frozen()

    with patch.object(Text, "draw", recording):
        figure.canvas.draw()
    return boxes


def words_of(figure):
    return " | ".join(" ".join(text.get_text().split()) for text in drawn_text(figure))


def faults_of(figure):
    """Each text that is clipped, is under 7 points, or overlaps another."""
    boxes, found = drawn_text(figure), []
    for text, box in boxes.items():
        frames = [figure.bbox, text.figure.bbox, text.get_clip_on() and text.get_clip_box()]
        if any(
            (box.min < each.min - 0.5).any() or (box.max > each.max + 0.5).any() for each in frames if each
        ):
            found.append(f"{text.get_text()!r} is clipped")
        if text.get_fontsize() < 7 or (text.get_parse_math() and "^{" in text.get_text()):
            found.append(f"{text.get_text()!r} is too small")
    for (one, first), (other, second) in combinations(boxes.items(), 2):
        if first.padded(-0.25).fully_overlaps(second.padded(-0.25)):
            found.append(f"{one.get_text()!r} overlaps {other.get_text()!r}")
    return found


class Pdf:
    """The little of a PDF file of Matplotlib's that the tests need."""

    def __init__(self, path):
        self.content = content = path.read_bytes()
        self.millimetres = float(re.search(rb"/MediaBox \[ 0 0 (\S+)", content)[1]) / 72 * 25.4
        number = re.search(rb"/Contents (\d+) 0 R", content)[1]
        stream = re.search(rb"\n" + number + rb" 0 obj.*?stream\n(.*)", content, re.DOTALL)[1]
        self.page = zlib.decompressobj().decompress(stream)
        self.font_sizes = [float(size) for size in re.findall(rb"(\S+)\s+Tf\s", self.page)]
        self.line_count = len(re.findall(rb"\sl\s", self.page))
        # Each picture as its left, bottom, width and height in inches.
        pictures = re.findall(rb"(\S+)\s+0\s+0\s+(\S+)\s+(\S+)\s+(\S+)\s+cm\s+/I\d+\s+Do", self.page)
        self.pictures = [
            [float(each) / 72 for each in (x, y, width, height)] for width, height, x, y in pictures
        ]

    def has_text(self, word):
        """Whether the page writes a word with a font. Kerning splits it, and each letter takes two bytes."""
        strings = re.findall(rb"\[(.*?)\]\s+TJ", self.page, re.DOTALL)
        return any(word.encode() in re.sub(rb"[^A-Za-z]", b"", each) for each in strings)

    def assert_fit_to_print(self):
        assert len(self.content) < 5e6
        assert b"/FontFile2" in self.content
        assert b"/Type3" not in self.content
        assert len(self.font_sizes) > 10
        assert min(self.font_sizes) >= 7
        assert self.line_count > 100
